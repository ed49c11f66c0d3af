"""The VaR to expect next, from a method's returns on rows that its fits did not see."""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.problem import Problem

_LEAST_CORRELATION = 0.6


def why_no_forecast(problem: Problem, span: int) -> str | None:
    """Where `benchmarks/forecast.py` finds it too low too often. `span` neighbours share a row."""
    region, chances = problem.constraints, problem.probabilities
    likeliest = 1 / problem.scenarios if chances is None else chances.max()
    if 2 * span * likeliest > problem.alpha * (1 + 1e-9):
        return "it takes more scenarios, so that any two independent ones fit into the tail."
    if region.previous is not None and (region.limits_trades or problem.costs is not None):
        return (
            "costs or a limit on turnover tie every fit to the previous weights, which may "
            "themselves have been fitted on these rows."
        )
    return None


def why_unreliable(problem: Problem, weights: Floats, unseen: Floats) -> str | None:
    """With rare losses, a few scenarios decide both the portfolio and its VaR."""
    shown = problem.outcomes(weights)
    if np.cov(shown, unseen)[0, 1] < _LEAST_CORRELATION * shown.std() * unseen.std():
        return "fits on most of the rows choose quite another portfolio."
    # The number of scenarios beyond the true VaR varies by its root.
    error = problem.alpha / (problem.alpha * problem.scenarios) ** 0.5
    worse, better = (
        replace(problem.risk, alpha=float(np.clip(alpha, 0, 0.5))).quantile_of(unseen)
        for alpha in (problem.alpha - error, problem.alpha + error)
    )
    if better - worse >= np.median(unseen) - problem.risk.quantile_of(unseen):
        return "the VaR is at the edge of much larger losses, and a few scenarios could move it."
    return None


def forecast_of(problem: Problem, weights: Floats, unseen: Floats) -> float:
    """The VaR of the unseen returns, but no less than these weights have in sample.

    Both are the same quantile, so that for weights that were not fitted they are the same figure.
    """
    return max(problem.cost(weights) - problem.risk.quantile_of(unseen), -problem.quantile(weights))


def forecast_for_now(problem: Problem, weights: Floats, unseen: Floats, half_life: float) -> float:
    """That quantile at the latest volatility, as in `forecasts`."""
    shocks, volatilities = _filtered(unseen, np.zeros(0), half_life)
    quantile = unseen.mean() + problem.risk.quantile_of(shocks) * volatilities[0]
    return float(problem.cost(weights) - quantile)


def forecasts(unseen: Floats, later: Floats, alpha: float, half_life: float | None) -> Floats:
    """A backtest's: one for the row after `unseen`, and one after each of the `later` rows.

    With a half-life in rows, each return is measured in the volatility that the rows before it
    showed, and the forecast is scaled to the latest: filtered historical simulation.
    """
    shocks, volatilities = _filtered(unseen, later, half_life)
    # Of m values, the next falls below the j-th lowest with a probability of j / (m + 1).
    quantile = np.quantile(shocks, alpha, method="weibull")
    return np.asarray(0.0 - (unseen.mean() + quantile * volatilities))


def _filtered(unseen: Floats, later: Floats, half_life: float | None) -> tuple[Floats, Floats]:
    """The unseen returns less their mean, each in its volatility; and the volatilities to come."""
    mean, volatilities = unseen.mean(), np.ones(len(unseen) + len(later) + 1)
    if half_life is not None and (usual := float(unseen.var())) > 0:
        decay, squares = 0.5 ** (1 / half_life), (np.append(unseen, later) - mean) ** 2
        variances = accumulate(
            squares.tolist(), lambda old, new: decay * old + (1 - decay) * new, initial=usual
        )
        # After a long still stretch, the first move must not count as a boundless one.
        volatilities = np.sqrt(np.maximum(list(variances), usual / 100))
    return (unseen - mean) / volatilities[: len(unseen)], volatilities[len(unseen) :]
