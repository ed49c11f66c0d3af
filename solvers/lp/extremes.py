"""The admissible weights that go furthest in some direction."""

import numpy as np

from solvers.lp.form_model import FormModel
from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel, Search
from solvers.lp.weight_model import WeightModel
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.expression import Expression
from solvers.model.region import PLAINLY_MET, Region
from solvers.model.standard_form import StandardForm
from solvers.reductions.scaling import Scaling


def maximizer(region: Region, gain: Expression, budget: Budget) -> Floats | None:
    """Weights in the region with the highest gain, which has no risk; None if it is empty."""
    scaling = Scaling(StandardForm(region, gain))
    try:
        weights = _best_weights(FormModel(scaling.apply()), budget)
    except OutOfTime as late:
        raise OutOfTime(None if late.best is None else scaling.invert(late.best)) from None
    return None if weights is None else scaling.invert(weights)


def any_weights(region: Region, budget: Budget) -> Floats | None:
    if region.distances and region.violation(untraded := region.nearest_to_origin()) <= PLAINLY_MET:
        return untraded
    return maximizer(region, Expression(), budget)


def nearest(region: Region, centre: Floats, budget: Budget) -> Floats | None:
    """The weights with the least sum of |x - centre|."""
    model = WeightModel(region)
    sizes, _ = model.distance(centre, np.ones(len(centre)))
    model.objective = [(column, -size) for column, size in sizes]
    return _best_weights(model, budget)


def least_distance(region: Region, centre: Floats, budget: Budget) -> float:
    weights = nearest(region, centre, budget)
    return np.inf if weights is None else float(np.abs(weights - centre).sum())


def _best_weights(model: WeightModel, budget: Budget) -> Floats | None:
    """Those with the highest objective. Only steps and holdings that the LP breaks take a MILP.

    Raises:
        OutOfTime: That MILP did not end in time.
    """
    size = max((abs(coefficient) for _, coefficient in model.objective), default=0) or 1.0
    model.objective = [(column, coefficient / size) for column, coefficient in model.objective]
    weights = (lp := PortfolioLP(model)).solve()
    if weights is None or not model.integers:
        return weights
    if model.region.violation(weights) <= 1e-10:
        return model.region.clipped(weights)
    ending, values, _ = by_milp(model, budget)
    weights = None
    if values is not None:
        # Again with the integers fixed, for weights that lean on no tolerance.
        lp.fix_integers(values)
        exact = lp.solve()
        weights = model.region.clipped(values[: model.assets] if exact is None else exact)
    if ending == "stopped":
        raise OutOfTime(weights)
    return weights


def by_milp(model: WeightModel, budget: Budget, nodes: int = -1) -> Search:
    milp = ScipModel(model, Scip(settings="default"), budget.part(np.inf))
    milp.model.setParams({"numerics/feastol": 1e-9, "limits/totalnodes": nodes})
    # Or it tries again with tolerances that its LP solver refuses, loudly.
    milp.model.setParam("lp/checkprimfeas", False)
    with budget.auxiliary_solve() as seconds:
        return milp.solve(seconds)
