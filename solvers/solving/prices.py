"""Where a portfolio stands against each limit, and what loosening that would be worth."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.lp.portfolio_lp import Undecided
from solvers.lp.row_generation import GeneratedLP, tails_at
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.region import SMALLEST_WEIGHT, Region
from solvers.model.result import LimitValue
from solvers.model.standard_form import StandardForm
from solvers.reductions.normalization import Normalization
from solvers.reductions.scaling import Scaling

_LEAST_SECONDS, _SHARE_OF_THE_SOLVE = 0.2, 0.1


class Prices(NamedTuple):
    """In the objective's unit, and positive where it gets better.

    Attributes:
        of_limits: What loosening each limit in force by one would gain.
        of_assets: What a further unit of each would gain once the others have been adjusted to
            it, whatever its own bounds.
    """

    of_limits: list[float]
    of_assets: Floats


def limit_values(form: StandardForm, weights: Floats, budget: Budget) -> tuple[LimitValue, ...]:
    if not (limits := form.limits_in_force):
        return ()
    seconds = max(budget.remaining, _LEAST_SECONDS, _SHARE_OF_THE_SOLVE * budget.elapsed)
    found = prices_at(form, weights, budget.part(seconds))
    prices: Sequence[float | None] = found.of_limits if found else [None] * len(limits)
    return tuple(
        LimitValue(name, own.as_stated(own.value(weights)), own.as_stated(floor), price)
        for (own, floor, name), price in zip(limits, prices, strict=True)
    )


def prices_at(form: StandardForm, weights: Floats, budget: Budget) -> Prices | None:
    """From the duals of the LP with the same tails and holdings, if that is solved in time."""
    with suppress(OutOfTime, Undecided):
        return _prices(form, weights, budget)
    return None


def _prices(form: StandardForm, weights: Floats, budget: Budget) -> Prices | None:
    region = _with_fewer_steps(form.constraints).holding_as(weights)
    scaling = Scaling(replace(form, constraints=region, initial=weights))
    scaled = scaling.apply()
    normalized, start = Normalization(scaled).apply(), scaled.initial
    assert start is not None
    lp = GeneratedLP(normalized, budget, tails_at(normalized, start))
    first_generated = len(lp.model.rows)
    lp.add_rows_near(start)
    if lp.solve() is None:
        return None
    model, duals = lp.model, lp.lp.duals()
    # The LP's own reduced costs would take either slope of a distance at its kink.
    linear = [*model.plain_rows, *range(first_generated, len(duals))]
    gains = -(duals[linear] @ model.matrix()[0][linear])[: form.assets]
    for row, (centre, _) in zip(
        model.distance_rows, normalized.constraints.distance_limits, strict=True
    ):
        gains -= abs(duals[row]) * slopes(start, centre)
    prices = np.abs(duals[model.limit_rows])
    for price, own in zip([1.0, *prices], normalized.expressions, strict=True):
        gains += price * (0.0 if own.means is None else own.means)
        gains -= price * sum(cost.rates * slopes(start, cost.centre) for cost in own.costs)
    objective_unit, *units = (own.unit for own in scaled.expressions)
    of_assets = gains * objective_unit / scaling.invert(np.ones(form.assets))
    return Prices((prices * objective_unit / units).tolist(), of_assets)


def _with_fewer_steps(region: Region) -> Region:
    """Steps leave the LP no freedom. Only all-or-nothing offers keep theirs, if they are few."""
    if region.step is None:
        return region
    is_kept = (region.step > 0) & (region.upper - region.lower < 1.5 * region.step)
    return replace(region, step=region.step * is_kept if 0 < is_kept.mean() < 0.5 else None)


def slopes(weights: Floats, centre: Floats) -> Floats:
    """Of the distance from the centre, as each weight rises."""
    return np.where(weights < centre - SMALLEST_WEIGHT, -1.0, 1.0)
