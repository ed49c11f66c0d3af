"""One worker's part in a tree of boxes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats
from solvers.tight.boxes import tree as trees
from solvers.tight.boxes.certificate import BoxPiece
from solvers.tight.boxes.frame import mixture_at
from solvers.tight.boxes.table import in_blocks, rows_of, scenarios_at_corners, walls_of
from solvers.tight.boxes.tree import BOTTOM, LEAVES, NEXT_WITNESS, NODES, OPEN_END, TAPED, WORK
from solvers.tight.kernels.simd import LANES, Singles
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.schedule.messages import Assignment, Explored
from solvers.tight.search.local import Searcher

_WORK_OF_A_CELL = 60


class Box(NamedTuple):
    """A subtree. Any worker can start from this alone."""

    frame: Floats
    extent: Singles  # as `count.py` has it


class BoxProver:
    """It shares its search's incumbent and flag to stop."""

    def __init__(self, search: Searcher, frame: Floats, level: float) -> None:
        self._search, self._lifted, self._frame = search, search.incumbent.lifted, frame
        self._other_work = 0  # outside the kernel, since the last report
        self._set_up(level)

    def take_lead(self) -> Floats | None:
        weights = self._take_best_centre()
        return None if weights is None else self._lifted.problem.returns @ weights

    def explore(self, assignment: Assignment, work: int) -> Explored:
        self._take(assignment)
        tree, counts, before = self._tree, self._tree.counts, self._tree.counts.copy()
        verdict = trees.explore(tree, work)
        if verdict is Verdict.REACHES_LEVEL:
            self._follow_witness()
        cuts, foci = tree.cuts[: counts[TAPED]].copy(), tree.foci[: counts[LEAVES]].flatten()
        piece = BoxPiece(cuts, foci, np.array([self._level]))
        counts[[TAPED, LEAVES]] = 0
        other_work, self._other_work = self._other_work, 0
        return Explored(
            open_nodes=self._open_boxes(),
            piece=piece if assignment.recording and len(cuts) else None,
            work=other_work + int(counts[WORK] - before[WORK]),
            counts=Counter(nodes=int(counts[NODES] - before[NODES])),
            undecided=verdict is Verdict.UNDECIDED,
        )

    def _set_up(self, level: float) -> None:
        """The rows at this level, without an open box."""
        lifted, frame, self._level = self._lifted, self._frame, level
        parts = [in_blocks(rows_of(*part, frame)) for part in scenarios_at_corners(lifted, level)]
        self._blocks = sum(map(len, parts)) // ((len(frame) + 2) * LANES)
        walls = walls_of(lifted, level)
        walls_in_blocks = in_blocks(rows_of(walls, np.ones(len(walls)), frame))
        self._tree = trees.new_tree(parts, walls_in_blocks, len(frame), self._search.stop)
        self._other_work += 10**7 + _WORK_OF_A_CELL * lifted.problem.returns.size

    def _take(self, assignment: Assignment) -> None:
        """A new box starts from all rows, and so do the retained ones if the level has risen."""
        boxes = [Box(*assignment.subtree)] if assignment.subtree else []
        if not boxes:
            self._tree.counts[BOTTOM] = self._tree.counts[OPEN_END] - assignment.retained
        if assignment.level > self._level:
            boxes = boxes or self._open_boxes()
            del self._tree  # before the next one takes its memory
            self._set_up(assignment.level)
        if count := len(boxes):
            tree, tail_mass = self._tree, self._lifted.problem.risk.tail_mass
            tree.boxes[:count] = [box.extent for box in boxes]
            tree.spans[:count], tree.left[:count] = (0, self._blocks), tail_mass
            tree.counts[[BOTTOM, OPEN_END]] = 0, count

    def _open_boxes(self) -> list[Box]:
        extents = self._tree.boxes[self._tree.counts[BOTTOM] : self._tree.counts[OPEN_END]]
        return [Box(self._frame, extent) for extent in extents.copy()]

    def _take_best_centre(self) -> Floats | None:
        """The lifted weights at the most promising centre since the last call, if there was any."""
        lead, lower = self._tree.lead, self._lifted.problem.region.lower
        was_any, lead[-1] = np.isfinite(lead[-1]), np.inf
        return lower + (1 - lower.sum()) * mixture_at(lead[:-1], self._frame) if was_any else None

    def _follow_witness(self) -> None:
        """Search from it. It may be a hair beyond a wall, so the tree then goes on for a while."""
        weights, search, before = self._take_best_centre(), self._search, self._search.work
        assert weights is not None
        search.polish_from(self._lifted.weights(weights), kicks=4)
        self._other_work += search.work - before
        self._tree.counts[NEXT_WITNESS] = self._tree.counts[WORK] + max(search.work - before, 1)
