"""One worker's part in a tree of conflicts: an explorer, cuts for it, and help if it is stuck."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Floats, Indices
from solvers.model.expression import TOLERANCE
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.conflicts.explorer import Decisions, Explorer
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.conflicts.node_lp import Infeasibility, solve_node_lp
from solvers.tight.conflicts.witness import SINGLE_PRECISION
from solvers.tight.cvar_cuts import broken_cuts, first_cuts
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut
from solvers.tight.records.journal import Piece
from solvers.tight.records.numbering import certificate_layout
from solvers.tight.records.selections import as_selection, numbered_in_piece
from solvers.tight.schedule.messages import Assignment, Explored, Subtree
from solvers.tight.search.local import Searcher
from solvers.tight.splits import ROOT, Path, worst_fraction

# Rounds without progress before the first branching: at the root, and in a subtree taken over.
_ROOT_PATIENCE, _PATIENCE = 8, 3
_LPS_PER_NODE, _MOST_CUTS, _WORK_OF_A_CUT, _WORK_OF_A_SPLIT = 50, 768, 2 * 10**6, 10**6


class ConflictProver:
    """It shares its search's incumbent, seed and flag to stop.

    `conflicts_taped` are those that its worker has recorded in this tree already.
    """

    def __init__(
        self, corners: Corners, search: Searcher, first: Assignment, conflicts_taped: int = 0
    ) -> None:
        self._corners, self._search, self._incumbent = corners, search, search.incumbent
        self._lifted, self._stuck_at = corners.lifted, object()
        self._lps_solved = 0  # at that node
        self._region = self._incumbent.form.constraints
        self._begin(first, conflicts_taped)

    @property
    def conflicts_taped(self) -> int:
        return self._explorer.conflicts_taped

    def take_lead(self) -> Floats | None:
        shares = self._explorer.take_lead()
        return None if shares is None else -shares[self._corners.layout.scenarios.part]

    def explore(self, assignment: Assignment, work: int) -> Explored:
        if self._has_no_room_for_cuts or (assignment.subtree and self._halves):
            self._begin(assignment, self.conflicts_taped)
        explorer, self._other_work = self._explorer, _WORK_OF_A_CUT * len(self._lifted.cvars)
        if assignment.level > explorer.level:
            self._tighten(assignment.level)
        if assignment.subtree is None:
            explorer.retain(assignment.retained)
        else:
            self._take(*assignment.subtree)
        verdict, undecided = Verdict.BRANCH, False
        while verdict is Verdict.BRANCH and not self._has_no_room_for_cuts:
            verdict = explorer.explore(work - self._other_work - explorer.work)
            if verdict is Verdict.REACHES_LEVEL:
                verdict = self._follow_witness()
        undecided = verdict is Verdict.STUCK and not self._get_unstuck()
        explored = explorer.report(self._corners.certificate_rows)
        return explored._replace(
            open_nodes=[*map(self._with_its_path, explored.open_nodes)],
            piece=explored.piece and self._with_its_cuts(TreePiece(*explored.piece)),
            work=explored.work + self._other_work,
            undecided=undecided,
            out_of_room=verdict is Verdict.OUT_OF_ROOM or self._has_no_room_for_cuts,
        )

    def _begin(self, assignment: Assignment, conflicts_taped: int) -> None:
        """Cuts go into corners of its own, and so start anew with its explorer."""
        on_the_way = len(assignment.subtree[-1]) if self._region.needs_rounding else 0
        self._most_cuts = _MOST_CUTS + 2 * on_the_way
        if self._lifted.cvars or self._region.needs_rounding:
            self._corners = Corners(self._lifted, self._most_cuts + 2 * self._lifted.corners)
        problem = self._corners.at_level(assignment.level, self._region.needs_rounding)
        rows, recording, search = assignment.first_rows, assignment.recording, self._search
        self._explorer = Explorer(
            problem, rows, search.seed, search.stop, recording, conflicts_taped
        )
        self._rows_of_cuts: dict[tuple[int, bytes], int] = {}
        self._halves: dict[int, tuple[int, float, int]] = {}  # by row, as a step of a path
        self._add_cuts(first_cuts(self._lifted))

    def _tighten(self, level: float) -> None:
        self._explorer.tighten(self._corners.at_level(level, self._region.needs_rounding))

    def _take(self, dropped: Indices, kept: Indices, *path: NDArray[Any]) -> None:
        halves = [self._rows_of(*split)[side] for *split, side in zip(*path, strict=True)]
        kept, asleep = np.array([*kept, *halves], int), np.array([*self._halves], int)
        patience = _PATIENCE if len(kept) else _ROOT_PATIENCE
        self._explorer.take(Decisions(dropped, kept), patience, asleep)

    def _with_its_path(self, node: Subtree) -> Subtree:
        """In place of its halves' rows, which no other worker knows."""
        if not self._halves:
            return node
        first_cut = self._corners.layout.cuts.first
        steps = [self._halves[row] for row in node[1][node[1] >= first_cut].tolist()]
        path = map(np.array, zip(*steps, strict=True)) if steps else ROOT
        return (*(rows[rows < first_cut] for rows in node), *path)

    def _with_its_cuts(self, piece: TreePiece) -> Piece:
        if not self._corners.cuts:
            return piece
        rows, count = np.append(piece.members, np.abs(piece.tree) - 1), len(piece.members)
        first_cut = certificate_layout(self._lifted).rows
        rows, selections = numbered_in_piece(rows, first_cut, self._corners.cuts)
        tree = (np.sign(piece.tree) * (rows[count:] + 1)).astype(piece.tree.dtype)
        members = rows[:count].astype(piece.members.dtype)
        return (*piece._replace(tree=tree, members=members), *selections)

    def _rows_of(self, asset: int, point: float) -> list[int]:
        """Those of the two halves at this point."""
        lifted, known = self._lifted, len(self._corners.cuts)
        keys = [as_selection(asset, point, side).key for side in (0, 1)]
        if keys[0] not in self._rows_of_cuts:
            below, above = self._region.holes_at(np.array([point]), np.array([asset]))[:, 0]
            rows = lifted.along(np.outer([-1, 1], np.arange(lifted.form.assets) == asset))
            cuts = [
                Cut(
                    row / lifted.reach,
                    end / lifted.reach,
                    False,
                    2.0**-44 * (1 + abs(end) / lifted.reach),
                    as_selection(asset, point, side),
                )
                for side, (row, end) in enumerate(zip(rows, (-below, above)))
            ]
            rows = self._add_cuts(cuts)
            self._explorer.put_to_sleep(np.array(rows))
            self._halves |= {row: (asset, point, side) for side, row in enumerate(rows)}
        return [self._rows_of_cuts[key] for key in keys]

    def _split_at(self, weights: Floats) -> bool:
        """Returns whether one of them lies in a hole that the node at hand has yet to leave out."""
        if not self._region.needs_rounding:
            return False
        path = Path(*self._with_its_path((np.arange(0), self._explorer.kept_rows))[2:] or ROOT)
        weights = weights.clip(*path.box(self._region))
        if split := worst_fraction(self._region, weights, self._lifted.sizes):
            rows = self._rows_of(split.asset, split.point)
            self._explorer.split(*(rows[::-1] if split.is_nearer_above else rows))
            self._other_work += _WORK_OF_A_SPLIT
        return split is not None

    @property
    def _has_no_room_for_cuts(self) -> bool:
        """For those of one more conflict."""
        return len(self._corners.cuts) >= self._most_cuts

    def _add_cuts(self, cuts: Iterable[Cut]) -> list[int]:
        """Returns their rows, whether they are new or not."""
        rows, corners = [], self._corners
        for cut in cuts:
            if (key := cut.origin.key) not in self._rows_of_cuts:
                self._rows_of_cuts[key] = corners.add_cut(cut)
            rows.append(self._rows_of_cuts[key])
        if rows:
            self._tighten(self._explorer.level)
            self._explorer.include(np.array(rows))
        return rows

    def _follow_witness(self) -> Verdict:
        mixture, known = self._corners.in_lifted(self._explorer.witness), len(self._corners.cuts)
        level, margin = self._explorer.level, 2 * SINGLE_PRECISION
        self._add_cuts(broken_cuts(self._lifted, mixture, level, margin))
        if len(self._corners.cuts) > known:
            return Verdict.PAUSED
        if self._split_at(self._lifted.weights(mixture)):
            return Verdict.BRANCH
        self._search.polish_from(self._lifted.weights(mixture), kicks=4)
        # If that raises no level, it was single precision that made the witness look good.
        return Verdict.PAUSED if self._is_behind() else Verdict.STUCK

    def _is_behind(self) -> bool:
        """Whether a better portfolio has raised the level to refute."""
        return self._incumbent.threshold > self._explorer.level

    def _get_unstuck(self) -> bool:
        """Get a conflict or a better portfolio from the rows that the node keeps, or branch."""
        explorer, stop = self._explorer, self._search.stop
        node = explorer.level, [rows.tolist() for rows in explorer.open_nodes()[-1]]
        self._lps_solved = self._lps_solved + 1 if node == self._stuck_at else 0
        self._stuck_at, positions = node, None
        if self._lps_solved <= _LPS_PER_NODE:
            corners, is_kept = self._corners, explorer.shares() < 0.5
            halves = [
                corners.cuts[row - corners.layout.cuts.first]
                for row in self._halves
                if is_kept[row]
            ]
            found = solve_node_lp(corners, is_kept, halves, explorer.level, stop)
            if not isinstance(found, Infeasibility):
                if self._split_at(found):
                    return True
                self._incumbent.offer(found)
                positions = self._lifted.positions(found)
                if self._incumbent.form.violation(found) < TOLERANCE:
                    self._search.polish_from(found, kicks=2)
            elif self._add_conflict(found):
                return True
        return bool(stop[0]) or self._is_behind() or explorer.branch(positions)

    def _add_conflict(self, found: Infeasibility) -> bool:
        multipliers, cuts = found
        for row, (_, multiplier) in zip(self._add_cuts(cut for cut, _ in cuts), cuts, strict=True):
            multipliers[row] += multiplier
        return self._explorer.add_conflict(self._corners.with_upper_bounds(multipliers))
