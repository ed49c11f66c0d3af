"""The full MILP in SCIP."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from solvers.lp.big_m import within_precision
from solvers.lp.fixed_tail import exact_weights
from solvers.lp.formulations import formulate
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel
from solvers.lp.scip_trace import traced
from solvers.model.budget import Budget
from solvers.model.checks import checked_flag
from solvers.model.method import Outcome, unit_free
from solvers.model.problem import Problem
from solvers.model.terms import ALL_TERMS


@dataclass(frozen=True)
class Milp:
    """The baseline: one binary a scenario.

    Args:
        cuts: Turns SCIP's cutting planes on or off, whatever the setting says.
        settings: The name of a setting of SCIP.
        parameters: Any of SCIP's parameters, by name.
        strong: A big M for each scenario, in place of the paper's single one.
    """

    cuts: bool | None = None
    settings: str = "lean"
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    strong: bool = False

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = ALL_TERMS

    def __post_init__(self) -> None:
        checked_flag("strong", self.strong)
        Scip(self.settings, self.cuts, self.parameters).check()

    @within_precision
    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        scip = Scip(self.settings, self.cuts, self.parameters)
        milp = ScipModel(problem, formulate(problem, self.strong), budget, scip)
        milp.model.setParam("limits/gap", budget.gap)

        sign = -1.0 if problem.max_var is None else 1.0
        with traced(milp.model, milp.weight_columns, budget, sign):
            ending = milp.solve()
        if ending == "infeasible":
            return Outcome(infeasible=True)
        weights = None
        if milp.model.getNSols():
            weights = exact_weights(problem, milp.weights(), milp.dropped())
        ceiling = milp.model.getDualbound()
        proved = not milp.model.isInfinity(abs(ceiling))
        return Outcome(weights, sign * ceiling if proved else None, timed_out=ending == "stopped")
