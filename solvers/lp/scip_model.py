"""The big-M model in SCIP, shared by `milp`, `alg1` and `alg12`."""

from typing import Any

import numpy as np
from pyscipopt.scip import Expr, ExprCons, Term

from solvers.lp import scip
from solvers.lp.big_m import big_m
from solvers.lp.extremes import load_into_scip
from solvers.lp.formulations import Formulation
from solvers.lp.weight_model import ProblemModel
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget
from solvers.model.problem import Problem


class ScipModel:
    """A scenario with an M of zero gets a row but no binary: it must be kept."""

    def __init__(
        self,
        problem: Problem,
        formulation: Formulation,
        budget: Budget,
        settings: scip.Scip,
        with_target: bool = True,
    ) -> None:
        self._problem, self._budget = problem, budget
        with budget.phase("build"):
            self.model = model = settings.new_model()
            self._linear = linear = ProblemModel(problem, with_target)
            columns = load_into_scip(model, linear)
            self.weight_columns = columns[: problem.assets]
            self._terms = [Term(column) for column in columns[: len(linear.means)]]
            lowest, highest = formulation.levels
            if settings.lazy_rows and highest == np.inf:
                highest = big_m(problem)  # or the first LP, without any row, would be unbounded
            self._level = model.addVar(lb=lowest, ub=highest)
            self._add_scenarios(formulation, settings.lazy_rows)
            # Where the level is fixed, the mean is maximised.
            objective = self._dot(linear.means) if lowest == highest else self._level
            model.setObjective(objective, "maximize")

    def solve(self) -> str:
        with self._budget.phase("milp"):
            status = scip.optimize(self.model, self._budget.remaining)
        self._budget.counts["nodes"] += self.model.getNTotalNodes()
        return scip.ending(status)

    def weights(self) -> Floats:
        return np.array([self.model.getVal(weight) for weight in self.weight_columns])

    def dropped(self) -> Indices:
        chosen = [j for j, excused in self._excused.items() if self.model.getVal(excused) > 0.5]
        return np.array(chosen, dtype=np.int64)

    def _add_scenarios(self, formulation: Formulation, lazy: bool) -> None:
        self._excused: dict[int, Any] = {}
        for scenario, own_m in zip(formulation.scenarios.tolist(), formulation.big_ms, strict=True):
            self._budget.check()
            row = self._dot(self._linear.returns[scenario])
            row += -self._level
            if own_m:
                excused = self._excused[scenario] = self.model.addVar(vtype="B")
                row += float(own_m) * excused
            self.model.addCons(row >= 0, initial=not lazy, propagate=not lazy, removable=lazy)
        if self._excused:
            masses = self._problem.masses.tolist()
            dropped = Expr({Term(own): masses[j] for j, own in self._excused.items()})
            self.model.addCons(ExprCons(dropped, *formulation.drops))

    def _dot(self, coefficients: Floats) -> Any:
        # Many times faster than summing products term by term.
        return Expr(dict(zip(self._terms, coefficients.tolist(), strict=True)))
