"""One worker's part in a proof by conflicts: an explorer for each tree, and help if it is stuck."""

from collections.abc import Callable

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

    def __init__(self, corners: Callable[[], Corners], search: Searcher, gap: float) -> None:
        self._get_corners, self._search, self._gap = corners, search, gap
        self._incumbent = search.incumbent
        self._explorers: dict[int, Explorer] = {}
        self._lps_solved: dict[int, tuple[object, int]] = {}  # by tree: at which node, how many

    @property
    def _corners(self) -> Corners:
        """Not before they are needed: they take as much memory as the scenarios."""
        return self._get_corners()

    def forget_all_but(self, trees: tuple[int, ...]) -> None:
        self._explorers = {tree: own for tree, own in self._explorers.items() if tree in trees}

    def take_lead(self) -> Floats | None:
        explorer = (
            self._explorers[min(self._explorers)] if self._explorers else None
        )  # the main tree's
        shares = explorer.take_lead() if explorer else None
        return None if shares is None else -shares[self._corners.layout.scenarios.part]

    def explore(self, assignment: Assignment, work: int) -> Explored:
        explorer = self._ready_for(assignment)
        work_before, counts_before = explorer.work, explorer.counts
        verdict = explorer.explore(work)
        if verdict is Verdict.REACHES_LEVEL:
            self._search.polish_from(self._corners.weights(explorer.witness), kicks=4)
            # If that raises no level, it was single precision that made the witness look good.
            verdict = verdict if self._is_behind(explorer) else Verdict.STUCK
        undecided = verdict is Verdict.STUCK and not self._get_unstuck(assignment.tree, explorer)
        piece = explorer.piece(self._corners.certificate_rows) if assignment.recording else None
        return Explored(
            open_nodes=list(explorer.open_nodes()),
            piece=piece if piece and len(piece.tree) else None,
            work=explorer.work - work_before,
            counts=explorer.counts - counts_before,
            out_of_room=verdict is Verdict.OUT_OF_ROOM,
            undecided=undecided,
        )

    def _ready_for(self, assignment: Assignment) -> Explorer:
        _, tree, level, subtree, retained, first_rows, recording = assignment
        if tree not in self._explorers:
            problem, seed, stop = (
                self._corners.at_level(level),
                self._search.seed,
                self._search.stop,
            )
            self._explorers[tree] = Explorer(problem, first_rows, seed, stop, recording)
        explorer = self._explorers[tree]
        if level > explorer.level:
            explorer.raise_level(self._corners.at_level(level))
        if subtree is None:
            explorer.retain(retained)
        else:
            decisions = Decisions(*subtree)
            explorer.take(decisions, _PATIENCE if len(decisions.kept) else _ROOT_PATIENCE)
        return explorer

    def _is_behind(self, explorer: Explorer) -> bool:
        """Whether a better portfolio has raised the level to refute."""
        return self._incumbent.threshold(self._gap) > explorer.level

    def _get_unstuck(self, tree: int, explorer: Explorer) -> bool:
        """Get a conflict or a better portfolio from the rows that the node keeps, or branch."""
        corners, stop = self._corners, self._search.stop
        node = explorer.level, [rows.tolist() for rows in explorer.open_nodes()[-1]]
        last_node, solved = self._lps_solved.get(tree, (None, 0))
        solved = solved + 1 if node == last_node else 0
        self._lps_solved[tree] = node, solved
        kept, positions = explorer.shares() < 0.5, None
        if kept[corners.layout.scenarios.part].any() and solved <= _LPS_PER_NODE:
            weights, multipliers = solve_node_lp(corners, kept, explorer.level, stop)
            if weights is not None:
                self._incumbent.offer(weights)
                positions = corners.lifted.positions(weights)
                if self._incumbent.problem.violation(weights) < TOLERANCE:
                    self._search.polish_from(weights, kicks=2)
            elif explorer.add_conflict(multipliers):
                return True
        return bool(stop[0]) or self._is_behind(explorer) or explorer.branch(positions)
