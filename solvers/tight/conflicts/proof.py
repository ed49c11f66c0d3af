"""The proof by conflicts, as the schedule sees it."""

from functools import cached_property

import numpy as np

from solvers.model.arrays import Indices
from solvers.tight.conflicts import screening
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.conflicts.explorer import Decisions
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.conflicts.prover import ConflictProver
from solvers.tight.incumbent import Incumbent
from solvers.tight.schedule.anytime_bound import SteppingBound
from solvers.tight.schedule.messages import Assignment
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.refutation import Refutation
from solvers.tight.search.local import Searcher


class ConflictProof(ProofKind):
    """It takes any mandate. Its cost grows steeply with the tail, and slowly with the assets."""

    name, subtree_dtypes = "conflicts", (np.int64, np.int64, np.int64, np.float64, np.int64)

    @cached_property
    def corners(self) -> Corners:
        """Not before they are needed: they take as much memory as the scenarios."""
        return Corners(self.lifted)

    def anytime_bound(self, ceiling: float, target: float, allowance: float) -> SteppingBound:
        return SteppingBound(ceiling, step=(ceiling - target) / 4, closest=0.02 * allowance)

    def first_rows(self, incumbent: Incumbent) -> Indices:
        """The worst scenarios of the incumbent, more where many bind, and of other local optima."""
        tails, region, weights = self.lifted.tails, self.lifted.region, incumbent.reference
        mixture = self.lifted.lift(weights)
        free = np.count_nonzero((mixture > region.lower + 1e-9) & (mixture < region.upper - 1e-9))
        worst = [tails.worst(tails.slacks(weights), 2, 4 * int(free) + 4)]
        worst += [tails.worst(tails.slacks(own), 2) for own in incumbent.local_optima]
        return np.union1d(np.concatenate(worst), self.corners.constraints_near(mixture))

    def roots(self, tree: Refutation) -> tuple[list[Decisions], TreePiece | None]:
        """It drops the scenarios that no portfolio can keep at the level."""
        lifted, tails = self.lifted, self.lifted.tails
        rows = tree.first_rows[tree.first_rows < tails.count]
        # Screening sorts each row, and is needless where a known portfolio keeps it.
        levels = tree.level * self.corners.on_level[rows]
        rows = rows[tails.slacks(tree.incumbent.reference)[rows] < levels]
        lost = rows[screening.best_slacks(lifted, rows, tree.level) < 0]
        lost = lost[np.unique(tails.owners[lost], return_index=True)[1]]
        is_recorded = tree.journal and len(lost)
        piece = screening.proof_of_losses(lifted, lost, tree.level) if is_recorded else None
        fits = screening.count_fitting(lifted, lost) == len(lost)
        return [Decisions(dropped=lost, kept=lost[:0])] if fits else [], piece

    def prover(self, search: Searcher, assignment: Assignment) -> ConflictProver:
        return ConflictProver(self.corners, search, assignment)

    def probe(self, search: Searcher, work: int) -> None:
        """Go through the top of a tree, only for the portfolios that turn up in it."""
        best, root = search.incumbent, Decisions(np.arange(0), np.arange(0))
        level = max(best.threshold, self.lifted.any_level)
        task = Assignment(self.name, 0, level, root, 1, self.first_rows(best), False)
        prover = self.prover(search, task)
        while work > 0 and not search.stop[0]:
            found = prover.explore(task, work)
            if found.undecided or found.out_of_room or not found.open_nodes:
                return
            work, level = work - found.work, max(level, best.threshold)
            task = task._replace(level=level, subtree=None, retained=len(found.open_nodes))
