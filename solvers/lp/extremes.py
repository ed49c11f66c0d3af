"""The admissible weights that go furthest in some direction."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import Model
from pyscipopt.scip import Expr, ExprCons, Term

from solvers.lp import scip
from solvers.lp.portfolio_lp import PortfolioLP, Undecided
from solvers.lp.scip_trace import traced
from solvers.lp.weight_model import Entries, ProblemModel, WeightModel, entries_of
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.lots import lots_of, problem_in_lots, region_in_lots
from solvers.model.patience import time_on_the_side
from solvers.model.problem import Problem
from solvers.model.region import PLAINLY_MET, Region


def maximizer(region: Region, direction: Floats) -> Floats | None:
    """Weights in the region with the highest direction @ x, or None if it is empty."""
    if (lots := lots_of(region)) is None:
        return best_weights(WeightModel(region), entries_of(direction))
    best = maximizer(region_in_lots(region, lots), direction * lots)
    return None if best is None else best * lots


def highest_mean_weights(problem: Problem) -> Floats:
    if (lots := lots_of(problem.constraints)) is not None:
        try:
            return highest_mean_weights(problem_in_lots(problem)) * lots
        except OutOfTime as late:
            raise OutOfTime(None if late.best is None else late.best * lots) from None
    model = ProblemModel(problem, with_target=False)
    weights = best_weights(model, entries_of(model.means))
    if weights is None:
        raise ProblemError("the constraints leave no portfolio.")
    return weights


def is_empty(region: Region) -> bool:
    if region.distance_limits and region.violation(region.nearest_to_start()) <= PLAINLY_MET:
        return False
    return maximizer(region, np.zeros(len(region.lower))) is None


def shortest_step(region: Region) -> Floats | None:
    """The point of the region with the least sum of sizes, if an LP finds one."""
    model, ones = WeightModel(region), np.ones(len(region.lower))
    sizes, _ = model.distance(0 * ones, ones)
    try:
        return best_weights(model, [(column, -size) for column, size in sizes])
    except Undecided:
        return None


def best_weights(model: WeightModel, objective: Entries) -> Floats | None:
    """Those with the highest objective. Only limits on holdings that the LP breaks take a MILP.

    Raises:
        OutOfTime: That MILP did not end in time.
    """
    weights = _by_lp(model, objective, {})
    if weights is None or not model.binaries:
        return weights
    if model.region.violation(weights) <= 1e-10:
        return model.region.clipped(weights)
    values, ended = by_milp(model, objective)
    weights = None
    if values is not None:
        # Again with the binaries fixed, for weights that lean on no tolerance.
        exact = _by_lp(model, objective, {side: round(values[side]) for side in model.binaries})
        weights = model.region.clipped(values[: model.assets] if exact is None else exact)
    if not ended:
        raise OutOfTime(weights)
    return weights


def by_milp(model: WeightModel, objective: Entries, nodes: int = -1) -> tuple[Floats | None, bool]:
    """All columns of the best solution found, if any; and whether no limit cut the search short."""
    milp = scip.quiet_model()
    milp.setParams({"numerics/feastol": 1e-9, "limits/totalnodes": nodes})
    columns = load_into_scip(milp, model)
    milp.setObjective(_sum(columns, _scaled(objective)), "maximize")
    with time_on_the_side() as seconds:
        ended = scip.ending(scip.optimize(milp, seconds)) != "stopped"
    values = np.array([milp.getVal(column) for column in columns]) if milp.getNSols() else None
    return values, ended


def choose_holdings(
    problem: Problem, budget: Budget, risk: Callable[[Model, ProblemModel, list[Any]], Any]
) -> tuple[Problem, bool]:
    """The convex problem with the holdings that minimise a risk, and whether time ran out.

    `risk` adds what it needs to the MILP, whose columns it is given, and returns the objective.
    """
    if not problem.constraints.limits_holdings:
        return problem, False
    milp, model = scip.Scip("no_aggregation", None, {}).new_model(), ProblemModel(problem)
    columns = load_into_scip(milp, model)
    milp.setObjective(risk(milp, model, columns), "minimize")
    milp.setParam("limits/gap", budget.gap)
    with traced(milp, columns[: problem.assets], budget, sign=None):
        stopped = scip.ending(scip.optimize(milp, budget.until(0.8))) == "stopped"
    if not milp.getNSols():
        raise OutOfTime
    weights = np.array([milp.getVal(column) for column in columns[: problem.assets]])
    return replace(problem, constraints=problem.constraints.holding_as(weights)), stopped


def dot(columns: list[Any], coefficients: Floats) -> Any:
    return _sum(columns, entries_of(coefficients))


def load_into_scip(milp: Model, model: WeightModel) -> list[Any]:
    """Returns the variables."""
    binaries = set(model.binaries)
    columns = [
        milp.addVar(lb=lower, ub=upper, vtype="B" if at in binaries else "C")
        for at, (lower, upper) in enumerate(model.bounds)
    ]
    for entries, *sides in model.rows:
        if np.isfinite(sides).any():
            lower, upper = (side if np.isfinite(side) else None for side in sides)
            milp.addCons(ExprCons(_sum(columns, entries), lower, upper))
    return columns


def _sum(columns: list[Any], entries: Entries) -> Any:
    return Expr({Term(columns[at]): float(coefficient) for at, coefficient in entries})


def _scaled(objective: Entries) -> Entries:
    size = max((abs(coefficient) for _, coefficient in objective), default=0) or 1.0
    return [(column, coefficient / size) for column, coefficient in objective]


def _by_lp(model: WeightModel, objective: Entries, fixed: dict[int, int]) -> Floats | None:
    lp = PortfolioLP(model)
    lp.set_objective(_scaled(objective))
    for column, value in fixed.items():
        lp.fix(column, value)
    return lp.solve()
