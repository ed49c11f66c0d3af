"""The paper's big-M models, shared by `milp`, `highs`, `alg1` and `alg12`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import wraps
from typing import Any, cast

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum
from pyscipopt.scip import Expr, Term

from solvers import scip
from solvers.arrays import Floats, Indices
from solvers.budget import Budget
from solvers.checks import ProblemError
from solvers.lp import PortfolioLP
from solvers.method import Outcome, Solve
from solvers.problem import Problem
from solvers.region import Region

# From about a hundred times this, SCIP and HiGHS give bounds that cut off the optimum.
_TRUSTED_SPREAD = 5e4


def return_reach(problem: Problem) -> float:
    """A strict bound on |r x|, and on the cap. With shorts it grows with the gross exposure."""
    reach = float(np.abs(problem.returns).max()) * problem.constraints.gross_exposure
    return max(reach, abs(problem.max_var or 0.0)) * 1.001 + 1e-3


def big_m(problem: Problem) -> float:
    """The single M: just over 2 max|r| without shorts, as in the paper."""
    return 2 * return_reach(problem)


def within_precision(solve: Solve) -> Solve:
    """Withhold a big-M model's proof where one return dwarfs the rest: it may then be false."""

    @wraps(solve)
    def guarded(self: object, problem: Problem, budget: Budget) -> Outcome:
        outcome = solve(self, problem, budget)
        spread = float(np.abs(problem.returns).max()) / problem.unit
        if spread <= _TRUSTED_SPREAD:
            return outcome
        message = (
            f"one return is {spread:.1g} times the typical size, too large for a proof with a "
            "big M: correct it, or use tight."
        )
        if outcome.weights is None and not outcome.timed_out:
            raise ProblemError(message)
        return replace(outcome, bound=None, message=message)

    return cast(Solve, guarded)


class BigMModel:
    """Weights x, a level v, and for each scenario j added: r_j x + M y_j >= v."""

    def __init__(self, problem: Problem, region: Region, budget: Budget, cuts: bool) -> None:
        self.model = scip.quiet_model()
        if not cuts:
            self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        self.excused: dict[int, Any] = {}
        self._problem, self._budget, self._big_m = problem, budget, big_m(problem)
        bounds = zip(region.lower, region.upper, strict=True)
        self._weights = [self.model.addVar(lb=lower, ub=upper) for lower, upper in bounds]
        self._terms = [Term(weight) for weight in self._weights]
        self.level = self.model.addVar(lb=None)
        self.model.addCons(quicksum(self._weights) == 1)
        for row, floor in zip(region.rows, region.floors, strict=True):
            self.model.addCons(self.dot(row) >= floor)

    def dot(self, coefficients: Floats) -> Any:
        # Many times faster than summing products term by term.
        return Expr(dict(zip(self._terms, coefficients.tolist(), strict=True)))

    def add_scenarios(self, scenarios: Iterable[int], exactly: bool) -> None:
        """Add their rows, and excuse exactly, or at most, k of them."""
        with self._budget.phase("build"):
            for scenario in scenarios:
                self._budget.check()
                excused = self.excused[scenario] = self.model.addVar(vtype="B")
                row = self.dot(self._problem.returns[scenario])
                row += self._big_m * excused - self.level
                self.model.addCons(row >= 0)
            count, tail = quicksum(self.excused.values()), self._problem.tail
            self.model.addCons(count == tail if exactly else count <= tail)

    def maximize_quantile(self) -> None:
        self.model.setObjective(self.level, "maximize")

    def maximize_mean(self, level: float) -> None:
        self.model.chgVarLb(self.level, level)
        self.model.chgVarUb(self.level, level)
        self.model.setObjective(self.dot(self._problem.means), "maximize")

    def solve(self) -> str:
        with self._budget.phase("milp"):
            status = scip.optimize(self.model, self._budget.remaining)
        self._budget.counts["nodes"] += self.model.getNTotalNodes()
        return scip.expect(status, "optimal", "gaplimit", "infeasible", "timelimit")

    def weights(self) -> Floats:
        return np.array([self.model.getVal(weight) for weight in self._weights])

    def dropped(self) -> Indices:
        chosen = [j for j, excused in self.excused.items() if self.model.getVal(excused) > 0.5]
        return np.array(chosen, dtype=np.int64)


class FixedTailLP:
    """The LP that remains of the MILP when y is fixed."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._lp = lp = PortfolioLP(problem.region, budget)
        self._big_m = big_m(problem)
        if problem.max_var is None:
            level = lp.add_column(-self._big_m, self._big_m, objective=1.0)
        else:
            level = lp.add_column(-problem.max_var, -problem.max_var)
            lp.set_objective(enumerate(problem.means))
        self._rows = np.array([lp.add_row(row, [(level, -1.0)]) for row in problem.returns])
        self._dropped = np.empty(0, dtype=np.int64)

    def solve(self, dropped: Indices) -> Floats | None:
        for row in self._rows[self._dropped]:
            self._lp.set_sides(row, 0.0)
        for row in self._rows[dropped]:
            self._lp.set_sides(row, -self._big_m)
        self._dropped = dropped
        return self._lp.solve()

    def priced(self) -> Indices:
        """The scenarios with a positive shadow price."""
        return np.flatnonzero(self._lp.shadow_prices()[self._rows] > 1e-9)


def exact_weights(problem: Problem, weights: Floats, dropped: Indices) -> Floats | None:
    """A MILP's portfolio, solved again with y fixed if it leans on the solver's tolerances.

    A binary that is 1e-6 off, times M, lets a kept scenario fall below the level.
    """
    kept = np.delete(problem.returns @ weights, dropped)
    above_cap = problem.max_var is not None and kept.min() < -problem.max_var - 1e-9
    if problem.region.violation(weights) < 1e-9 and not above_cap:
        return weights
    return FixedTailLP(problem, Budget()).solve(dropped)
