"""The set X of admissible weights."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class Region:
    """Weights that sum to one, with lower <= x <= upper and rows @ x >= floors."""

    lower: Floats
    upper: Floats
    rows: Floats
    floors: Floats

    @classmethod
    def box(cls, lower: Floats, upper: Floats) -> Self:
        return cls(lower, upper, np.empty((0, len(lower))), np.empty(0))

    def with_row(self, row: Floats, floor: float, size: float = 0.0) -> Self:
        """Add row @ x >= floor, scaled so that tolerances mean the same in every row."""
        size = size or float(np.abs(row).max()) or abs(floor) or 1.0
        return replace(
            self,
            rows=np.vstack([self.rows, row / size]),
            floors=np.append(self.floors, floor / size),
        )

    def in_order(self) -> Self:
        """The same set, spelled in one way whatever the order of its rows."""
        table = np.unique(np.column_stack([self.rows, self.floors]) + 0.0, axis=0)
        return replace(self, rows=table[:, :-1].copy(), floors=table[:, -1].copy())

    @property
    def gross_exposure(self) -> float:
        """An upper bound on the sum of |x|."""
        by_shorts = 1 + 2 * np.maximum(-self.lower, 0).sum()
        by_longs = 2 * np.maximum(self.upper, 0).sum() - 1
        return max(float(min(by_shorts, by_longs)), 1.0)

    def violation(self, weights: Floats) -> float:
        breaches = [self.lower - weights, weights - self.upper, self.floors - self.rows @ weights]
        return float(np.concatenate([*breaches, [abs(weights.sum() - 1)]]).max())

    def clipped(self, weights: Floats) -> Floats:
        """Exactly within the bounds, and without a solver's dust."""
        return np.clip(np.where(np.abs(weights) < 1e-15, 0.0, weights), self.lower, self.upper)

    def box_maximum(self, directions: Floats) -> Floats:
        """The highest d @ x for each row d, within the bounds and the budget alone."""
        room, spare = self.upper - self.lower, 1 - self.lower.sum()
        at_lower = directions @ self.lower
        if room.min() >= spare:
            return np.asarray(at_lower + spare * directions.max(axis=1))
        order = np.argsort(-directions, axis=1)
        taken = np.diff(np.minimum(np.cumsum(room[order], axis=1), spare), axis=1, prepend=0)
        gains = np.take_along_axis(directions, order, axis=1) * taken
        return np.asarray(at_lower + gains.sum(axis=1))

    def upper_prices(self, direction: Floats) -> Floats:
        """The multipliers of the upper bounds at that highest d @ x."""
        order = np.argsort(-direction)
        filled = np.searchsorted(np.cumsum((self.upper - self.lower)[order]), 1 - self.lower.sum())
        last = order[min(int(filled), len(order) - 1)]
        return np.asarray(np.maximum(direction - direction[last], 0))
