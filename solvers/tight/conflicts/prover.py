"""One worker's part in a tree of conflicts: an explorer, cuts for it, and help if it is stuck."""

from solvers.model.arrays import Floats
from solvers.model.expression import TOLERANCE
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.conflicts.cuts import FoundRows
from solvers.tight.conflicts.explorer import Decisions, Explorer
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.conflicts.node_lp import Infeasibility, solve_node_lp
from solvers.tight.conflicts.witness import SINGLE_PRECISION
from solvers.tight.cvar_cuts import broken_cuts, first_cuts, work_of_cuts
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.schedule.messages import Assignment, Explored, Subtree
from solvers.tight.search.local import Searcher
from solvers.tight.splits import Split

# Rounds without progress before the first branching: at the root, and in a subtree taken over.
_ROOT_PATIENCE, _PATIENCE = 8, 3
_LPS_PER_NODE, _MOST_CUTS, _WORK_OF_A_SPLIT = 50, 768, 10**6
_WORK_OF_AN_LP = 3 * 10**6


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
        self._is_rounded = self._incumbent.form.constraints.needs_rounding
        self._work = self._next_search = 0  # so far; and when one is due from weights in a hole
        self._begin(first, conflicts_taped)

    @property
    def conflicts_taped(self) -> int:
        return self._explorer.conflicts_taped

    def take_lead(self) -> Floats | None:
        shares = self._explorer.take_lead()
        return None if shares is None else -shares[self._corners.layout.scenarios.part]

    def explore(self, assignment: Assignment, work: int) -> Explored:
        if assignment.subtree and self._has_no_room(_rows_for(assignment.subtree)):
            self._begin(assignment, self.conflicts_taped)
        explorer, found = self._explorer, self._found
        if assignment.level > explorer.level:
            explorer.tighten(self._corners.at_level(assignment.level))
        if assignment.subtree is None:
            explorer.retain(assignment.retained)
        else:
            decisions = found.decisions(assignment.subtree)
            explorer.take(decisions, _PATIENCE if len(decisions.kept) else _ROOT_PATIENCE)
        verdict, before = Verdict.GO_ON, self._work
        while verdict is Verdict.GO_ON and not self._has_no_room():
            verdict = explorer.explore(before + work - self._work - explorer.work)
            if verdict is Verdict.REACHES_LEVEL:
                verdict = self._follow_witness()
        undecided = verdict is Verdict.STUCK and not self._get_unstuck()
        explored = explorer.report(self._corners.certificate_rows)
        self._work += explored.work
        return explored._replace(
            open_nodes=[found.subtree(Decisions(*own)) for own in explored.open_nodes],
            piece=explored.piece and found.spelled_out(TreePiece(*explored.piece)),
            work=self._work - before,
            undecided=undecided,
            out_of_room=verdict is Verdict.OUT_OF_ROOM or self._has_no_room(),
        )

    def _begin(self, assignment: Assignment, conflicts_taped: int) -> None:
        """Cuts go into corners of its own, and so start anew with its explorer."""
        lifted, search = self._lifted, self._search
        self._most_cuts = _MOST_CUTS + _rows_for(assignment.subtree or ())
        if lifted.cvars or self._is_rounded:
            self._corners = Corners(lifted, self._most_cuts + 2 * lifted.corners, self._is_rounded)
        problem = self._corners.at_level(assignment.level)
        rows, recording = assignment.first_rows, assignment.recording
        self._explorer = Explorer(
            problem, rows, search.seed, search.stop, recording, conflicts_taped
        )
        self._found = FoundRows(self._corners, self._explorer)
        self._found.add(first_cuts(lifted))
        if self._is_rounded:
            coarse = self._incumbent.splitter.coarse(self._incumbent.reference)
            self._explorer.split_first([*map(self._halves, coarse)])

    def _has_no_room(self, wanted: int = 0) -> bool:
        """For this many cuts, and then for those of one more conflict."""
        return len(self._corners.cuts) + wanted >= self._most_cuts

    def _halves(self, split: Split) -> list[int]:
        """Their rows, the nearer first."""
        rows = self._found.halves(split.asset, split.point)
        return [rows[side] for side in split.sides]

    def _follow_witness(self) -> Verdict:
        mixture, known = self._corners.in_lifted(self._explorer.witness), len(self._corners.cuts)
        level, margin = self._explorer.level, 2 * SINGLE_PRECISION
        self._work += work_of_cuts(self._lifted)
        self._found.add(broken_cuts(self._lifted, mixture, level, margin))
        if len(self._corners.cuts) > known:
            return Verdict.GO_ON
        weights = self._lifted.weights(mixture)
        if self._split_at(weights):
            return Verdict.PAUSED if self._is_behind() else Verdict.GO_ON
        self._search.polish_from(weights, kicks=4)
        # If that raises no level, it was single precision that made the witness look good.
        return Verdict.PAUSED if self._is_behind() else Verdict.STUCK

    def _split_at(self, weights: Floats) -> bool:
        """Split the node at hand, if one of these weights is in a hole that it still has.

        Now and then it searches from them too, for about half as long as the tree takes.
        """
        if not self._is_rounded:
            return False
        (lower, upper), search = self._found.box(), self._search
        split = self._incumbent.splitter.at(weights.clip(lower, upper))
        if split is None or (lower > upper).any():  # an empty box is the LP's to refute
            return False
        self._explorer.split(*self._halves(split))
        self._work += _WORK_OF_A_SPLIT
        if self._work >= self._next_search:
            before = search.work
            search.polish_from(weights, kicks=2)
            self._next_search = self._work + 2 * (search.work - before)
        return True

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
            self._work += _WORK_OF_AN_LP + 3 * work_of_cuts(self._lifted)
            kept, halves = explorer.shares() < 0.5, self._found.halves_in_force()
            found = solve_node_lp(self._corners, kept, halves, explorer.level, stop)
            if not isinstance(found, Infeasibility):
                # Too many holdings come first, or each choice of steps would have to find that out.
                is_few = self._lifted.form.constraints.violation(found) < TOLERANCE
                if is_few and self._split_at(found):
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
        for row, (_, multiplier) in zip(self._found.add(cut for cut, _ in cuts), cuts, strict=True):
            multipliers[row] += multiplier
        return self._explorer.add_conflict(self._corners.with_upper_bounds(multipliers))


def _rows_for(subtree: Subtree) -> int:
    """Two for each split on the way to it. Its path follows its decisions, if it has one."""
    return 2 * len(subtree[-1]) if len(subtree) > len(Decisions._fields) else 0
