"""Adding a mandate's limits to a region, or saying which cannot be met and what can."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.inputs.mandate import Limits
from solvers.lp.extremes import best_weights, by_milp, is_empty
from solvers.lp.weight_model import Row, WeightModel
from solvers.model.arrays import Floats
from solvers.model.budget import OutOfTime
from solvers.model.checks import ProblemError, warn
from solvers.model.region import Region

_ROUNDING, _NODES_FOR_ADVICE = 1e-12, 2000


def with_limits(region: Region, limits: Limits) -> Region:
    whole = replace(region, **limits._asdict())
    if set(whole.terms) <= {"total_weight"}:
        return whole
    _refuse_by_counting(whole)
    if is_empty(whole):
        try:
            _name_the_first_impossible(replace(region, previous=limits.previous), limits)
        except OutOfTime:
            raise ProblemError(
                f"no portfolio meets {' and '.join(whole.terms)} within the other constraints; "
                "with a higher time_limit, this message would say what can be met."
            ) from None
    if whole.max_gross is not None:
        _warn_of_idle_gross(whole.max_gross, whole)
        # What the limit implies for each weight makes a MILP's big Ms smaller.
        gross = whole.max_gross + limits.margin
        least, most = np.clip(whole.total_weight, -gross, gross)
        lower = np.clip((least - gross) / 2, whole.lower, whole.upper)
        upper = np.clip((most + gross) / 2, lower, whole.upper)
        return replace(whole, lower=lower, upper=upper)
    return whole


def _warn_of_idle_gross(limit: float, region: Region) -> None:
    if region.lower.min() >= 0 and limit > region.total_weight[1]:
        warn(f"max_gross is {limit:g}, but no weight may be short: give a negative lower.")


def _refuse_by_counting(region: Region) -> None:
    """The commonest mistakes, which a MILP would be slow to prove among so many equal assets."""
    (least, most), size, count = region.total_weight, region.min_holding, region.max_assets
    longs = np.sort(region.upper[region.upper >= (size or 0)])[::-1]
    if size is not None and not len(longs) and least > 0:
        hint = " Weights are fractions: 5% is 0.05." if size > 1 else ""
        raise ProblemError(
            f"min_holding is {size:g}, but no weight may be above {region.upper.max():g}.{hint}"
        )
    if count is not None and longs[:count].sum() < least - _ROUNDING:
        needed = np.count_nonzero(np.cumsum(longs) < least - _ROUNDING) + 1
        advice = f": raise max_assets to {needed}, or upper" if needed <= len(longs) else ""
        raise ProblemError(f"{_reach(longs[:count], least)}{advice}.")
    if size is not None and region.lower.min() >= 0 and np.isfinite(most):
        count = int(min(most / size + _ROUNDING, len(longs)))
        if longs[:count].sum() < least - _ROUNDING:
            raise ProblemError(
                f"min_holding of {_percent(size)} leaves room for no more than {count}, and "
                f"{_reach(longs[:count], least)}."
            )


def _reach(uppers: Floats, total: float) -> str:
    holdings, reach = ("holding", "reaches") if len(uppers) == 1 else ("holdings", "reach")
    return (
        f"{len(uppers)} {holdings} of at most {_percent(uppers.max(initial=0))} {reach} only "
        f"{_percent(uppers.sum())}, and weights must add up to {_percent(total)}"
    )


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def _name_the_first_impossible(region: Region, limits: Limits) -> None:
    """Turnover comes last: it is usually the other limits that force the trades."""
    attainable: dict[str, Callable[[], str]] = {
        "max_gross": lambda: f"the lowest gross exposure is {_nearest(region, 0 * region.lower)}",
        "max_assets": lambda: f"the fewest holdings are {_fewest_holdings(region)}",
        "min_holding": lambda: _largest_minimum(region, limits.min_holding or 0.0),
        "max_turnover": lambda: f"the lowest turnover is {_nearest(region, region.start)}",
    }
    for name, advice in attainable.items():
        if (limit := getattr(limits, name)) is not None:
            limited = replace(region, **{name: limit})
            if is_empty(limited):
                raise ProblemError(
                    f"{name} of {limit:g} cannot be met: within the other constraints, {advice()}."
                )
            region = limited


def _nearest(region: Region, centre: Floats) -> str:
    model = WeightModel(region)
    entries, _ = model.distance(centre, np.ones(len(centre)))
    weights = best_weights(model, [(column, -price) for column, price in entries])
    assert weights is not None
    return f"{np.abs(weights - centre).sum():.6g}"


def _fewest_holdings(region: Region) -> int:
    model = WeightModel(replace(region, max_assets=len(region.lower)))
    values, ended = by_milp(model, [(side, -1.0) for side in model.binaries])
    if not ended:
        raise OutOfTime
    assert values is not None
    return round(float(values[model.binaries].sum()))


def _largest_minimum(region: Region, asked: float) -> str:
    model = WeightModel(replace(region, max_assets=region.max_assets or len(region.lower)))
    size = model.add_column(0.0, asked)
    for side, (asset, sign) in zip(model.binaries, region.sides, strict=True):
        # sign * x >= size where the side is held, and no limit where it is not.
        slack = asked + max(-sign * region.lower[asset], -sign * region.upper[asset], 0)
        model.rows.append(Row([(asset, sign), (size, -1.0), (side, -slack)], -slack))
    values, _ = by_milp(model, [(size, 1.0)], _NODES_FOR_ADVICE)
    if values is None:
        return "some holding is smaller"
    return f"the largest minimum found is {values[size]:.6g}"
