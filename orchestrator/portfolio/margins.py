"""One more treaty: what a little more of each asset does, and where it would break even."""

import numpy as np

from orchestrator.portfolio.request import Request, ShownGoal
from orchestrator.store.sheet import SMALLEST_WEIGHT, Margin, Margins
from solvers.model.arrays import Flags, Floats
from solvers.model.increments import increments
from solvers.model.region import Region
from solvers.solving.prices import Prices, slopes

_SHARE_OF_THE_BOUND = 0.1


def margins(request: Request, weights: Floats, prices: Prices | None) -> Margins:
    """The assets of which more is worth most come first."""
    goals, rises = request.goals, _rises(request.form.constraints, weights)
    effects = np.transpose([own.sign * increments(own.expression, weights, rises) for own in goals])
    is_of_cost = goals[0].goal.measure.is_cost
    now = request.costs if is_of_cost else request.problem.means
    break_even, order = np.full(len(weights), np.nan), np.arange(len(weights))
    if prices is not None:
        break_even = (_cost if is_of_cost else _profit)(request, weights, prices)
        order = np.argsort(-prices.of_assets * rises, kind="stable")
    rows = [
        Margin(
            asset=request.names[at],
            weight=float(weights[at]),
            more=float(rises[at]),
            effects=(effects[at] + 0.0).tolist(),
            now=float(now[at]),
            break_even=None if np.isnan(break_even[at]) else float(break_even[at]),
        )
        for at in order
    ]
    return Margins(is_of_cost=is_of_cost, rows=rows)


def _rises(region: Region, weights: Floats) -> Floats:
    """A step, or a tenth of the bound; and for an asset that is not held, any minimum size."""
    sizes = _SHARE_OF_THE_BOUND * np.maximum(np.abs(region.lower), np.abs(region.upper))
    sizes[sizes == 0] = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    rises = np.array([float(f"{size:.2g}") for size in sizes])
    if region.step is not None:
        rises = np.where(region.step > 0, region.step, rises)
    least = 0.0 if region.min_holding is None else region.min_holding
    return np.where(np.abs(weights) > SMALLEST_WEIGHT, rises, np.maximum(rises, least))


def _cost(request: Request, weights: Floats, prices: Prices) -> Floats:
    """What a unit is worth to the limits, if it is traded on the side that helps them."""
    [cost] = request.form.objective.costs or [None]
    paid = 0.0 if cost is None else cost.rates * slopes(weights, cost.centre)
    return np.asarray(np.abs(prices.of_assets + paid))


def _profit(request: Request, weights: Floats, prices: Prices) -> Floats:
    """The mean at which a unit more gains nothing. There is none where no goal feels the mean."""
    each = zip([1.0, *prices.of_limits], request.goals, strict=True)
    worth = sum((price * _rise_with_the_mean(request, own) for price, own in each), 0.0 * weights)
    is_known = (worth != 0) & ~_cannot_move_a_little(request.form.constraints, weights, prices)
    return np.asarray(request.problem.means - prices.of_assets / np.where(is_known, worth, np.nan))


def _cannot_move_a_little(region: Region, weights: Floats, prices: Prices) -> Flags:
    """The way that would pay, for a step or a minimum size. The slope then says nothing."""
    least = 0.0 if region.min_holding is None else region.min_holding
    jumps = (np.abs(weights) <= least + SMALLEST_WEIGHT) & (np.asarray(least) > 0)
    jumps |= False if region.step is None else region.step > 0
    room = np.where(prices.of_assets > 0, region.upper - weights, weights - region.lower)
    is_level = np.abs(prices.of_assets) <= 1e-6 * np.abs(prices.of_assets).max()
    return np.asarray(jumps & (room > SMALLEST_WEIGHT) & ~is_level)


def _rise_with_the_mean(request: Request, shown: ShownGoal) -> Floats | float:
    """Of its gain, as an asset's mean rises by one. One from the data lifts its scenarios."""
    own, grid = shown.goal.measure, request.grid
    has_own_means = grid.options(grid.limits)["expected_returns"] is not None
    is_lifted = own.alpha is not None and not (has_own_means or own.from_mean or own.of)
    if own.dataset or not (own.is_mean or is_lifted):
        return 0.0
    chosen = grid.goals.chosen(shown.goal, request.cut) if grid.goals else None
    sign = shown.expression.sign if own.is_mean else 1.0
    return sign if chosen is None else np.where(chosen, sign, 0.0)
