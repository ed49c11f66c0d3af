"""One worker's part in a proof by boxes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.boxes import tree as trees
from solvers.tight.boxes.certificate import BoxPiece
from solvers.tight.boxes.frame import mixture_at
from solvers.tight.boxes.table import in_blocks, rows_of, scenarios_at_corners, walls_of
from solvers.tight.boxes.tree import BOTTOM, LEAVES, NEXT_WITNESS, NODES, OPEN_END, TAPED, WORK
from solvers.tight.kernels.simd import LANES, Singles
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifting import Lifted
from solvers.tight.schedule.messages import Assignment, Explored
from solvers.tight.search.local import Searcher

_WORK_OF_A_CELL = 60


class Box(NamedTuple):
    """A subtree. Any worker can start from this alone."""

    frame: Floats
    extent: Singles  # as `count.py` has it


class _Explorer:
    """The Python side of one tree, at one level."""

    def __init__(self, lifted: Lifted, frame: Floats, level: float, stop: Indices) -> None:
        self.frame, self.level, self._tail_mass = frame, level, lifted.problem.risk.tail_mass
        parts = [in_blocks(rows_of(*part, frame)) for part in scenarios_at_corners(lifted, level)]
        self._blocks = sum(map(len, parts)) // ((len(frame) + 2) * LANES)
        walls = walls_of(lifted, level)
        walls_in_blocks = in_blocks(rows_of(walls, np.ones(len(walls)), frame))
        self.tree = trees.new_tree(parts, walls_in_blocks, len(frame), stop)

    def take(self, boxes: list[Box]) -> None:
        """Each starts from all rows."""
        tree, count = self.tree, len(boxes)
        tree.boxes[:count] = [box.extent for box in boxes]
        tree.spans[:count], tree.left[:count] = (0, self._blocks), self._tail_mass
        tree.counts[[BOTTOM, OPEN_END]] = 0, count

    def retain(self, count: int) -> None:
        """Others have taken over all open boxes but this many of the deepest."""
        self.tree.counts[BOTTOM] = self.tree.counts[OPEN_END] - count

    def open_boxes(self) -> list[Box]:
        extents = self.tree.boxes[self.tree.counts[BOTTOM] : self.tree.counts[OPEN_END]]
        return [Box(self.frame, extent) for extent in extents.copy()]

    def piece(self) -> BoxPiece:
        """What has been taped since the last call."""
        tree, (taped, leaves) = self.tree, self.tree.counts[[TAPED, LEAVES]]
        tree.counts[[TAPED, LEAVES]] = 0
        return BoxPiece(
            tree.cuts[:taped].copy(), tree.foci[:leaves].flatten(), np.array([self.level])
        )

    def take_lead(self) -> Floats | None:
        """The mixture at the most promising centre since the last call, if there was any."""
        lead = self.tree.lead
        was_any, lead[-1] = np.isfinite(lead[-1]), np.inf
        return mixture_at(lead[:-1], self.frame) if was_any else None


class BoxProver:
    """It shares its search's incumbent and flag to stop."""

    def __init__(self, search: Searcher) -> None:
        self._search, self._lifted = search, search.incumbent.lifted
        self._explorers: dict[int, _Explorer] = {}

    def forget_all_but(self, trees: tuple[int, ...]) -> None:
        self._explorers = {tree: own for tree, own in self._explorers.items() if tree in trees}

    def take_lead(self) -> Floats | None:
        for explorer in self._explorers.values():
            if (mixture := explorer.take_lead()) is not None:
                return self._lifted.problem.returns @ self._lifted_weights(mixture)
        return None

    def explore(self, assignment: Assignment, work: int) -> Explored:
        explorer, spent = self._ready_for(assignment)
        counts = explorer.tree.counts
        before = counts.copy()
        verdict = trees.explore(explorer.tree, work)
        if verdict is Verdict.REACHES_LEVEL:
            spent += self._follow_witness(explorer)
        piece = explorer.piece()
        return Explored(
            open_nodes=list(explorer.open_boxes()),
            piece=piece if assignment.recording and len(piece.cuts) else None,
            work=spent + int(counts[WORK] - before[WORK]),
            counts=Counter(nodes=int(counts[NODES] - before[NODES])),
            undecided=verdict is Verdict.UNDECIDED,
        )

    def _ready_for(self, assignment: Assignment) -> tuple[_Explorer, int]:
        """With the work that it took."""
        explorer, spent = self._explorers.pop(assignment.tree, None), 0
        if assignment.subtree is None:
            assert explorer is not None
            explorer.retain(assignment.retained)
        boxes = [Box(*assignment.subtree)] if assignment.subtree else []
        if explorer is None or assignment.level > explorer.level:
            boxes = boxes or (explorer.open_boxes() if explorer else [])
            del explorer  # before the next one takes its memory
            explorer = _Explorer(self._lifted, boxes[0].frame, assignment.level, self._search.stop)
            spent = 10**7 + _WORK_OF_A_CELL * self._lifted.problem.returns.size
        if boxes:
            explorer.take(boxes)
        self._explorers[assignment.tree] = explorer
        return explorer, spent

    def _follow_witness(self, explorer: _Explorer) -> int:
        """Search from it. It may be a hair beyond a wall, so the tree then goes on for a while."""
        mixture, search, before = explorer.take_lead(), self._search, self._search.work
        assert mixture is not None
        weights = self._lifted.weights(self._lifted_weights(mixture))
        search.polish_from(weights, kicks=4)
        counts = explorer.tree.counts
        counts[NEXT_WITNESS] = counts[WORK] + max(search.work - before, 1)
        return search.work - before

    def _lifted_weights(self, mixture: Floats) -> Floats:
        lower = self._lifted.problem.region.lower
        return np.asarray(lower + (1 - lower.sum()) * mixture)
