"""The full MILP in SCIP."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from solvers.baselines.full_milp import Search, solve_full_milp
from solvers.lp.big_m import within_precision
from solvers.lp.full_model import FullModel
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel
from solvers.lp.scip_trace import traced
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import checked_flag
from solvers.model.method import Outcome
from solvers.model.standard_form import StandardForm
from solvers.model.terms import EVERYTHING
from solvers.reductions.normalization import unit_free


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
    takes: ClassVar = EVERYTHING

    def __post_init__(self) -> None:
        checked_flag("strong", self.strong)
        Scip(self.settings, self.cuts, self.parameters).check()

    @within_precision
    @unit_free
    def solve(self, form: StandardForm, budget: Budget) -> Outcome:
        return solve_full_milp(form, budget, self.strong, self._search)

    def _search(
        self, model: FullModel, budget: Budget, start: Floats | None, tolerance: float | None
    ) -> Search:
        # Without heuristics, a portfolio in whole steps is hardly ever found.
        needs_more = self.settings == "lean" and model.region.step is not None
        settings = "no_aggregation" if needs_more else self.settings
        milp = ScipModel(model, Scip(settings, self.cuts, self.parameters), budget)
        milp.model.setParam("limits/gap", budget.gap)
        if tolerance:
            milp.model.setParam("numerics/feastol", tolerance)
        if start is not None:
            milp.start_from(start)
        with traced(milp.model, milp.columns[: model.assets], budget, model.form.objective.sign):
            ending = milp.solve()
        return Search(ending, milp.values(), milp.ceiling())
