"""The proof by conflicts, as the schedule sees it."""

from functools import cached_property
from typing import Any

import numpy as np

from solvers.model.arrays import Indices
from solvers.tight.conflicts import screening
from solvers.tight.conflicts.explorer import Decisions
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.conflicts.prover import ConflictProver
from solvers.tight.incumbent import Incumbent
from solvers.tight.schedule.messages import Subtree
from solvers.tight.schedule.proof_kind import ProofKind, Roots
from solvers.tight.schedule.stepping_bound import SteppingBound
from solvers.tight.search.local import Searcher


class ConflictProof(ProofKind):
    """It takes any mandate. Its cost grows steeply with the tail, and slowly with the assets."""

    name = "conflicts"

    @cached_property
    def corners(self) -> Corners:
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

    def roots(
        self, incumbent: Incumbent, level: float, first_rows: Indices, recording: bool
    ) -> Roots:
        """It drops the scenarios in which no portfolio can reach the level."""
        problem, layout = self.lifted.problem, self.corners.layout
        is_first = np.zeros(layout.rows, dtype=bool)
        is_first[first_rows] = True
        rows, scenarios = layout.scenarios.numbers, np.flatnonzero(is_first[layout.scenarios.part])
        floor = level if problem.max_var is None else -problem.max_var
        # Screening sorts each row, and is needless where a known portfolio reaches the level.
        known = self.lifted.lift(incumbent.reference)
        scenarios = scenarios[problem.returns[scenarios] @ known < floor]
        lost = scenarios[screening.best_outcomes(problem, scenarios) < floor]
        piece = screening.proof_of_losses(problem, lost, floor) if recording and len(lost) else None
        fits = problem.risk.masses[lost].sum() <= problem.risk.tail_mass
        return Roots([Decisions(dropped=rows[lost], kept=rows[:0])] if fits else [], piece)

    def restored(self, saved: list[list[Any]]) -> Subtree:
        return Decisions(*(np.array(rows, dtype=np.int64) for rows in saved))

    def prover(self, search: Searcher, gap: float) -> ConflictProver:
        return ConflictProver(lambda: self.corners, search, gap)
