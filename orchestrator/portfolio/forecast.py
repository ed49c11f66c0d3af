"""The VaR to expect of one portfolio, beside the one that it has in sample."""

from orchestrator.config.schema import Config
from orchestrator.console.figures import figure
from orchestrator.console.terminal import say
from orchestrator.data.panel import Panel
from orchestrator.store.tasks import Task
from solvers import Budget
from solvers.model.arrays import Floats
from solvers.resampling.folds import cross_validate, order_by_content
from solvers.resampling.forecast import (
    forecast_for_now,
    forecast_of,
    why_no_forecast,
    why_unreliable,
)


def show_forecast(task: Task, weights: Floats, config: Config, data: Panel) -> None:
    problem, folds = task.instance.problem, config.forecast.folds
    if reason := why_no_forecast(problem, data.span):
        say(f"There is no forecast: {reason}")
        return
    method, budget = task.method.method, Budget(task.method.gap, task.time_limit)
    order = None if data.in_time_order or data.span > 1 else order_by_content(problem)
    try:
        unseen = cross_validate(
            problem, method, folds, budget, order, overlap=data.span - 1, must_finish=True
        ).outcomes
    except Exception as error:  # the portfolio stands without it
        say(f"There is no forecast: {error}")
        return
    if reason := why_unreliable(problem, weights, unseen):
        say(f"There is no forecast: {reason}")
        return

    usual = figure(forecast_of(problem, weights, unseen), data.unit)
    text = f"Forecast of the VaR, from rows that {folds} other fits did not see: {usual}"
    half_life = config.forecast.volatility_half_life
    if half_life is not None and data.shows_volatility and data.probabilities is None:
        now = figure(forecast_for_now(problem, weights, unseen, half_life), data.unit)
        text += (
            f", or {now} at the latest volatility. The first is for usual times; "
            "the second is for now, and is lower after a calm spell"
        )
    say(f"{text}.")
