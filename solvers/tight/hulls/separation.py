"""Cuts from the convex hull of each row's two cases: kept, or dropped.

Over a box, let each weight j lose a row at most d_j, and let it lose the part t_j of that at x.
If `best` is the row's highest slack, then for any set S of weights

    share(x) = (sum over S of d_j t_j - best) / (sum over S of d_j - best)

is linear, at most 0 if the row is kept, and at most 1 if not. So over one row for each scenario,
the shares times the masses add up to at most the tail's. All weights as S give the usual big M.
The highest share at a point has the weights whose t_j exceeds that very share.

A certificate stores only the point, so docs/certificates.md fixes every step of this.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solvers.model.arrays import Floats, Indices
from solvers.tight.kernels.jit import entry, inner
from solvers.tight.kernels.memory import allocate
from solvers.tight.kernels.simd import Singles
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.tails import Condition

_CONSTANT, _SIZE, _ENTRIES = range(3)
_ROUNDS, _JITTER = 3, 2e-4


class HullPoint(NamedTuple):
    """From which a cut can be made again."""

    measure: int
    depth: int  # of its box in the tree
    floor: float
    point: Singles  # from 0 to 1 along each side of the box, and last along the linear part
    scale: float  # of the cut's row, in which the masses count as the solver does


class _Table(NamedTuple):
    """Each row ends with a coefficient of one for the measure's linear part."""

    starts: Indices
    assets: NDArray[np.int32]
    values: Floats
    offsets: Floats
    scenarios: Indices
    masses: Floats  # by scenario


class _Sums(NamedTuple):
    """Over the rows, the masses times the shares are totals[_CONSTANT] - slopes @ x."""

    totals: Annotated[Floats, 3]  # _CONSTANT, the _SIZE of its terms, the _ENTRIES read
    slopes: Annotated[Floats, "asset"]
    spreads: Annotated[Floats, "asset"]  # the masses times d_j over the shares' denominators
    losses: Annotated[Floats, "asset"]  # d_j, along the row at hand
    parts: Annotated[Floats, "asset"]  # t_j, likewise


@inner
def _share(
    table: _Table, row: int, floor: Floats, box: Floats, point: Floats, sums: _Sums
) -> tuple[float, float, float, float]:
    """The row's share, the t that S exceeds, the share's denominator, and the row's size.

    `floor` is the floor and the constant, and `box` is (2, n + 1). Fills `losses` and `parts`.
    """
    first, count = table.starts[row], table.starts[row + 1] - table.starts[row]
    best = floor[1] - floor[0] - table.offsets[row]
    size, whole = abs(floor[0]) + abs(floor[1]) + abs(table.offsets[row]), 0.0
    for at in range(count):
        value, asset = table.values[first + at], np.uint32(table.assets[first + at])
        low, high = value * box[0, asset], value * box[1, asset]
        best, size = best + max(low, high), size + max(abs(low), abs(high))
        sums.losses[at] = abs(value) * (box[1, asset] - box[0, asset])
        sums.parts[at] = point[asset] if value < 0 else 1 - point[asset]
        whole += sums.losses[at]
    padding, share, least, denominator = 2.0**-13 * whole + 2.0**-30 * size, -1.0, 0.0, 0.0
    sums.totals[_ENTRIES] += count
    for _ in range(_ROUNDS + 1):
        least, lost, most = share, 0.0, 0.0
        for at in range(count):
            loss = sums.losses[at] * (sums.parts[at] > least)
            lost, most = lost + loss * sums.parts[at], most + loss
        denominator = most - best + padding
        if not (lost > best and denominator > 0):
            return 0.0, 0.0, 0.0, 0.0
        share = (lost - best) / denominator
    return share, least, denominator, size


_INDICES, _FLOATS = np.zeros(2, np.int64), np.zeros(2)
_EXAMPLE = _Table(_INDICES, np.zeros(2, np.int32), _FLOATS, _FLOATS, _INDICES, _FLOATS)


