"""The VaR to expect of one portfolio, beside the one that it has in sample."""

import numpy as np

from orchestrator.config.schema import Config
from orchestrator.console.figures import figure
from orchestrator.console.terminal import say
from orchestrator.data.panel import Panel
from orchestrator.store.tasks import Task
from solvers import Budget
from solvers.model.arrays import Floats
from solvers.resampling.folds import cross_validate, order_by_content
from solvers.resampling.forecast import forecasts


def show_forecast(task: Task, weights: Floats, config: Config, data: Panel) -> None:
    problem, folds = task.instance.problem, config.forecast.folds
    budget = Budget(task.method.gap, task.time_limit)
    order = None if data.in_time_order or data.span > 1 else order_by_content(problem)
    try:
        unseen, timed_out = cross_validate(
            problem, task.method.method, folds, budget, order, data.span - 1
        )
    except Exception as error:  # the portfolio stands without it
        say(f"There is no forecast: {error}")
        return

    def forecast(half_life: float | None) -> str:
        if data.probabilities is None:
            var = forecasts(unseen, np.zeros(0), problem.alpha, half_life)[0]
        else:
            var = -problem.quantile_of(unseen)
        return figure(var + problem.cost(weights), data.unit)

    is_scaled = data.shows_volatility and data.probabilities is None
    half_life = config.forecast.volatility_half_life if is_scaled else None
    text = f"Forecast of the VaR, from rows that {folds} other fits did not see: {forecast(None)}"
    if half_life is not None:
        text += (
            f", or {forecast(half_life)} at the latest volatility. The first is for usual times; "
            "the second is for now, and is lower after a calm spell"
        )
    say(f"{text}.")
    if timed_out:
        say("Some of those fits were cut short by time_limit.")
