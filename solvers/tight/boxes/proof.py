"""The proof by boxes, as the schedule sees it."""

import numpy as np

from solvers.model.arrays import Floats
from solvers.tight.boxes.count import HALF
from solvers.tight.boxes.frame import choose_frame
from solvers.tight.boxes.prover import Box, BoxProver
from solvers.tight.boxes.table import MOST_AXES, walls_of
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifting import Lifted
from solvers.tight.parts import part_of
from solvers.tight.records.journal import Piece
from solvers.tight.schedule.anytime_bound import TRIVIAL_WORK, NarrowingBound
from solvers.tight.schedule.messages import SECOND, Assignment
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.refutation import Refutation
from solvers.tight.search.local import Searcher

_MOST_SCENARIOS_FOR_A_FRAME = 5000


class BoxProof(ProofKind):
    """Its cost grows about threefold with each asset, and hardly with the tail."""

    name, subtree_dtypes = "boxes", (np.float64, np.float32)
    head_start, anytime_share, optimism, attempts_give_leads = SECOND // 5, 0.1, 0.3, True

    @staticmethod
    def suits(lifted: Lifted) -> bool:
        """Boxes know nothing of limits on holdings."""
        problem = lifted.problem
        has_room = problem.region.lower.sum() < 1 - 1e-9
        return 1 < problem.assets <= MOST_AXES + 1 and has_room and not lifted.holdings.sides

    def any_level(self) -> float:
        if self.lifted.problem.max_var is None:
            return Corners(self.lifted).any_level
        return Corners(part_of(self.lifted, np.arange(1), 0)).any_level

    def anytime_bound(self, ceiling: float, target: float, allowance: float) -> NarrowingBound:
        axes = self.lifted.problem.assets - 1
        return NarrowingBound(
            ceiling,
            step=0.7,
            last_work=max(TRIVIAL_WORK, 100 * self.lifted.problem.returns.size),
            allowance=allowance,
            exponents=(axes / 6, axes / 3.5),
            closest=1.3,
        )

    def roots(self, tree: Refutation) -> tuple[list[Box], Piece]:
        frame = self._frame(tree.incumbent, tree.level)
        extent = np.zeros((3, len(frame)), dtype=np.float32)
        extent[HALF] = 1.0
        return [Box(frame, extent)], (frame.ravel(), np.array([len(frame)]))

    def prover(self, search: Searcher, assignment: Assignment) -> BoxProver:
        assert assignment.subtree is not None
        return BoxProver(search, Box(*assignment.subtree).frame, assignment.level)

    def _frame(self, incumbent: Incumbent, level: float) -> Floats:
        lifted, problem = self.lifted, self.lifted.problem
        weights, lower = lifted.lift(incumbent.reference), problem.region.lower
        outcomes, spare = problem.returns @ weights, 1 - lower.sum()
        worst = problem.worst(outcomes, 3, 10 * problem.assets)
        near = worst[len(worst) // 9 :: 1 + len(worst) // _MOST_SCENARIOS_FOR_A_FRAME]
        usual = np.median(outcomes[:: 1 + len(outcomes) // _MOST_SCENARIOS_FOR_A_FRAME])
        depth = max(abs(usual - outcomes[worst[len(worst) // 3]]), 0.01)
        scenarios, walls = spare * problem.returns[near], walls_of(lifted, level)
        return choose_frame((weights - lower) / spare, scenarios, walls, depth)
