"""From the keyword arguments to constraints, and from those to a region that is not empty."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from solvers.constraints.bounds import implied_box
from solvers.constraints.constraint import Constraint, Options
from solvers.constraints.keywords import KEYWORDS
from solvers.inputs.assets import Assets
from solvers.lp.extremes import any_weights
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import Accept, ProblemError
from solvers.model.region import ROUNDING, Region


def read_constraints(options: Options, assets: Assets) -> list[Constraint]:
    for name in options.keys() - KEYWORDS.keys():
        raise TypeError(f"there is no keyword argument {name!r}")
    return [own for kind in dict.fromkeys(KEYWORDS.values()) for own in kind.read(options, assets)]


def region_of(
    constraints: Sequence[Constraint], assets: int, accept: Accept, budget: Budget
) -> Region:
    """Or an error that names the first constraint that cannot be met."""
    unbounded = Region.box(np.full(assets, -np.inf), np.full(assets, np.inf))
    stated = _with_all(unbounded, constraints)
    box = implied_box(stated)
    if box.total_weight[0] > 10:  # then limits are no shares, and so none is in percent
        accept = "unit"
    for constraint in constraints:
        constraint.doubt(box, accept)
    whole = _with_all(box, constraints)
    if len(whole.rows) or set(whole.terms) - {"total_weight"}:
        _require_weights(whole, box, constraints, budget)
    return reduce(lambda region, own: own.tightened(region), constraints, whole)


def _with_all(region: Region, constraints: Sequence[Constraint]) -> Region:
    return reduce(lambda region, own: own.lowered(region), constraints, region)


def _require_weights(
    whole: Region, box: Region, constraints: Sequence[Constraint], budget: Budget
) -> None:
    weights = any_weights(whole, budget)
    if weights is not None and (whole.floors - whole.rows @ weights <= ROUNDING).all():
        return
    region = box
    try:
        for constraint in constraints:
            if reason := constraint.obstacle(region, budget):
                raise ProblemError(reason)
            region = constraint.lowered(region)
    except OutOfTime:
        if weights is None:
            raise ProblemError(
                f"no portfolio meets {' and '.join(whole.terms)} within the other constraints; "
                "with a higher time_limit, this message would say what can be met."
            ) from None
