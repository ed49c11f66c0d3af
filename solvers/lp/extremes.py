"""The admissible weights that go furthest in some direction."""

import numpy as np

from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel
from solvers.lp.weight_model import WeightModel, entries_of
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.region import PLAINLY_MET, Region
from solvers.reductions.scaling import scaled_region, scales_of


def maximizer(region: Region, direction: Floats, budget: Budget) -> Floats | None:
    """Weights in the region with the highest direction @ x, or None if it is empty."""
    if (scales := scales_of(region)) is not None:
        best = maximizer(scaled_region(region, scales), direction * scales, budget)
        return None if best is None else best * scales
    model = WeightModel(region)
    model.objective = entries_of(direction)
    return best_weights(model, budget)


def any_weights(region: Region, budget: Budget) -> Floats | None:
    if region.distances and region.violation(untraded := region.nearest_to_origin()) <= PLAINLY_MET:
        return untraded
    return maximizer(region, np.zeros(len(region.lower)), budget)


def nearest(region: Region, centre: Floats, budget: Budget) -> Floats | None:
    """The weights with the least sum of |x - centre|."""
    model = WeightModel(region)
    sizes, _ = model.distance(centre, np.ones(len(centre)))
    model.objective = [(column, -size) for column, size in sizes]
    return best_weights(model, budget)


def least_distance(region: Region, centre: Floats, budget: Budget) -> float:
    weights = nearest(region, centre, budget)
    return np.inf if weights is None else float(np.abs(weights - centre).sum())


def best_weights(model: WeightModel, budget: Budget) -> Floats | None:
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
    values, ended = by_milp(model, budget)
    weights = None
    if values is not None:
        # Again with the integers fixed, for weights that lean on no tolerance.
        lp.fix_integers(values)
        exact = lp.solve()
        weights = model.region.clipped(values[: model.assets] if exact is None else exact)
    if not ended:
        raise OutOfTime(weights)
    return weights


def by_milp(model: WeightModel, budget: Budget, nodes: int = -1) -> tuple[Floats | None, bool]:
    """All columns of the best solution found, if any; and whether no limit cut the search short."""
    settings = Scip("default", None, {"numerics/feastol": 1e-9, "limits/totalnodes": nodes})
    milp = ScipModel(model, settings, budget.part(np.inf))
    with budget.auxiliary_solve() as seconds:
        ended = milp.solve(seconds) != "stopped"
    return milp.values(), ended
