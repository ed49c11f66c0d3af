"""The method itself."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from solvers import risk
from solvers.budget import Budget
from solvers.checks import ProblemError
from solvers.method import Outcome, unit_free
from solvers.problem import Problem
from solvers.tight.jit import alarm
from solvers.tight.proof import Proof, best_outcomes
from solvers.tight.search import Search

# Shares of the time limit at which each step gives way to the next.
_SEARCH_ENDS, _PROOF_PAUSES, _LOOSER_PROOFS_END = 0.3, 0.7, 0.92


@dataclass(frozen=True)
class Tight:
    """Finds a portfolio by local search, then proves that none is better by more than the gap.

    Args:
        starts: Local searches before the proof.
        kicks: Random perturbations in each of them.
        seed: The same seed gives the same answer, unless the time limit intervenes.
    """

    starts: int = 6
    kicks: int = 6
    seed: int = 0

    maximizes_return: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, least in (("starts", 1), ("kicks", 0), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int) or not least <= value < 2**62:
                raise ProblemError(f"{name} must be a whole number from {least}, not {value!r}.")

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        stop = np.zeros(1, dtype=np.int64)
        with budget.phase("search"), alarm(stop, budget.until(_SEARCH_ENDS)):
            safest = Search(replace(problem, max_var=None), self.seed, stop)
            safest.explore(self.starts, self.kicks)
            if stop[0] or safest.weights is None:
                safest.offer(problem.plain_portfolio())
            search = safest if problem.max_var is None else self._richest(problem, safest)

        with budget.phase("proof"), closing(Proof(search, budget.gap, budget.counts)) as proof:
            with alarm(stop, budget.remaining):
                proved = proof.run(budget, _PROOF_PAUSES)
            if not proved:
                ceiling = _looser_ceiling(search, proof, budget)
                with alarm(stop, budget.remaining):
                    proved = proof.run(budget, 1.0)

        if proved and search.weights is None:
            return Outcome(infeasible=True, lowest_var_seen=-safest.value)
        ceiling = proof.level if proved else ceiling
        bound = -ceiling if problem.max_var is None else ceiling
        return Outcome(search.weights, bound, timed_out=not proved and budget.remaining < 0.05)

    def _richest(self, problem: Problem, safest: Search) -> Search:
        """Under a cap most choices of scenarios are infeasible, so start from those of low VaR."""
        search = Search(problem, self.seed, safest.stop)
        if safest.weights is not None:
            search.offer(safest.weights)
        for weights in safest.local_optima:
            search.polish(problem.returns @ weights, self.kicks)
        search.explore(self.starts, self.kicks)
        return search


def _looser_ceiling(search: Search, target: Proof, budget: Budget) -> float:
    """The gap may stay unproved, so refute ever lower levels while there is time."""
    problem = search.problem
    if problem.max_var is None:
        worst = risk.worst(problem.returns.mean(axis=1), 4 * problem.tail + 1)
        ceiling = risk.quantile(best_outcomes(problem, worst), problem.tail)
    else:
        ceiling = float(problem.region.box_maximum(problem.means[None])[0]) + 1e-9

    while (distance := ceiling - target.level) > 0.02 * problem.allowance(target.level, budget.gap):
        # Levels on a fixed grid, so that a longer run passes those that a shorter one reached.
        step = 2.0 ** math.floor(math.log2(distance / 4))
        level = (math.ceil(ceiling / step) - 1) * step
        looser = Proof(search, budget.gap, budget.counts, at_least=level)
        with closing(looser), alarm(search.stop, budget.until(_LOOSER_PROOFS_END)):
            if not looser.run(budget, _LOOSER_PROOFS_END):
                break
            ceiling = min(ceiling, looser.level)
    return ceiling
