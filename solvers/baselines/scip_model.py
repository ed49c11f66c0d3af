"""The big-M model in SCIP, shared by `milp`, `alg1` and `alg12`."""

from typing import Any

import numpy as np
from pyscipopt import quicksum
from pyscipopt.scip import Expr, ExprCons, Term

from solvers.arrays import Floats, Indices
from solvers.baselines import scip
from solvers.baselines.formulations import Formulation
from solvers.big_m import big_m
from solvers.budget import Budget
from solvers.problem import Problem
from solvers.region import Region


class ScipModel:
    """A scenario with an M of zero gets a row but no binary: it must be kept."""

    def __init__(
        self,
        problem: Problem,
        region: Region,
        formulation: Formulation,
        budget: Budget,
        settings: scip.Scip,
    ) -> None:
        self._problem, self._budget = problem, budget
        with budget.phase("build"):
            self.model = model = settings.new_model()
            bounds = zip(region.lower, region.upper, strict=True)
            self._weights = [model.addVar(lb=lower, ub=upper) for lower, upper in bounds]
            self._terms = [Term(weight) for weight in self._weights]
            lowest, highest = formulation.levels
            if settings.lazy_rows and highest == np.inf:
                highest = big_m(problem)  # or the first LP, without any row, would be unbounded
            self._level = model.addVar(lb=lowest, ub=highest)
            model.addCons(quicksum(self._weights) == 1)
            for row, floor in zip(region.rows, region.floors, strict=True):
                model.addCons(self._dot(row) >= floor)
            self._add_scenarios(formulation, settings.lazy_rows)
            # Where the level is fixed, the mean is maximised.
            objective = self._dot(problem.means) if lowest == highest else self._level
            model.setObjective(objective, "maximize")

    def solve(self) -> str:
        with self._budget.phase("milp"):
            status = scip.optimize(self.model, self._budget.remaining)
        self._budget.counts["nodes"] += self.model.getNTotalNodes()
        return scip.ending(status)

    def weights(self) -> Floats:
        return np.array([self.model.getVal(weight) for weight in self._weights])

    def dropped(self) -> Indices:
        chosen = [j for j, excused in self._excused.items() if self.model.getVal(excused) > 0.5]
        return np.array(chosen, dtype=np.int64)

    def _add_scenarios(self, formulation: Formulation, lazy: bool) -> None:
        self._excused: dict[int, Any] = {}
        for scenario, own_m in zip(formulation.scenarios.tolist(), formulation.big_ms, strict=True):
            self._budget.check()
            row = self._dot(self._problem.returns[scenario])
            row += -self._level
            if own_m:
                excused = self._excused[scenario] = self.model.addVar(vtype="B")
                row += float(own_m) * excused
            self.model.addCons(row >= 0, initial=not lazy, propagate=not lazy, removable=lazy)
        if self._excused:
            self.model.addCons(ExprCons(quicksum(self._excused.values()), *formulation.drops))

    def _dot(self, coefficients: Floats) -> Any:
        # Many times faster than summing products term by term.
        return Expr(dict(zip(self._terms, coefficients.tolist(), strict=True)))
