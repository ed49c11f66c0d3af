"""The searches before the proof."""

from contextlib import suppress

import numpy as np

from solvers.baselines.cvar import Cvar
from solvers.lp.attainable import plain_portfolio
from solvers.lp.extremes import any_weights
from solvers.lp.portfolio_lp import Undecided
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.problem import Problem
from solvers.model.standard_form import StandardForm
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.search.choice import search_for
from solvers.tight.search.effort import Effort
from solvers.tight.search.local import Searcher
from solvers.tight.search.long_tail import LongTailSearch
from solvers.tight.search.shortlist import shortlists

_FEW_DROPS, _FEW_ENTRIES, _FEW_ASSETS, _EXPERTS_SHARE = 16, 200_000, 100, 0.3


class Opening:
    """Under limits on VaRs most choices of tails are infeasible, so it starts from the safest.

    `safest` is the incumbent of the widest margin to those limits, or without any the search's.
    """

    def __init__(self, effort: Effort, search: Searcher) -> None:
        self._effort, self._search, self.stop = effort, search, search.stop
        self._best = self.safest = search.incumbent
        self._for_safety, self._is_over = search, False
        if not all(block.on_level for block in self._best.lifted.tails.blocks):
            self.safest = Incumbent(self._best.lifted.for_safety())
            self._for_safety = search_for(self.safest, search.seed, search.stop)

    def among_all(self, budget: Budget) -> None:
        form, kicks = self._best.form, self._effort.kicks
        try:
            if form.initial is not None:
                self._best.offer(form.initial)
                self._search.polish_from(form.initial, kicks)
            self._count_holdings_in_part()
            self._explore()
            self._try_the_experts(budget)
            if self.stop[0] or self.safest.weights is None:
                self._start_plainly(budget)
        finally:
            self._is_over = True

    def help(self, number: int) -> None:
        """What a further thread does meanwhile, unless that is over in moments."""
        if isinstance(self._search, LongTailSearch):
            search = search_for(self._best, self._search.seed + 2**20 * number, self.stop)
            while not (self._is_over or self.stop[0]):
                search.restart(self._effort.kicks)

    def among_shortlists(self, problem: Problem, budget: Budget) -> None:
        for shortlist in shortlists(problem, budget):
            search = search_for(Incumbent(Lifted(shortlist.apply())), self._search.seed, self.stop)
            opening = Opening(self._effort._replace(starts=1), search)
            opening._explore()
            for own, found in ((self.safest, opening.safest), (self._best, opening._best)):
                if found.weights is not None:
                    own.offer(shortlist.invert(found.weights))

    def _explore(self) -> None:
        starts, kicks, _ = self._effort
        if leaves_it_to_the_proof(self._best.lifted):
            starts, kicks = 1, 0
        climbs = isinstance(self._search, LongTailSearch)  # and so finds its own way to the limits
        if climbs or self.safest is self._best:
            self._search.explore(starts, kicks)
        if self.safest is self._best:
            return
        if climbs and self._best.weights is not None:
            self.safest.offer(self._best.weights)
            return
        self._for_safety.explore(starts, kicks)
        self._go_on_from_the_safest(kicks)
        if not climbs and (starts > 1 or self._best.weights is None):
            self._search.explore(starts, kicks)

    def _count_holdings_in_part(self) -> None:
        """Where most holdings are full, each weight's share of its bound nearly counts them."""
        form, region = self._best.form, self._best.form.constraints
        if region.max_assets is None or region.lower.min() < 0:
            return
        shares = np.divide(1, region.upper, out=np.zeros(form.assets), where=region.upper > EXACT)
        if region.ceiling(shares[None])[0] <= region.max_assets:
            return
        counted = form.within(region.relaxed().with_row(-shares, -region.max_assets, 1.0))
        found, effort = Incumbent(Lifted(counted)), self._effort._replace(starts=1)
        Opening(effort, search_for(found, self._search.seed, self.stop))._explore()
        if found.weights is not None:
            fullest = np.argsort(-shares * found.weights)[: region.max_assets]
            weights = np.zeros(form.assets)
            weights[fullest] = found.weights[fullest]
            self._best.offer(weights)
            self._search.polish_from(weights, effort.kicks)

    def _try_the_experts(self, budget: Budget) -> None:
        """On small tables, the noise of several long tails lets its portfolio win now and then."""
        form, lifted = self._best.form, self._best.lifted
        entries = lifted.tails.entries + sum(own.risk.table.size for own in lifted.cvars)
        is_small = entries < _FEW_ENTRIES and form.assets <= _FEW_ASSETS and not lifted.sides
        if len(lifted.conditions) > 2 and is_small and sum(lifted.tail_lengths) >= _FEW_DROPS:
            with suppress(Undecided):
                weights = Cvar().solve(form, budget.part(budget.until(_EXPERTS_SHARE))).weights
                if weights is not None and self._best.offer(weights) >= self._best.value:
                    self._search.polish_from(weights, self._effort.kicks)

    def _start_plainly(self, budget: Budget) -> None:
        if (plain := within_constraints(self._best.form, budget)) is not None:
            self.safest.offer(plain)
            if self._best.lifted.sides:  # rounding holdings at random may never succeed
                self._for_safety.polish_from(plain, self._effort.kicks)
        if self.safest is not self._best:
            self._go_on_from_the_safest(self._effort.kicks)

    def _go_on_from_the_safest(self, kicks: int) -> None:
        if self.safest.weights is not None:
            self._best.offer(self.safest.weights)
        for weights in self.safest.local_optima:
            self._search.polish_from(weights, kicks)


def leaves_it_to_the_proof(lifted: Lifted) -> bool:
    """Whether cuts make a search cost more than a tree of conflicts, which finds its own way."""
    return bool(lifted.cvars) and sum(lifted.tail_lengths) < _FEW_DROPS


def within_constraints(form: StandardForm, budget: Budget) -> Floats | None:
    """Weights that meet the limits without a risk, but perhaps for their costs; None if none do."""
    return (
        plain_portfolio(form, budget)
        if isinstance(form, Problem)
        else any_weights(form.region, budget)
    )
