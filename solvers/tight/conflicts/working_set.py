"""The rows that a tree works with. Leaving the others out is a relaxation, so it may grow freely.

Everything else in the tree knows a row by its *place* in the working set, which fits into 16 bits.
Where a scenario has several rows, the first that got a place *stands for* it in nodes and pools.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts.level_problem import EXAMPLE, LevelProblem
from solvers.tight.kernels.jit import entry, inner
from solvers.tight.kernels.memory import allocate
from solvers.tight.kernels.simd import LANES, Singles
from solvers.tight.kernels.spans import size_of, within
from solvers.tight.layout import RowLayout

Places = NDArray[np.uint16]

OUTSIDE, MOST_PLACES = -1, 2**16 - LANES
_LARGEST_GUIDE = 100.0


class WorkingSet(NamedTuple):
    """The pulls, loads and usage are those of the node at hand; `packing.py` explains them."""

    size: Annotated[Indices, 1]  # the places in use
    rows: Annotated[Indices, "place"]
    places: Indices  # by row, or OUTSIDE
    scenario_places: Indices  # by the first row of a scenario: the place that stands for it
    stand_ins: Annotated[Places, "place"]  # the place that stands for its scenario
    blocks: Annotated[Places, "place"]
    masses: Annotated[Floats, "place"]
    pulls: Annotated[Singles, "place"]  # the share before it is cut to the range from 0 to 1
    loads: Annotated[Floats, "place"]
    usage: Annotated[Floats, "block", 3]  # working memory
    guide: Annotated[Singles, "corner", "place"]  # the slacks in single precision, times the scale
    scales: Annotated[Floats, "place"]
    layout: RowLayout  # of the first places, which hold the rows of holdings


def new_working_set(problem: LevelProblem, capacity: int) -> WorkingSet:
    (rows, corners), layout = problem.gains.shape, problem.layout
    holdings = RowLayout.of(not_held=layout.not_held.size, min_size=layout.min_size.size)
    places = {name: np.full(rows, OUTSIDE) for name in ("places", "scenario_places")}
    lengths = {"corner": corners, "place": capacity, "block": len(problem.drops.allowances)}
    return allocate(WorkingSet, **lengths, **places, layout=holdings)


@inner
def include(problem: LevelProblem, working: WorkingSet, row: int) -> bool:
    """Give the row a place in `working`, unless it has one, and write its column of the guide.

        guide[a, place] = scale * (gains[row, a] + offsets[row])

    The scale, at most one, holds the largest entry down to 100. False if the set is full, but
    for the room that it keeps for cuts.
    """
    place = working.places[row]
    if place == OUTSIDE:
        place = working.size[0]
        reserved = 0 if within(problem.layout.cuts, row) else size_of(problem.layout.cuts)
        if place + reserved >= len(working.rows):
            return False
        working.size[0] += 1
        working.rows[place], working.places[row] = row, place
        owners, blocks, masses, _ = problem.drops
        if working.scenario_places[owners[row]] == OUTSIDE:
            working.scenario_places[owners[row]] = place
        working.stand_ins[place] = working.scenario_places[owners[row]]
        working.blocks[place], working.masses[place] = blocks[row], masses[row]
    gains, offset, best = problem.gains[row], problem.offsets[row], _LARGEST_GUIDE
    for corner in range(len(gains)):
        best = max(best, gains[corner] + offset)
    working.scales[place] = scale = _LARGEST_GUIDE / best
    for corner in range(len(gains)):
        # A huge loss is cut short, which errs on the safe side and keeps the pivots in range.
        working.guide[corner, place] = max(scale * (gains[corner] + offset), -100 * _LARGEST_GUIDE)
    return True


@entry(EXAMPLE, new_working_set(EXAMPLE, LANES), np.zeros(2, dtype=np.int64))
def include_all(problem: LevelProblem, working: WorkingSet, rows: Indices) -> None:
    """`include` for each of the rows."""
    for row in rows:
        include(problem, working, row)
