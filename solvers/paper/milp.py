"""The full MILP in SCIP."""

from dataclasses import dataclass

from solvers.baselines.full_milp import FullMilp
from solvers.lp.full_model import FullModel
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel, Search
from solvers.model.arrays import Floats
from solvers.model.budget import Budget


@dataclass(frozen=True)
class Milp(FullMilp, Scip):
    """The baseline: one binary a scenario.

    Args:
        cuts: Turns SCIP's cutting planes on or off, whatever the setting says.
        settings: The name of a setting of SCIP.
        parameters: Any of SCIP's parameters, by name.
        strong: A big M for each scenario, in place of the paper's single one.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check()

    def search(
        self, model: FullModel, budget: Budget, start: Floats | None, tolerance: float | None
    ) -> Search:
        scip: Scip = self
        # Without heuristics, a portfolio in whole steps is hardly ever found.
        if self.is_lean and model.region.step is not None:
            scip = Scip(self.cuts, "no_aggregation", self.parameters)
        milp = ScipModel(model, scip, budget)
        milp.model.setParam("limits/gap", budget.gap)
        if tolerance:
            milp.model.setParam("numerics/feastol", tolerance)
        if start is not None:
            milp.start_from(start)
        return milp.solve_traced(budget.remaining, model.form.objective.sign)
