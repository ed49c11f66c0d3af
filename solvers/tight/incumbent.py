"""The best portfolio so far, shared by all searches and proofs."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.lp.attainable import plain_portfolio
from solvers.lp.extremes import nearest
from solvers.lp.portfolio_lp import Undecided
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.expression import TOLERANCE
from solvers.model.region import Region
from solvers.tight.lifting import Lifted

EXACT = 1e-8
_ROUNDING, _HARMLESS_SHARE, _LONGEST_STEP = 4e-15, 1e-10, 1e8


class Best(NamedTuple):
    value: float  # what is maximised: the quantile or, under a cap, the mean
    weights: Floats | None


class Incumbent:
    """Any thread may offer it a portfolio. `record` is told of each better one, as a budget's."""

    def __init__(
        self, lifted: Lifted, gap: float = 0.0, record: Callable[..., None] | None = None
    ) -> None:
        self.lifted, self.problem, self.gap, self._record = lifted, lifted.original, gap, record
        self.best = Best(-np.inf, None)
        self.local_optima: list[Floats] = []
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        return self.best.value

    @property
    def weights(self) -> Floats | None:
        return self.best.weights

    @property
    def reference(self) -> Floats:
        """Its weights, or else some that meet all but the cap and the limits on holdings."""
        return self._plain if self.weights is None else self.weights

    @cached_property
    def _plain(self) -> Floats:
        return plain_portfolio(self.problem.relaxed(), Budget())

    @property
    def threshold(self) -> float:
        """The level to refute: the best value, raised by the gap."""
        return -np.inf if self.weights is None else self.problem.threshold(self.value, self.gap)

    def offer(self, weights: Floats) -> float:
        """Keep these weights if they are admissible and better. Returns their value."""
        problem = self.problem
        weights = problem.region.clipped(weights)
        quantile = problem.quantile(weights)
        value = self._value_of(weights, quantile, EXACT)
        if value > self.value and problem.violation(weights) <= EXACT:
            if (refined := self._refined(weights)) is not None:
                weights, quantile = refined, problem.quantile(refined)
            self.adopt(Best(self._value_of(weights, quantile, self._over_cap(weights)), weights))
        return value

    def adopt(self, best: Best) -> None:
        """Not judged again: trees rely on this value, and another CPU may round otherwise."""
        with self._lock:
            if best.value > self.value:
                self.best = best
                if self._record:
                    self._record(self.objective(best.value), weights=best.weights)

    def objective(self, level: float) -> float:
        """A maximised value as the user knows it: a VaR, or a mean."""
        return self.problem.objective.sign * level

    def _value_of(self, weights: Floats, quantile: float, over_cap: float) -> float:
        if (cap := self.problem.max_var) is None:
            return quantile
        return self.problem.mean(weights) if quantile >= -cap - over_cap else -np.inf

    def _over_cap(self, weights: Floats) -> float:
        """By how much their VaR may exceed a cap: half of what the checker allows, at most.

        That goes by the scenario at the VaR, which may be tiny beside the problem's unit.
        """
        if (cap := self.problem.max_var) is None:
            return 0.0
        at_var = self.problem.worst(self.problem.outcomes(weights), 1, 1)[-1]
        size = np.abs(self.problem.returns[at_var]) @ np.abs(weights)
        return min(float(TOLERANCE * abs(cap) + EXACT * size) / 2, EXACT)

    @cached_property
    def _harmless_miss(self) -> float:
        """A small share of how far the portfolios differ, in a usual scenario and in the mean.

        The corners may differ less than the assets, or by a whole offset, which says nothing.
        """
        spreads = [1.0]
        for problem in (self.problem, self.lifted.problem):
            sample = problem.returns[:: 1 + problem.scenarios // 100]
            spreads += [float(np.median(np.ptp(sample, axis=1))), float(np.ptp(problem.means))]
        return max(_HARMLESS_SHARE * min(spreads), _ROUNDING)

    def _refined(self, weights: Floats) -> Floats | None:
        """Moved onto the rows that they miss; None if that is needless, or cannot be done.

        A certificate's proof must hold for rows that are widened to take in its portfolio. Beside
        a large offset or huge scenarios, what the search's LPs tolerate is too wide for that.
        """
        problem, holdings = self.lifted.problem, self.lifted.holdings
        region, mixture = problem.region, self.lifted.lift(weights)
        blocks = [(region.rows, region.floors), (holdings.rows, holdings.floors)]
        if problem.max_var is not None:
            near = problem.worst(problem.returns @ mixture, 1, 2 * problem.assets)
            blocks.append((problem.returns[near], np.full(len(near), -problem.max_var)))
        rows, floors = np.vstack([a for a, _ in blocks]), np.concatenate([b for _, b in blocks])
        slacks, shortfall = rows @ mixture - floors, 1 - mixture.sum()
        is_kept = slacks >= -2 * EXACT  # the others are dropped scenarios, or about holdings
        if (miss := -slacks[is_kept].min(initial=-abs(shortfall))) <= self._harmless_miss:
            return None
        # In units of the miss, an LP's own tolerance is of no account.
        lower, upper, floors = (
            np.clip(room / miss, -_LONGEST_STEP, _LONGEST_STEP)
            for room in (region.lower - mixture, region.upper - mixture, -slacks[is_kept])
        )
        steps = Region(lower, upper, rows[is_kept], floors, (shortfall / miss,) * 2)
        try:
            step = nearest(steps, 0 * lower, Budget())
        except Undecided:
            return None
        if step is None:
            return None
        moved = self.problem.region.clipped(self.lifted.weights(mixture + miss * step))
        return moved if self.problem.violation(moved) <= EXACT else None
