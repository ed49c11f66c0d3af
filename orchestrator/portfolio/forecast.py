"""The VaR to expect of one portfolio, beside the one that it has in sample."""

from orchestrator.console.figures import figure
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.timetable import A_MOMENT
from solvers import Budget
from solvers.model.arrays import Floats
from solvers.resampling.folds import cross_validate, order_by_content
from solvers.resampling.forecast import (
    forecast_for_now,
    forecast_of,
    why_no_forecast,
    why_unreliable,
)


def forecast(request: Request, weights: Floats) -> str:
    """A sentence with the forecast, or with the reason that there is none."""
    problem, task, data, config = request.problem, request.task, request.data, request.config
    if reason := why_no_forecast(problem, data.span):
        return f"There is no forecast: {reason}"
    method, folds = task.method.method, config.forecast.folds
    budget = Budget(task.method.gap, max(request.timetable.left, A_MOMENT))
    order = None if data.in_time_order or data.span > 1 else order_by_content(problem)
    try:
        unseen = cross_validate(
            problem, method, folds, budget, order, overlap=data.span - 1, must_finish=True
        ).outcomes
    except Exception as error:  # the portfolio stands without it
        return f"There is no forecast: {error}"
    if reason := why_unreliable(problem, weights, unseen):
        return f"There is no forecast: {reason}"

    usual = figure(forecast_of(problem, weights, unseen), data.unit)
    text = f"Forecast of the VaR, from rows that {folds} other fits did not see: {usual}"
    half_life = config.forecast.volatility_half_life
    if half_life is not None and data.shows_volatility and data.probabilities is None:
        now = figure(forecast_for_now(problem, weights, unseen, half_life), data.unit)
        text += (
            f", or {now} at the latest volatility. The first is for usual times; "
            "the second is for now, and is lower after a calm spell"
        )
    return f"{text}."