@entry(_EXAMPLE, _INDICES, _FLOATS, np.eye(2), _FLOATS, allocate(_Sums, asset=2))
def _add_up(
    table: _Table, rows: Indices, floor: Floats, box: Floats, point: Floats, sums: _Sums
) -> None:
    """Add to `sums` the highest share of each scenario, among these rows in rising order."""
    at = 0
    while at < len(rows):
        scenario, chosen, highest = table.scenarios[rows[at]], 0, (0.0, 0.0, 0.0, 0.0)
        while at < len(rows) and table.scenarios[rows[at]] == scenario:
            own = _share(table, rows[at], floor, box, point, sums)
            if own[0] > highest[0]:
                chosen, highest = rows[at], own
            at += 1
        share, least, denominator, size = highest
        if not share:
            continue
        if chosen != rows[at - 1]:
            _share(table, chosen, floor, box, point, sums)
        weight, first = table.masses[scenario] / denominator, table.starts[chosen]
        constant = floor[0] - floor[1] + table.offsets[chosen]
        for entry_at in range(table.starts[chosen + 1] - first):
            value, asset = table.values[first + entry_at], np.uint32(table.assets[first + entry_at])
            if sums.parts[entry_at] > least:
                sums.slopes[asset] += weight * value
            else:
                constant -= max(value * box[0, asset], value * box[1, asset])
            sums.spreads[asset] += weight * sums.losses[entry_at]
        sums.totals[_CONSTANT] += weight * constant
        sums.totals[_SIZE] += weight * size


class Separated(NamedTuple):
    cut: Cut
    spreads: Floats  # by asset: how much the width of its range weakens the cut, roughly
    work: int


class Separator:
    """For one VaR of a loose lifting. Threads may share it."""

    def __init__(self, lifted: Lifted, block: Condition) -> None:
        self._lifted, self.block, risk = lifted, block, block.risk
        ones = np.ones((risk.table.shape[0], 1))
        self._matrix = own = sparse.hstack(
            [sparse.csr_array(risk.table), sparse.csr_array(ones)], "csr"
        )
        starts, assets = own.indptr.astype(np.int64), own.indices.astype(np.int32, copy=False)
        by_row = np.array(risk.offsets), risk.scenario_of_row
        self._table = _Table(starts, assets, own.data, *by_row, risk.masses)

    def at(
        self, weights: Floats, box: Floats, depth: int, level: float, random: np.random.Generator
    ) -> Separated:
        """The deepest cut near these weights. If it is the objective's, its slack is the level."""
        lifted, block, risk, own = self._lifted, self.block, self.block.risk, self.block.expression
        assert lifted.lifting is not None
        box = np.column_stack([box, own.range_without_risk(*box)])
        position = np.append(weights, own.without_risk(weights) - own.constant)
        parts = (position - box[0]) / np.maximum(box[1] - box[0], 1e-300)
        # Without ties, the checker's rounding leads it to the same sets.
        parts = (1 - _JITTER) * parts.clip(0, 1) + _JITTER * random.random(len(parts))
        point, floor = parts.astype(np.float32).astype(float), block.floor_at(level)
        slacks = self._matrix @ (box[0] + point * (box[1] - box[0])) - risk.offsets
        rows = np.flatnonzero(slacks + own.constant < floor + 1e-9 * (1 + abs(floor)))
        sums = allocate(_Sums, asset=len(point))
        _add_up(self._table, rows, np.array([floor, own.constant]), box, point, sums)

        (constant, size, entries), scale = sums.totals, 1 / max(risk.tail_mass, 1)
        row = lifted.lifting.at_corners(sums.slopes[None, :-1])[0]
        row += sums.slopes[-1] * (lifted.linear(block) - own.constant)
        error = (len(weights) + len(rows) + 2**14) * 2.0**-50 * size
        origin = HullPoint(block.number, depth, floor, point.astype(np.float32), scale)
        least = constant - risk.tail_mass
        cut = Cut(scale * row, scale * least, block.on_level, scale * error, origin)
        work = 2 * 10**6 + 6 * self._matrix.size + 40 * int(entries)
        return Separated(cut, scale * sums.spreads[:-1], work)
