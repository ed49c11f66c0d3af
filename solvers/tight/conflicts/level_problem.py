"""The feasibility problem at one level, and the one check that a conflict must pass.

Every admissible portfolio is a mixture of n *corners*: all assets at their lower bounds, and the
rest of the total weight in one. A row is known by its slack at each corner, and a portfolio *keeps*
it if the same mixture of those slacks is not negative. The level is reached if some mixture keeps
all rows but a few scenarios, whose masses fit into the tail.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.kernels.jit import entry
from solvers.tight.kernels.memory import zeros
from solvers.tight.layout import RowLayout
from solvers.tight.lifting import Lifted

NEVER_DROPPED = 1e9
"""A constraint's mass is this many times the tail's, so that it is never dropped."""
UNIT = 2**14
"""A conflict's weight is rounded to a multiple of 1 / UNIT, as a certificate stores it."""
_ROWS_AT_ONCE = 256  # which stay in the cache, and need no second copy of the returns
_MANY_BOUNDS = 1000  # their rows are nearly all zeros, which can be a gigabyte


class LevelProblem(NamedTuple):
    """With r rows and n corners. Row j's slack at corner a is at most gains[j, a] + offsets[j]."""

    gains: Floats  # (r, n)
    offsets: Floats  # (r,)
    masses: Floats  # (r,): the rows of holdings have none, as they are limited by `most_held`
    tail_mass: float
    most_held: int
    level: float
    layout: RowLayout


class Corners:
    """The slacks of all rows at all corners, rounded up, from which each level's problem is made.

    Of the upper bounds it has only those that some corner breaks.
    """

    def __init__(self, lifted: Lifted) -> None:
        self.lifted, problem, region = lifted, lifted.problem, lifted.problem.region
        self._problem, self._spare = problem, max(math.fsum([1.0, *-region.lower]), 0.0)
        self._bounded = np.flatnonzero(region.upper - region.lower < self._spare)
        self.layout = layout = lifted.layout(problem.scenarios, len(self._bounded))
        self._on_level = np.zeros(layout.rows, dtype=bool)
        self._on_level[lifted.on_level(layout)] = True
        # Covers the rounding in these lines and in `refutes`, which adds at most 2n + 2 terms.
        self._rounding = (2 * problem.assets + 16) * 2.0**-51
        shape, self._offsets = (layout.rows, problem.assets), np.empty(layout.rows)
        is_sparse = len(self._bounded) > _MANY_BOUNDS
        self._gains = zeros(np.float64, *shape) if is_sparse else np.zeros(shape)
        for block, rows, floors in lifted.blocks(layout, problem.returns):
            for first in range(0, len(rows), _ROWS_AT_ONCE):
                part = slice(first, first + _ROWS_AT_ONCE)
                self._set_rows(block.first + first, rows[part], floors[part])
        self._set_upper_bounds()
        self._masses = np.full(layout.rows, NEVER_DROPPED * max(problem.risk.tail_mass, 1))
        self._masses[layout.scenarios.part] = problem.risk.masses
        self._masses[layout.holdings.part] = 0.0

    def _set_rows(self, first: int, rows: Floats, floors: Floats) -> None:
        part, lower, sizes = slice(first, first + len(rows)), self._problem.region.lower, abs(rows)
        margins = self._rounding * (sizes @ np.abs(lower) + np.abs(floors))
        self._offsets[part] = rows @ lower - floors + margins
        sizes *= self._rounding
        sizes += rows
        np.multiply(sizes, self._spare, out=self._gains[part])

    def _set_upper_bounds(self) -> None:
        """As `_set_rows` would, without touching the zeros."""
        region, rows = self._problem.region, self.layout.upper_bounds.numbers
        lower, upper = region.lower[self._bounded], region.upper[self._bounded]
        self._offsets[rows] = upper - lower + self._rounding * (np.abs(lower) + np.abs(upper))
        self._gains[rows, self._bounded] = (self._rounding - 1) * self._spare

    @cached_property
    def certificate_rows(self) -> Indices:
        """Each row's number in a certificate."""
        return self.layout.numbers_in(self.lifted.certificate_layout, upper_bounds=self._bounded)

    def number_as_part_of(self, whole: Lifted, scenarios: Indices) -> None:
        """For a certificate of the whole problem, in which its scenarios have these numbers."""
        self.certificate_rows = self.layout.numbers_in(
            whole.certificate_layout, scenarios=scenarios, upper_bounds=self._bounded
        )

    @property
    def any_level(self) -> float:
        """A level that every corner passes, so that its rows add nothing to any conflict."""
        lowest = float((self._offsets + self._gains.min(axis=1))[self._on_level].min())
        return lowest - 1 - 1e-9 * abs(lowest)

    def at_level(self, level: float) -> LevelProblem:
        return LevelProblem(
            gains=self._gains,
            offsets=self._offsets - self._on_level * (level - self._rounding * abs(level)),
            masses=self._masses,
            tail_mass=self._problem.risk.tail_mass,
            most_held=self.lifted.holdings.most,
            level=float(level),
            layout=self.layout,
        )

    def weights(self, mixture: Floats) -> Floats:
        """The assets' weights in this mixture of corners."""
        return self.lifted.weights(self._problem.region.lower + self._spare * mixture)

    def constraints_near(self, weights: Floats) -> Indices:
        """The rows of the limits, the mean, and the upper bounds near these lifted weights."""
        region, layout = self._problem.region, self.layout
        near = (region.upper - weights <= (region.upper - region.lower) / 2)[self._bounded]
        parts = (layout.upper_bounds.numbers[near], layout.limits.numbers, layout.mean.numbers)
        return np.concatenate(parts)

    def with_upper_bounds(self, multipliers: Floats) -> Floats:
        """From multipliers by row that leave out the upper bounds, with the best ones for those."""
        gains = multipliers @ self._gains / (self._spare or 1.0)
        prices, completed = self._problem.region.upper_prices(gains), multipliers.copy()
        completed[self.layout.upper_bounds.part] = prices[self._bounded]
        return completed


EXAMPLE = LevelProblem(np.eye(2), np.zeros(2), np.ones(2), 0.0, 0, 0.0, RowLayout.of(scenarios=2))
"""Gives Numba the types to compile for."""


@entry(EXAMPLE, np.zeros(2, dtype=np.int64), np.zeros(2), np.zeros(2))
def refutes(problem: LevelProblem, rows: Indices, multipliers: Floats, total: Floats) -> bool:
    """Whether these rows are a conflict, with these multipliers as its Farkas certificate.

    `rows` and `multipliers` have an entry for each member. Into `total`, of length n, it writes

        total[a] = sum over the members j of multipliers[j] * (gains[j, a] + offsets[j]).

    A portfolio that kept all members would make its mixture of `total` at least zero. So if every
    multiplier is positive and every total negative, there is no such portfolio.
    """
    offset = 0.0
    for corner in range(len(total)):
        total[corner] = 0.0
    for at in range(len(rows)):
        multiplier, gains = multipliers[at], problem.gains[rows[at]]
        if not 0 < multiplier < 1e100:
            return False
        offset += multiplier * problem.offsets[rows[at]]
        for corner in range(len(total)):
            total[corner] += multiplier * gains[corner]
    negative = 0
    for corner in range(len(total)):
        total[corner] += offset
        negative += total[corner] < -1e-200  # far above what underflow could lose
    return negative == len(total)
