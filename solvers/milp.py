"""The paper's full MILP in SCIP."""

from dataclasses import dataclass
from typing import ClassVar

from solvers.big_m import BigMModel, exact_weights, within_precision
from solvers.budget import Budget
from solvers.method import Outcome, unit_free
from solvers.problem import Problem


@dataclass(frozen=True)
class Milp:
    """The baseline: one binary a scenario, a single big M, and SCIP's default settings."""

    cuts: bool = True

    maximizes_return: ClassVar[bool] = True

    @within_precision
    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        milp = BigMModel(problem, problem.region, budget, self.cuts)
        milp.add_scenarios(range(problem.scenarios), exactly=problem.max_var is None)
        if problem.max_var is None:
            milp.maximize_quantile()
        else:
            milp.maximize_mean(-problem.max_var)
        milp.model.setParam("limits/gap", budget.gap)

        status = milp.solve()
        if status == "infeasible":
            return Outcome(infeasible=True)
        weights = None
        if milp.model.getNSols():
            weights = exact_weights(problem, milp.weights(), milp.dropped())
        ceiling = milp.model.getDualbound()
        bound = ceiling if problem.max_var is not None else -ceiling
        proved = not milp.model.isInfinity(abs(ceiling))
        return Outcome(weights, bound if proved else None, timed_out=status == "timelimit")
