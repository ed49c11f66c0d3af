"""One worker's part in a tree of conflicts: an explorer, cuts for it, and help if it is stuck."""

from collections.abc import Iterable

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.expression import TOLERANCE
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.conflicts.explorer import Decisions, Explorer
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.conflicts.node_lp import Infeasibility, solve_node_lp
from solvers.tight.conflicts.witness import SINGLE_PRECISION
from solvers.tight.cvar_cuts import broken_cuts, first_cuts
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut
from solvers.tight.records.numbering import certificate_layout
from solvers.tight.records.selections import numbered_in_piece
from solvers.tight.schedule.messages import Assignment, Explored
from solvers.tight.search.local import Searcher

# Rounds without progress before the first branching: at the root, and in a subtree taken over.
_ROOT_PATIENCE, _PATIENCE = 8, 3
_LPS_PER_NODE, _MOST_CUTS, _WORK_OF_A_CUT = 50, 768, 2 * 10**6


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
        self._begin(first, conflicts_taped)

    @property
    def conflicts_taped(self) -> int:
        return self._explorer.conflicts_taped

    def take_lead(self) -> Floats | None:
        shares = self._explorer.take_lead()
        return None if shares is None else -shares[self._corners.layout.scenarios.part]

    def explore(self, assignment: Assignment, work: int) -> Explored:
        if self._has_no_room_for_cuts:
            self._begin(assignment, self.conflicts_taped)
        explorer, corners = self._explorer, self._corners
        if assignment.level > explorer.level:
            explorer.tighten(corners.at_level(assignment.level))
        if assignment.subtree is None:
            explorer.retain(assignment.retained)
        else:
            decisions = Decisions(*assignment.subtree)
            explorer.take(decisions, _PATIENCE if len(decisions.kept) else _ROOT_PATIENCE)
        verdict = explorer.explore(work)
        if verdict is Verdict.REACHES_LEVEL:
            verdict = self._follow_witness()
        undecided = verdict is Verdict.STUCK and not self._get_unstuck()
        explored = explorer.report(corners.certificate_rows)
        if self._lifted.cvars and explored.piece:
            piece, first_cut = TreePiece(*explored.piece), certificate_layout(self._lifted).rows
            members, selections = numbered_in_piece(piece.members, first_cut, corners.cuts)
            explored = explored._replace(piece=(*piece._replace(members=members), *selections))
        return explored._replace(
            work=explored.work + _WORK_OF_A_CUT * len(self._lifted.cvars),
            undecided=undecided,
            out_of_room=verdict is Verdict.OUT_OF_ROOM or self._has_no_room_for_cuts,
        )

    def _begin(self, assignment: Assignment, conflicts_taped: int) -> None:
        """Cuts go into corners of its own, and so start anew with its explorer."""
        if self._lifted.cvars:
            self._corners = Corners(self._lifted, _MOST_CUTS + 2 * self._lifted.corners)
        problem, search = self._corners.at_level(assignment.level), self._search
        rows, recording = assignment.first_rows, assignment.recording
        self._explorer = Explorer(
            problem, rows, search.seed, search.stop, recording, conflicts_taped
        )
        self._rows_of_cuts: dict[tuple[int, bytes], int] = {}
        self._add_cuts(first_cuts(self._lifted))

    @property
    def _has_no_room_for_cuts(self) -> bool:
        """For those of one more conflict."""
        return len(self._corners.cuts) >= _MOST_CUTS

    def _add_cuts(self, cuts: Iterable[Cut]) -> list[int]:
        """Returns their rows, whether they are new or not."""
        rows, corners = [], self._corners
        for cut in cuts:
            if (key := cut.origin.key) not in self._rows_of_cuts:
                self._rows_of_cuts[key] = corners.add_cut(cut)
            rows.append(self._rows_of_cuts[key])
        if rows:
            self._explorer.tighten(corners.at_level(self._explorer.level))
            self._explorer.include(np.array(rows))
        return rows

    def _follow_witness(self) -> Verdict:
        mixture, known = self._corners.in_lifted(self._explorer.witness), len(self._corners.cuts)
        level, margin = self._explorer.level, 2 * SINGLE_PRECISION
        self._add_cuts(broken_cuts(self._lifted, mixture, level, margin))
        if len(self._corners.cuts) > known:
            return Verdict.PAUSED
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
            found = solve_node_lp(self._corners, explorer.shares() < 0.5, explorer.level, stop)
            if not isinstance(found, Infeasibility):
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
