"""The feasibility problem at one level, and the one check that a conflict must pass.

Every admissible portfolio is a mixture of n *corners*: all assets at their lower bounds, and the
rest of the total weight in one. A row is known by its slack at each corner, and a portfolio *keeps*
it if the same mixture of those slacks is not negative. The level is reached if some mixture keeps
all rows but those of a few scenarios, whose masses fit into their tails.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.kernels.jit import entry
from solvers.tight.kernels.memory import zeros
from solvers.tight.layout import NO_DROPS, Drops, Inequalities, RowLayout
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.records.numbering import certificate_rows
from solvers.tight.records.selections import is_half

_MANY_BOUNDS = 1000  # their rows are nearly all zeros, which can be a gigabyte


class LevelProblem(NamedTuple):
    """With r rows and n corners. Row j's slack at corner a is at most gains[j, a] + offsets[j]."""

    gains: Floats  # (r, n)
    offsets: Floats  # (r,)
    drops: Drops
    level: float
    layout: RowLayout
    is_rounded: bool  # if so, only a portfolio within the node at hand is of interest


class Corners:
    """The slacks of all rows at all corners, rounded up, from which each level's problem is made.

    Of the upper bounds it has only those that some corner breaks. It has room for some `cuts`.
    """

    def __init__(self, lifted: Lifted, room: int = 0, is_rounded: bool = False) -> None:
        self._is_rounded = is_rounded
        self.lifted, self._region, self.cuts = lifted, lifted.region, list[Cut]()
        self._bounded = np.flatnonzero(lifted.region.upper - lifted.region.lower < lifted.spare)
        self.layout = layout = lifted.layout(len(self._bounded), room)
        self.on_level, self._drops = np.zeros(layout.rows, dtype=bool), lifted.drops(layout)
        # Covers the rounding in these lines and in `refutes`, which adds at most 2n + 2 terms.
        self._rounding = (2 * lifted.corners + 16) * 2.0**-51
        shape, self._offsets = (layout.rows, lifted.corners), np.ones(layout.rows)
        is_sparse = len(self._bounded) > _MANY_BOUNDS
        self._gains = zeros(np.float64, *shape) if is_sparse else np.zeros(shape)
        for part, inequalities in lifted.inequalities(layout):
            self._set_rows(part, inequalities)
        self._set_upper_bounds()

    def add_cut(self, cut: Cut) -> int:
        """Returns its row, which it has in the problems that are made from now on."""
        row = self.layout.cuts.first + len(self.cuts)
        own = Inequalities.of(cut.row[None], cut.floor - cut.error, cut.on_level)
        self._set_rows(slice(row, row + 1), own)
        self._drops.masses[row] = not is_half(cut)
        self.cuts.append(cut)
        return row

    def _set_rows(self, part: slice, inequalities: Inequalities) -> None:
        rows, floors, self.on_level[part] = inequalities
        lower, sizes = self._region.lower, abs(rows)
        margins = self._rounding * (sizes @ np.abs(lower) + np.abs(floors))
        self._offsets[part] = rows @ lower - floors + margins
        sizes *= self._rounding
        sizes += rows
        np.multiply(sizes, self.lifted.spare, out=self._gains[part])

    def _set_upper_bounds(self) -> None:
        """As `_set_rows` would, without touching the zeros."""
        region, rows = self._region, self.layout.upper_bounds.numbers
        lower, upper = region.lower[self._bounded], region.upper[self._bounded]
        self._offsets[rows] = upper - lower + self._rounding * (np.abs(lower) + np.abs(upper))
        self._gains[rows, self._bounded] = (self._rounding - 1) * self.lifted.spare

    @cached_property
    def certificate_rows(self) -> Indices:
        """Each row's number in a certificate."""
        return certificate_rows(self.lifted, self.layout, self._bounded)

    def at_level(self, level: float) -> LevelProblem:
        offsets = self._offsets - self.on_level * (level - self._rounding * abs(level))
        return LevelProblem(
            self._gains, offsets, self._drops, float(level), self.layout, self._is_rounded
        )

    def in_lifted(self, mixture: Floats) -> Floats:
        """This mixture of corners, with the lower bounds of the lifted problem added."""
        return self._region.lower + self.lifted.spare * mixture

    def constraints_near(self, mixture: Floats) -> Indices:
        """The rows of the limits, the means, and the upper bounds near this lifted mixture."""
        region, layout = self._region, self.layout
        near = (region.upper - mixture <= (region.upper - region.lower) / 2)[self._bounded]
        parts = (layout.upper_bounds.numbers[near], layout.limits.numbers, layout.means.numbers)
        return np.concatenate(parts)

    def with_upper_bounds(self, multipliers: Floats) -> Floats:
        """From multipliers by row that leave out the upper bounds, with the best ones for those."""
        gains = multipliers @ self._gains / (self.lifted.spare or 1.0)
        prices, completed = self._region.upper_prices(gains), multipliers.copy()
        completed[self.layout.upper_bounds.part] = prices[self._bounded]
        return completed


EXAMPLE = LevelProblem(np.eye(2), np.zeros(2), NO_DROPS, 0.0, RowLayout.of(scenarios=2), False)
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
