"""The proof by boxes, as the schedule sees it."""

import numpy as np

from solvers.model.arrays import Floats
from solvers.tight.boxes.count import HALF
from solvers.tight.boxes.frame import choose_frame
from solvers.tight.boxes.prover import WORK_OF_A_CELL, Box, BoxProver, lowest_level
from solvers.tight.boxes.table import MOST_AXES, walls_of
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.records.journal import Piece
from solvers.tight.schedule.anytime_bound import TRIVIAL_WORK
from solvers.tight.schedule.messages import SECOND, Assignment
from solvers.tight.schedule.planned_bound import PlannedBound
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.refutation import Refutation
from solvers.tight.search.local import Searcher

_MOST_SCENARIOS_FOR_A_FRAME, _FEW_CORNERS = 5000, 10


class BoxProof(ProofKind):
    """Its cost grows about threefold with each asset, and hardly with the tail.

    It knows nothing of steps and holdings, so it refutes no level under the optimum without them.
    """

    name, subtree_dtypes = "boxes", (np.float64, np.float32)
    anytime_share, attempts_give_leads = 0.1, True

    def __init__(self, lifted: Lifted) -> None:
        super().__init__(lifted.convex())
        self.is_relaxed = not lifted.stated.constraints.is_convex
        self._setting_up = WORK_OF_A_CELL * self.lifted.tails.count * self.lifted.corners
        self.head_start = max(SECOND // 5, 2 * self._setting_up)
        # On a large table the others take long to start, and several times the memory.
        self.unrivalled = max(self.head_start, 120 * self._setting_up)

    @staticmethod
    def suits(lifted: Lifted) -> bool:
        has_room = 1 < lifted.corners <= MOST_AXES + 1 and lifted.spare > 1e-9
        return has_room and bool(lifted.tails.blocks)

    def anytime_bound(self, ceiling: float, target: float, allowance: float) -> PlannedBound:
        return PlannedBound(
            ceiling,
            step=1.4 if self.lifted.corners <= _FEW_CORNERS else 0.7,
            last_work=max(TRIVIAL_WORK, self._setting_up),
            overhead=self._setting_up,
            allowance=allowance,
            exponents=(1.8, 6.0),
            closest=1.1,
        )

    def lowest_level(self, incumbent: Incumbent, is_first: bool) -> float:
        return lowest_level(incumbent, is_first)

    def roots(self, tree: Refutation) -> tuple[list[Box], Piece]:
        frame = self._frame(tree.incumbent.continuous, tree.level)
        extent = np.zeros((3, len(frame)), dtype=np.float32)
        extent[HALF] = 1.0
        return [Box(frame, extent)], (frame.ravel(), np.array([len(frame)]))

    def prover(self, search: Searcher, assignment: Assignment) -> BoxProver:
        assert assignment.subtree is not None
        return BoxProver(search, Box(*assignment.subtree).frame, assignment.level)

    def _frame(self, incumbent: Incumbent, level: float) -> Floats:
        lifted, weights, near, depths = self.lifted, incumbent.reference, [], []
        slacks = lifted.tails.slacks(weights)
        bad = lifted.tails.worst_by_block(slacks, 3, 10 * lifted.corners)
        for (block, span), worst in zip(lifted.tails, bad, strict=True):
            rows = worst[len(worst) // 9 :: 1 + len(worst) // _MOST_SCENARIOS_FOR_A_FRAME]
            near.append(lifted.spare * lifted.rows_of(block, rows - span.first))
            usual = np.median(slacks[span.part][:: 1 + span.size // _MOST_SCENARIOS_FOR_A_FRAME])
            depths.append(max(abs(usual - slacks[worst[len(worst) // 3]]), 0.01))
        centre = (lifted.lift(weights) - lifted.region.lower) / lifted.spare
        return choose_frame(centre, np.vstack(near), walls_of(lifted, level), max(depths))
