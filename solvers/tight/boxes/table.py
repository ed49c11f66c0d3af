"""Rows in the frame's coordinates and in single precision, laid out for vector instructions.

A *block* holds LANES rows, as vectors: their offsets, the roots of their masses, and then their
slopes along each axis. A row's slack at a point u of the root box is at most offset + slopes @ u,
even as single precision works it out. Each row is scaled to lie between -1 and 1 over that box.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.boxes.frame import in_coordinates
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.kernels.simd import LANES, Singles
from solvers.tight.lifted import Cut, Lifted

OFFSETS, ROOTS_OF_MASSES, SLOPES = 0, LANES, 2 * LANES
"""Where each begins within a block."""
MOST_AXES = 13
ROUNDING = 2.0**-19
"""Added to each offset. The slack, and its range over a box, are sums of up to 2 MOST_AXES + 1
terms, whose partial sums are at most one in size and so are rounded by at most 2^-24 each. Storing
the offset takes as much again, and so does storing all the slopes.
"""
_ROWS_AT_ONCE = 2**14


def walls_of(lifted: Lifted, level: float, cuts: Sequence[Cut] = ()) -> Floats:
    """(w, n) The constraints at the corners. The first n say that a mixture is not negative."""
    corners = Corners(lifted.part(np.arange(0)), len(cuts))
    for cut in cuts:
        corners.add_cut(cut)
    # The objective has no rows in a proof that there is no portfolio.
    problem, is_moot = corners.at_level(level), corners.on_level & (level < lifted.any_level + 0.5)
    slacks = problem.gains + problem.offsets[:, None]
    return np.vstack([np.eye(lifted.corners), slacks[~is_moot]])


def scenarios_at_corners(
    lifted: Lifted, rows: Indices, level: float
) -> Iterator[tuple[Floats, Floats]]:
    """These rows' slacks (j, n) and masses (j,), a few at a time, so that none is held twice."""
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        own = rows[first : first + _ROWS_AT_ONCE]
        problem = Corners(lifted.part(own)).at_level(level)
        yield (
            problem.gains[: len(own)] + problem.offsets[: len(own), None],
            lifted.tails.masses[own],
        )


def rows_of(slacks: Floats, masses: Floats, frame: Floats) -> Singles:
    """(r, d + 2) Offset, root of the mass and slopes, of the rows that the root box can break."""
    rows = in_coordinates(slacks, frame)
    sizes = np.abs(rows) @ np.ones(rows.shape[1])
    matters = (2 * rows[:, 0] < sizes * (1 - ROUNDING)) & (masses > 0) & (sizes > 1e-200)
    slacks, sizes = slacks[matters], sizes[matters, None]
    slopes = rows[matters, 1:] / sizes
    # Whatever the slopes, the row holds for every mixture if it does at each corner.
    at_corners = slacks / sizes - slopes @ frame
    errors = 2.0**-46 * (np.abs(slacks) / sizes + np.abs(slopes) @ np.abs(frame))
    # The slopes are rounded only after this fit. The corners may lie far outside the root box, and
    # paying for the rounding there would lift a row far above the checker's, and so change its w.
    offsets = (at_corners + errors).max(axis=1) + ROUNDING
    roots = np.sqrt(masses[matters]) * (1 - 2.0**-22)
    return np.column_stack([offsets, roots, slopes]).astype(np.float32)


def in_blocks(rows: Singles) -> Singles:
    """The last block is filled with rows that have no mass and always hold."""
    filling = np.zeros((-len(rows) % LANES, rows.shape[1]), dtype=np.float32)
    filling[:, 0] = 1.0
    filled = np.vstack([rows, filling])
    return filled.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1).ravel()
