"""Where a portfolio stands against each limit, and what loosening that would be worth."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from solvers.lp.portfolio_lp import Undecided
from solvers.lp.row_generation import GeneratedLP, tails_at
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.result import LimitValue
from solvers.model.standard_form import StandardForm
from solvers.reductions.normalization import Normalization
from solvers.reductions.scaling import Scaling

_LEAST_SECONDS, _SHARE_OF_THE_SOLVE = 0.2, 0.1


def limit_values(form: StandardForm, weights: Floats, budget: Budget) -> tuple[LimitValue, ...]:
    if not form.limits_in_force:
        return ()
    prices: Sequence[float | None] = [None] * len(form.limits_in_force)
    seconds = max(budget.remaining, _LEAST_SECONDS, _SHARE_OF_THE_SOLVE * budget.elapsed)
    with suppress(OutOfTime, Undecided):
        prices = _prices(form, weights, budget.part(seconds)) or prices
    return tuple(
        LimitValue(name, own.as_stated(own.value(weights)), own.as_stated(floor), price)
        for (own, floor, name), price in zip(form.limits_in_force, prices, strict=True)
    )


def _prices(form: StandardForm, weights: Floats, budget: Budget) -> list[float] | None:
    """The duals of the LP with the same tails and holdings. Steps would leave it no freedom."""
    region = replace(form.constraints, step=None).holding_as(weights)
    scaled = Scaling(replace(form, constraints=region, initial=weights)).apply()
    normalized, start = Normalization(scaled).apply(), scaled.initial
    assert start is not None
    lp = GeneratedLP(normalized, budget, tails_at(normalized, start))
    lp.add_rows_near(start)
    if lp.solve() is None:
        return None
    objective_unit, *units = (own.unit for own in scaled.expressions)
    return list((lp.lp.shadow_prices()[lp.model.limit_rows] * objective_unit / units).tolist())
