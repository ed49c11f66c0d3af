"""One worker's part in a tree of boxes.

A VaR whose scenarios have several rows counts through tables with one row of each. Those, and the
cuts that stand for a CVaR, are added wherever a box's centre slips through the ones so far.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.boxes import tree as trees
from solvers.tight.boxes.certificate import BoxPiece
from solvers.tight.boxes.count import MIDDLE
from solvers.tight.boxes.frame import mixture_at
from solvers.tight.boxes.table import in_blocks, rows_of, scenarios_at_corners, walls_of
from solvers.tight.boxes.tree import BOTTOM, LEAVES, NEXT_WITNESS, NODES, OPEN_END, TAPED, WORK
from solvers.tight.cvar_cuts import Selection, broken_cuts, first_cuts
from solvers.tight.incumbent import Incumbent
from solvers.tight.kernels.simd import Singles
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.layout import Span
from solvers.tight.lifted import Cut
from solvers.tight.records.journal import Piece
from solvers.tight.records.selections import as_piece
from solvers.tight.schedule.messages import Assignment, Explored
from solvers.tight.search.choice import search_for
from solvers.tight.search.local import Searcher
from solvers.tight.tails import Condition

WORK_OF_A_CELL = 500
"""To set up a table."""
_MOST_TABLES, _MOST_CUTS, _BEYOND_A_WALL = 24, 2000, 1e-6
_BETWEEN_SET_UPS = 4  # in times what one takes
_LEAST_SHARE, _SHARE_FOR_THE_FIRST = 0.2, 0.9  # of the gap


class Box(NamedTuple):
    """A subtree. Any worker can start from this alone."""

    frame: Floats
    extent: Singles  # as `count.py` has it


def lowest_level(incumbent: Incumbent, is_first: bool = False) -> float:
    """That boxes are to refute, which see neither steps nor holdings.

    If the level that ends the solve lies too near the optimum without those, or under it, they
    prove what they would for that problem. Their first tree does so unless it gains little by that.
    """
    relaxed = incumbent.continuous
    if relaxed.weights is None:
        return -np.inf
    share = _SHARE_FOR_THE_FIRST if is_first else _LEAST_SHARE
    nearest = relaxed.form.threshold(relaxed.value, share * relaxed.gap)
    return -np.inf if incumbent.threshold >= nearest else relaxed.threshold


class BoxProver:
    """It shares its search's incumbent and flag to stop."""

    def __init__(self, search: Searcher, frame: Floats, level: float) -> None:
        self._incumbent, continuous = search.incumbent, search.incumbent.continuous
        if continuous is not self._incumbent:
            search = search_for(continuous, search.seed, search.stop)
        self._search, self._lifted, self._frame = search, continuous.lifted, frame
        self._other_work = 0  # outside the kernel, since the last report
        self._unreported: list[Selection] = []
        self._cuts: list[Cut] = []
        self._known: set[tuple[int, bytes]] = set()
        self._tables: list[Indices] = []
        for block, span in self._lifted.tails:
            if block.risk.first_rows is None and block.stated_rows is None:
                self._tables.append(span.numbers)
            else:
                self._add_table(block, span, search.incumbent.reference)
        self._add_cuts(first_cuts(self._lifted))
        self._set_up(level, [])

    def take_lead(self) -> Floats | None:
        mixture = self._take_best_centre()
        return None if mixture is None else self._lifted.tails.slacks(self._lifted.weights(mixture))

    def explore(self, assignment: Assignment, work: int) -> Explored:
        self._take(assignment)
        tree, counts, before = self._tree, self._tree.counts, self._tree.counts.copy()
        verdict = trees.explore(tree, work)
        piece: Piece | None = None
        if assignment.recording and counts[TAPED]:
            cuts, foci = tree.cuts[: counts[TAPED]].copy(), tree.foci[: counts[LEAVES]].flatten()
            piece = BoxPiece(cuts, foci, np.array([self._level]))
            if self._unreported:
                piece, self._unreported = (*piece, *as_piece(self._unreported)), []
        counts[[TAPED, LEAVES]] = 0
        if verdict is Verdict.UNDECIDED:  # among ties, a single point in it may reach the level
            tree.lead[:] = *tree.boxes[counts[OPEN_END] - 1, MIDDLE], 0
        level = self._level
        if verdict in (Verdict.REACHES_LEVEL, Verdict.UNDECIDED):
            self._follow_witness()
            self._next_set_up = 0
        is_current = level >= max(assignment.level, self._incumbent.threshold)
        other_work, self._other_work = self._other_work, 0
        return Explored(
            open_nodes=self._open_boxes(),
            piece=piece,
            work=other_work + int(counts[WORK] - before[WORK]),
            counts=Counter(nodes=int(counts[NODES] - before[NODES])),
            undecided=verdict is Verdict.UNDECIDED and is_current,
            least_level=lowest_level(self._incumbent),
        )

    def _set_up(self, level: float, boxes: list[Box]) -> None:
        """The rows at this level, from all of which these boxes start."""
        lifted, frame, self._level = self._lifted, self._frame, level
        vars(self).pop("_tree", None)  # before the next one takes its memory
        tables = [
            [in_blocks(rows_of(*part, frame)) for part in scenarios_at_corners(lifted, rows, level)]
            for rows in self._tables
        ]
        tail_masses = lifted.tails.tail_masses[lifted.tails.block_of([t[0] for t in self._tables])]
        self._tree = trees.new_tree(
            tables, tail_masses, self._walls(), len(frame), self._search.stop
        )
        work = 10**7 + WORK_OF_A_CELL * lifted.corners * sum(map(len, self._tables))
        self._other_work, self._next_set_up = self._other_work + work, _BETWEEN_SET_UPS * work
        self._begin_on(boxes)

    def _walls(self) -> Singles:
        walls = walls_of(self._lifted, self._level, self._cuts)
        return in_blocks(rows_of(walls, np.ones(len(walls)), self._frame))

    def _take(self, assignment: Assignment) -> None:
        """A new box starts from all rows, and so do the retained ones once the level is raised.

        Boxes that go at the old level go at the new one too, so that can wait.
        """
        if assignment.subtree:
            self._begin_on([Box(*assignment.subtree)])
        else:
            self._tree.counts[BOTTOM] = self._tree.counts[OPEN_END] - assignment.retained
        if assignment.level > self._level and self._tree.counts[WORK] >= self._next_set_up:
            self._set_up(assignment.level, self._open_boxes())

    def _begin_on(self, boxes: list[Box]) -> None:
        tree = self._tree
        for at, box in enumerate(boxes):
            tree.boxes[at], tree.spans[at], tree.left[at] = box.extent, tree.whole, tree.tail_masses
        tree.counts[[BOTTOM, OPEN_END]] = 0, len(boxes)

    def _open_boxes(self) -> list[Box]:
        extents = self._tree.boxes[self._tree.counts[BOTTOM] : self._tree.counts[OPEN_END]]
        return [Box(self._frame, extent) for extent in extents.copy()]

    def _take_best_centre(self) -> Floats | None:
        """The mixture at the most promising centre since the last call, if there was any."""
        lead, lifted = self._tree.lead, self._lifted
        was_any, lead[-1] = np.isfinite(lead[-1]), np.inf
        if not was_any:
            return None
        return lifted.region.lower + lifted.spare * mixture_at(lead[:-1], self._frame)

    def _follow_witness(self) -> None:
        """Rule it out, or search from it. It may be a hair beyond a wall, so searches are rare."""
        mixture, search, before = self._take_best_centre(), self._search, self._search.work
        assert mixture is not None
        weights, self._other_work = self._lifted.weights(mixture), self._other_work + 3 * 10**6
        if self._add_cuts([*broken_cuts(self._lifted, mixture, self._level, _BEYOND_A_WALL)]):
            self._tree = self._tree._replace(walls=self._walls())
        elif any(self._add_table(*own, weights) for own in self._broken_blocks(weights)):
            self._set_up(self._level, self._open_boxes())
        else:
            search.polish_from(weights, kicks=4)
            self._other_work += search.work - before
            counts = self._tree.counts
            counts[NEXT_WITNESS] = counts[WORK] + max(search.work - before, 1)

    def _add_cuts(self, cuts: list[Cut]) -> bool:
        """Returns whether any was new."""
        new = [cut for cut in cuts if len(self._cuts) < _MOST_CUTS and self._is_new(cut.origin)]
        self._cuts += new
        return bool(new)

    def _broken_blocks(self, weights: Floats) -> Iterator[tuple[Condition, Span]]:
        """Those that a further table could show to be."""
        for block, span in self._lifted.tails:
            may_grow = block.risk.first_rows is not None and len(self._tables) < _MOST_TABLES
            if may_grow and block.expression.value(weights) < block.floor_at(self._level):
                yield block, span

    def _add_table(self, block: Condition, span: Span, weights: Floats) -> bool:
        """With each scenario's worst row at these weights. Returns whether it is new."""
        risk = block.risk
        rows = risk.worst_rows(risk.row_outcomes(weights), np.arange(risk.scenarios))
        if is_new := self._is_new(Selection(block.number, block.as_stated(rows))):
            self._tables.append(span.first + rows)
        return is_new

    def _is_new(self, selection: Selection) -> bool:
        if (key := selection.key) in self._known:
            return False
        self._known.add(key)
        self._unreported.append(selection)
        return True
