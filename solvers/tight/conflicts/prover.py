"""One worker's part in a tree of conflicts: an explorer, and help if that is stuck."""

from solvers.model.arrays import Floats
from solvers.model.expression import TOLERANCE
from solvers.tight.conflicts.explorer import Decisions, Explorer
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.conflicts.node_lp import solve_node_lp
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.schedule.messages import Assignment, Explored
from solvers.tight.search.local import Searcher

# Rounds without progress before the first branching: at the root, and in a subtree taken over.
_ROOT_PATIENCE, _PATIENCE = 8, 3
_LPS_PER_NODE = 50


class ConflictProver:
    """It shares its search's incumbent, seed and flag to stop."""

    def __init__(self, corners: Corners, search: Searcher, first: Assignment) -> None:
        self._corners, self._search, self._incumbent = corners, search, search.incumbent
        problem, seed, stop = corners.at_level(first.level), search.seed, search.stop
        self._explorer = Explorer(problem, first.first_rows, seed, stop, first.recording)
        self._stuck_at: object = None
        self._lps_solved = 0  # at that node

    def take_lead(self) -> Floats | None:
        shares = self._explorer.take_lead()
        return None if shares is None else -shares[self._corners.layout.scenarios.part]

    def explore(self, assignment: Assignment, work: int) -> Explored:
        explorer = self._explorer
        if assignment.level > explorer.level:
            explorer.raise_level(self._corners.at_level(assignment.level))
        if assignment.subtree is None:
            explorer.retain(assignment.retained)
        else:
            decisions = Decisions(*assignment.subtree)
            explorer.take(decisions, _PATIENCE if len(decisions.kept) else _ROOT_PATIENCE)
        verdict = explorer.explore(work)
        if verdict is Verdict.REACHES_LEVEL:
            self._search.polish_from(self._corners.weights(explorer.witness), kicks=4)
            # If that raises no level, it was single precision that made the witness look good.
            verdict = verdict if self._is_behind() else Verdict.STUCK
        undecided = verdict is Verdict.STUCK and not self._get_unstuck()
        explored = explorer.report(self._corners.certificate_rows)
        return explored._replace(undecided=undecided, out_of_room=verdict is Verdict.OUT_OF_ROOM)

    def _is_behind(self) -> bool:
        """Whether a better portfolio has raised the level to refute."""
        return self._incumbent.threshold > self._explorer.level

    def _get_unstuck(self) -> bool:
        """Get a conflict or a better portfolio from the rows that the node keeps, or branch."""
        explorer, corners, stop = self._explorer, self._corners, self._search.stop
        node = explorer.level, [rows.tolist() for rows in explorer.open_nodes()[-1]]
        self._lps_solved = self._lps_solved + 1 if node == self._stuck_at else 0
        self._stuck_at = node
        kept, positions = explorer.shares() < 0.5, None
        if kept[corners.layout.scenarios.part].any() and self._lps_solved <= _LPS_PER_NODE:
            weights, multipliers = solve_node_lp(corners, kept, explorer.level, stop)
            if weights is not None:
                self._incumbent.offer(weights)
                positions = corners.lifted.positions(weights)
                if self._incumbent.problem.violation(weights) < TOLERANCE:
                    self._search.polish_from(weights, kicks=2)
            elif explorer.add_conflict(multipliers):
                return True
        return bool(stop[0]) or self._is_behind() or explorer.branch(positions)
