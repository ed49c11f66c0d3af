"""The admissible weights as columns and rows that any LP or MILP solver can load."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solvers.model.arrays import Floats
from solvers.model.region import NEARLY_WHOLE, Region

Entries = list[tuple[int, float]]
"""Columns with their coefficients."""


class Row(NamedTuple):
    entries: Entries
    lower: float
    upper: float = np.inf


def entries_of(coefficients: Floats) -> Entries:
    return [entry for entry in enumerate(coefficients.tolist()) if entry[1]]


def rows_of(matrix: Any, lower: Floats) -> Sequence[Row]:
    """From a dense or a sparse matrix."""
    if not sparse.issparse(matrix):
        return list(map(Row, map(entries_of, matrix), lower.tolist()))
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    ends = matrix.indptr.tolist()
    return [Row(entries[ends[at] : ends[at + 1]], floor) for at, floor in enumerate(lower.tolist())]


class WeightModel:
    """The first columns are the weights, and the first rows any total and the region's rows.

    Attributes:
        objective: To be maximised.
        sides: The binaries that say whether each of the region's sides is held.
        integers: All columns that are whole numbers.
        plain_rows, distance_rows: The numbers of those first rows, and of the limits on distances.
        scenario_rows: More rows, which only a MILP loads: sparse matrices with their floors.
    """

    def __init__(self, region: Region) -> None:
        self.region, self.assets = region, len(region.lower)
        self.bounds = [*zip(region.lower.tolist(), region.upper.tolist(), strict=True)]
        self.objective: Entries = []
        self.sides: list[int] = []
        self.integers: list[int] = []
        self.rows: list[Row] = []
        self.scenario_rows: list[tuple[Any, Floats]] = []
        self._values: list[Callable[[Floats], ArrayLike]] = []
        self._shortfalls: dict[tuple[int, float], int] = {}
        if np.isfinite(region.total_weight).any():
            self.rows.append(Row(entries_of(np.ones(self.assets)), *region.total_weight))
        self.rows += rows_of(region.rows, region.floors)
        self.plain_rows, self.distance_rows = range(len(self.rows)), list[int]()
        for centre, limit in region.distance_limits:
            entries, constant = self.distance(centre, np.ones(self.assets))
            self.distance_rows.append(len(self.rows))
            self.rows.append(Row(entries, -np.inf, limit - constant))
        if region.limits_holdings:
            self._limit_holdings()
        for asset in () if region.step is None else np.flatnonzero(region.step).tolist():
            self._count_steps(asset)

    def add_column(
        self, lower: float, upper: float, value: Callable[[Floats], ArrayLike], count: int = 1
    ) -> int:
        """Or several alike. `value` gives theirs for some weights. Returns the first's number."""
        self.bounds += [(lower, upper)] * count
        self._values.append(value)
        return len(self.bounds) - count

    def completed(self, weights: Floats) -> Floats:
        """The values of all columns, for a solver to start from."""
        others = (np.ravel(value(weights)) for value in self._values)
        return np.asarray(np.clip(np.concatenate([weights, *others]), *np.transpose(self.bounds)))

    def matrix(self) -> tuple[Any, Floats, Floats]:
        """All rows as one sparse matrix, with their lower and upper sides."""
        ends = np.cumsum([0, *(len(row.entries) for row in self.rows)])
        columns, values = np.reshape([e for row in self.rows for e in row.entries], (-1, 2)).T
        shape = len(self.rows), len(self.bounds)
        matrices = [sparse.csr_array((values, columns.astype(np.int32), ends), shape)]
        sides = [np.reshape([row[1:] for row in self.rows], (-1, 2))]
        for matrix, floors in self.scenario_rows:
            matrix.resize(len(floors), len(self.bounds))
            matrices.append(matrix)
            sides.append(np.column_stack([floors, np.full(len(floors), np.inf)]))
        lower, upper = np.vstack(sides).T.copy()
        return sparse.vstack(matrices, "csr"), lower, upper

    def distance(self, centre: Floats, prices: Floats) -> tuple[Entries, float]:
        """Entries and a constant whose lowest sum, for given x, is prices @ |x - centre|."""
        signs = np.where(self.region.upper <= centre, -1.0, 1.0)
        entries = entries_of(signs * prices)
        inside = (self.region.lower < centre) & (centre < self.region.upper) & (prices > 0)
        for asset in np.flatnonzero(inside).tolist():
            entries.append((self._shortfall(asset, float(centre[asset])), 2 * prices[asset]))
        return entries, -float(signs * prices @ centre)

    def _shortfall(self, asset: int, centre: float) -> int:
        """The column that is at least max(centre - x, 0)."""
        if (asset, centre) not in self._shortfalls:
            most = centre - self.bounds[asset][0]
            column = self.add_column(0.0, most, lambda x: centre - x[asset])
            self.rows.append(Row([(asset, 1.0), (column, 1.0)], centre))
            self._shortfalls[asset, centre] = column
        return self._shortfalls[asset, centre]

    def _limit_holdings(self) -> None:
        sizes = np.zeros(self.assets) + (0 if (own := self.region.min_holding) is None else own)
        for asset, least in enumerate(sizes.tolist()):
            if not least and self.region.max_assets is None:
                continue
            lower, upper = self.bounds[asset]
            ranges = [(1, least, upper)] * (upper > 0) + [(-1, lower, -least)] * (lower < 0)
            sides = {self._side(asset, sign): (low, high) for sign, low, high in ranges}
            from_lowest = [(side, -low) for side, (low, _) in sides.items() if low]
            to_highest = [(side, high) for side, (_, high) in sides.items() if high]
            if from_lowest:
                self.rows.append(Row([(asset, 1.0), *from_lowest], 0.0))
            if to_highest:
                self.rows.append(Row([(asset, -1.0), *to_highest], 0.0))
            if len(sides) > 1:
                self.rows.append(Row([(side, 1.0) for side in sides], -np.inf, 1.0))
        if (most := self.region.max_assets) is not None and self.sides:
            self.rows.append(Row([(side, 1.0) for side in self.sides], -np.inf, most))

    def _side(self, asset: int, sign: int) -> int:
        self.sides.append(side := self.add_column(0.0, 1.0, lambda x: sign * x[asset] > 0))
        self.integers.append(side)
        return side

    def _count_steps(self, asset: int) -> None:
        assert self.region.step is not None
        step = float(self.region.step[asset])
        lowest, highest = (bound / step for bound in self.bounds[asset])
        fewest, most = math.ceil(lowest - NEARLY_WHOLE), math.floor(highest + NEARLY_WHOLE)
        count = self.add_column(fewest, most, lambda x: round(x[asset] / step))
        self.integers.append(count)
        size = min(step, 1.0)  # so that a solver's tolerance on this row is a share of a step
        self.rows.append(Row([(asset, 1 / size), (count, -step / size)], 0.0, 0.0))
