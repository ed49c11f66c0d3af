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

    name, subtree_dtypes = "conflicts", (np.int64, np.int64)

    @cached_property
    def corners(self) -> Corners:
        """Not before they are needed: they take as much memory as the scenarios."""
        return Corners(self.lifted)

    def any_level(self) -> float:
        return self.corners.any_level

    def anytime_bound(self, ceiling: float, target: float, allowance: float) -> SteppingBound:
        return SteppingBound(ceiling, step=(ceiling - target) / 4, closest=0.02 * allowance)

    def first_rows(self, incumbent: Incumbent) -> Indices:
        """The worst scenarios of the incumbent, more where many bind, and of other local optima."""
        problem, corners = incumbent.problem, self.corners
        weights = incumbent.reference
        region, lifted = self.lifted.problem.region, self.lifted.lift(weights)
        free = np.count_nonzero((lifted > region.lower + 1e-9) & (lifted < region.upper - 1e-9))
        worst = [problem.worst(problem.outcomes(weights), 2, 4 * int(free) + 4)]
        worst += [problem.worst(problem.outcomes(x), 2) for x in incumbent.local_optima]
        scenario_rows = corners.layout.scenarios.numbers[np.concatenate(worst)]
        return np.union1d(scenario_rows, corners.constraints_near(lifted))

    def roots(self, tree: Refutation) -> tuple[list[Decisions], TreePiece | None]:
        """It drops the scenarios in which no portfolio can reach the level."""
        problem, rows = self.lifted.problem, self.corners.layout.scenarios.numbers
        scenarios = np.flatnonzero(np.isin(rows, tree.first_rows))
        floor = tree.level if problem.max_var is None else -problem.max_var
        # Screening sorts each row, and is needless where a known portfolio reaches the level.
        known = self.lifted.lift(tree.incumbent.reference)
        scenarios = scenarios[problem.returns[scenarios] @ known < floor]
        lost = scenarios[screening.best_outcomes(problem, scenarios) < floor]
        is_recorded = tree.journal and len(lost)
        piece = screening.proof_of_losses(self.lifted, lost, floor) if is_recorded else None
        fits = problem.risk.masses[lost].sum() <= problem.risk.tail_mass
        return [Decisions(dropped=rows[lost], kept=rows[:0])] if fits else [], piece

    def prover(self, search: Searcher, assignment: Assignment) -> ConflictProver:
        return ConflictProver(self.corners, search, assignment)
