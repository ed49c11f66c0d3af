"""Algorithm 1 of Babat, Vera and Zuluaga: a near-optimal portfolio from small MILPs."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from solvers.lp.big_m import big_m
from solvers.lp.form_model import FormModel
from solvers.lp.full_model import FullModel
from solvers.lp.portfolio_lp import PortfolioLP, Undecided
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel
from solvers.lp.weight_model import Row, entries_of
from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget, OutOfTime
from solvers.model.expression import TOLERANCE
from solvers.model.method import Outcome
from solvers.model.problem import Problem
from solvers.model.terms import CONVEX_TERMS
from solvers.reductions.normalization import unit_free


@dataclass(frozen=True)
class Alg1(Scip):
    """Lets only a few scenarios be dropped, and picks the next few by their shadow prices.

    The arguments are those of `Milp`.
    """

    takes: ClassVar = CONVEX_TERMS

    def __post_init__(self) -> None:
        self.check()

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        return near_optimal(problem, budget, self)


def near_optimal(problem: Problem, budget: Budget, scip: Scip) -> Outcome:
    milp, lp = _RestrictedMilp(problem, budget, scip), FixedTailLP(problem, budget)
    first = math.ceil(2 * risk.tail_size(problem.alpha, problem.scenarios))
    droppable = frozenset(range(min(first, problem.scenarios)))
    tried: set[frozenset[int]] = set()
    found: list[Floats] = []
    timed_out = False
    try:
        # Degenerate duals can cycle, so any repeated set ends the loop.
        while droppable not in tried:
            tried.add(droppable)
            budget.counts["iterations"] += 1
            dropped = milp.best_to_drop(droppable)
            if (weights := lp.solve(dropped)) is not None:
                found.append(weights)
                budget.record(-problem.quantile(weights), weights=weights)
                milp.watch(weights)
            droppable = frozenset(dropped.tolist()) | (set(lp.priced().tolist()) - droppable)
    except OutOfTime:
        timed_out = True
    except Undecided:
        if not found:
            raise
    return Outcome(max(found, key=problem.quantile, default=None), timed_out=timed_out)


class _RestrictedMilp:
    """Solved exactly; but of the rows that must hold, SCIP is given only those that may bind."""

    def __init__(self, problem: Problem, budget: Budget, scip: Scip) -> None:
        self._problem, self._budget, self._scip = problem, budget, scip
        self._big_m = big_m(problem.risk, problem.region)
        self._watched = np.zeros(problem.scenarios, dtype=bool)
        self.watch(np.full(problem.assets, 1 / problem.assets))

    def best_to_drop(self, droppable: frozenset[int]) -> Indices:
        problem, candidates = self._problem, np.array(sorted(droppable), dtype=np.int64)
        if len(candidates) == problem.tail:
            return candidates
        while True:
            scenarios = np.union1d(np.flatnonzero(self._watched), candidates)
            big_ms = np.where(np.isin(scenarios, candidates), self._big_m, 0.0)
            with self._budget.phase("build"):
                (model := FullModel(problem)).add_var(0, scenarios, big_ms, whole_tail=True)
            milp = ScipModel(model, self._scip, self._budget)
            ending, values, _ = milp.solve(self._budget.remaining)
            if ending == "stopped" or values is None:
                raise OutOfTime
            weights, level = values[: problem.assets], values[model.levels[0]]
            broken = problem.risk.outcomes(weights) < level - TOLERANCE
            broken[scenarios] = False
            if not broken.any():
                return model.dropped(values)[0]
            self.watch(weights)
            self._watched[np.flatnonzero(broken)[0]] = True

    def watch(self, weights: Floats) -> None:
        problem = self._problem
        self._watched[problem.worst(problem.outcomes(weights), 2, 20)] = True


class FixedTailLP:
    """The LP that remains of the MILP when y is fixed."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        model = FormModel(problem)
        self._lp, level = PortfolioLP(model, budget), (model.levels[0], -1.0)
        self._big_m, self._floors = big_m(problem.risk, problem.region), problem.risk.offsets
        rows = zip(map(entries_of, problem.returns), self._floors.tolist(), strict=True)
        self._rows = np.array(self._lp.add_rows(Row([*row, level], floor) for row, floor in rows))
        self._dropped = np.empty(0, dtype=np.int64)

    def solve(self, dropped: Indices) -> Floats | None:
        for scenarios, relief in ((self._dropped, 0.0), (dropped, self._big_m)):
            for row, floor in zip(self._rows[scenarios], self._floors[scenarios], strict=True):
                self._lp.set_sides(row, floor - relief)
        self._dropped = dropped
        return self._lp.solve()

    def priced(self) -> Indices:
        """The scenarios with a positive shadow price."""
        return np.flatnonzero(self._lp.shadow_prices()[self._rows] > 1e-9)
