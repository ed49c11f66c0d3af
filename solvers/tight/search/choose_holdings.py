"""Meeting the limits on holdings in the search.

A side is known by its row in `not_held`. It is *closed* while that row is on. An open side is
*filled* while its row in `min_size` is on.
"""

import numpy as np

from solvers.model.arrays import Flags
from solvers.tight.kernels.jit import inlined, inner, uniform
from solvers.tight.kernels.spans import each, has_min_sizes, min_size_row
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.layout import HOLDINGS
from solvers.tight.search.rows import Rows
from solvers.tight.search.simplex import FEASIBILITY, NONE, Vertex, solve

_MOST_SETBACKS = 1


@inlined
def set_side(rows: Rows, vertex: Vertex, row: int, closed: bool, filled: bool) -> None:
    """Switch the side's two rows, in `vertex.priority`."""
    vertex.priority[row] = closed
    if has_min_sizes(rows.layout):
        vertex.priority[min_size_row(rows.layout, row)] = filled


@inner
def settle(rows: Rows, vertex: Vertex, spared: Flags, cutoff: float, noise: float) -> bool:
    """Close the smallest holdings, or fill them, until the limits hold. Then fix all sides so.

    Changes `vertex`, and returns False if its level falls under the cutoff. `spared` has a flag for
    each row: a side is not closed if its flag is set, which also happens once closing it has
    failed. `noise` makes the sizes random by up to that share.
    """
    setbacks = 0
    while True:
        row, close = _next_decision(rows, vertex, spared, noise)
        if row == NONE:
            break
        if close and spared[row]:
            return False
        set_side(rows, vertex, row, close, not close)
        if solve(rows, vertex, cutoff) != Verdict.SOLVED:
            setbacks += 1
            if spared[row] or (setbacks > _MOST_SETBACKS and cutoff > -np.inf):
                return False
            spared[row] = True
            set_side(rows, vertex, row, not close, False)
            if solve(rows, vertex, cutoff) != Verdict.SOLVED:
                return False
    for row in each(rows.layout.not_held):
        held = _is_held(vertex, row)
        set_side(rows, vertex, row, not held, held)
    return True


@inlined
def _is_held(vertex: Vertex, row: int) -> bool:
    """Whether the side is open and has a position, which is minus its row's slack."""
    return bool(vertex.priority[row] == 0 and vertex.slack[row] < -FEASIBILITY)


@inner
def _next_decision(rows: Rows, vertex: Vertex, spared: Flags, noise: float) -> tuple[int, bool]:
    """A side's row and whether to close it, or else to fill it. NONE if all is well."""
    sized = has_min_sizes(rows.layout)
    count, smallest, least, undersized, least_undersized = 0, NONE, np.inf, NONE, np.inf
    for row in each(rows.layout.not_held):
        if not _is_held(vertex, row):
            continue
        count += 1
        size = -vertex.slack[row] * (1 + noise * uniform(rows.seed)) + 1e9 * spared[row]
        if size < least:
            smallest, least = row, size
        size_row = min_size_row(rows.layout, row)
        unfilled = sized and vertex.priority[size_row] == 0
        if unfilled and vertex.slack[size_row] < -FEASIBILITY and size < least_undersized:
            undersized, least_undersized = row, size
    if count > rows.drops.allowances[HOLDINGS]:
        return smallest, True
    if undersized == NONE:
        return NONE, False
    minimum = rows.floors[min_size_row(rows.layout, undersized)]
    return undersized, least_undersized < minimum * (1 + noise / 2) / 2
