"""Problems whose scenarios can be drawn afresh, so that a portfolio's true VaR is known."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvers import Budget, Problem, minimize_var
from solvers.building import state_with_doubts
from solvers.model.arrays import Floats

_POPULATION = 200_000


def _stated(returns: Floats, alpha: float, **options: Any) -> Problem:
    return state_with_doubts(returns, alpha, None, None, options, Budget()).problem


def stocks(assets: int, _: Path) -> Floats:
    """Daily returns in percent, with a market, five sectors, and Student's t tails."""
    random = np.random.default_rng(0)
    market = np.outer(random.standard_t(4, _POPULATION), random.uniform(0.3, 1.1, assets))
    sectors = 0.4 * random.standard_t(4, (_POPULATION, 5))[:, np.arange(assets) % 5]
    own = random.standard_t(4, (_POPULATION, assets)) * random.uniform(0.6, 1.5, assets)
    return np.asarray(market + sectors + own + random.uniform(0.0, 0.1, assets))


def industries(assets: int, data: Path) -> Floats:
    """Kenneth R. French's, on 8,564 real days."""
    return pd.read_parquet(data / "ff49_industries.parquet").to_numpy()[:, :assets]


def treaties(assets: int, _: Path) -> Floats:
    """Yearly profits of layers of reinsurance, each with a limit of 100, in five zones."""
    random = np.random.default_rng(0)
    storms = random.pareto(1.2, (_POPULATION, 5))[:, np.arange(assets) % 5]
    damage = storms * random.lognormal(0, 0.7, (_POPULATION, assets))
    attachment = np.quantile(damage, 0.9, axis=0) * random.uniform(0.7, 4, assets)
    losses = 100 * np.clip(damage / attachment - 1, 0, 1)
    return np.asarray(losses.mean(axis=0) * random.uniform(1.3, 2, assets) - losses)


def rare_losses(assets: int, _: Path) -> Floats:
    """Independent books that each lose a hundred premiums in 1.5% of the years."""
    random, shape = np.random.default_rng(0), (_POPULATION, assets)
    return np.asarray(20 - (random.random(shape) < 0.015) * random.lognormal(7.6, 0.3, shape))


def lowest_var(returns: Floats, alpha: float) -> Problem:
    return _stated(returns, alpha)


def capped(returns: Floats, alpha: float) -> Problem:
    """The highest mean with no more VaR than equal weights have."""
    problem = lowest_var(returns, alpha)
    return problem.asking(max_var=-problem.quantile(np.full(problem.assets, 1 / problem.assets)))


def capped_lines(returns: Floats, alpha: float) -> Problem:
    """The most profit from any shares of the treaties, with 45% of the VaR of taking them all."""
    problem = _stated(returns, alpha, total_weight=None)
    return problem.asking(max_var=-0.45 * problem.quantile(np.ones(problem.assets)))


def half_life(returns: Floats, alpha: float) -> Problem:
    """Each row is half as likely as the one 250 rows after it."""
    odds = 0.5 ** (np.arange(len(returns))[::-1] / 250)
    return _stated(returns, alpha, probabilities=odds / odds.sum())


def little_turnover(returns: Floats, alpha: float) -> Problem:
    """From last month's optimum, which was fitted on all but the last 21 of these rows."""
    held = minimize_var(returns[:-21], alpha).weights
    return _stated(returns, alpha, previous=held, max_turnover=0.1)


def with_costs(returns: Floats, alpha: float) -> Problem:
    """Likewise, with costs of 0.1% in place of the limit."""
    held = minimize_var(returns[:-21], alpha).weights
    return _stated(returns, alpha, previous=held, costs=0.1)


class Case(NamedTuple):
    population: Callable[[int, Path], Floats]
    problem: Callable[[Floats, float], Problem]
    assets: int
    scenarios: int
    alpha: float
    horizon: int = 1  # each scenario adds up so many rows, and overlaps its neighbours


CASES = [
    Case(stocks, lowest_var, 10, 250, 0.01),
    Case(stocks, lowest_var, 10, 500, 0.01),
    Case(stocks, lowest_var, 10, 500, 0.05),
    Case(stocks, lowest_var, 50, 500, 0.01),
    Case(industries, lowest_var, 49, 500, 0.01),
    Case(stocks, half_life, 10, 1000, 0.01),
    Case(stocks, capped, 10, 500, 0.01),
    Case(stocks, capped, 30, 1000, 0.01),
    Case(treaties, lowest_var, 15, 1000, 0.005),
    Case(treaties, lowest_var, 15, 2000, 0.01),
    Case(treaties, capped_lines, 15, 1000, 0.005),
    Case(treaties, capped_lines, 25, 2000, 0.01),
    Case(treaties, lowest_var, 15, 10_000, 0.005),
    Case(rare_losses, lowest_var, 10, 500, 0.01),
    Case(stocks, lowest_var, 10, 2000, 0.01, horizon=10),
    Case(stocks, lowest_var, 10, 1000, 0.01, horizon=10),
    Case(stocks, lowest_var, 10, 500, 0.01, horizon=10),
    Case(stocks, lowest_var, 10, 250, 0.01, horizon=10),
    Case(stocks, lowest_var, 10, 150, 0.01),
    Case(stocks, lowest_var, 10, 100, 0.01),
    Case(stocks, lowest_var, 10, 50, 0.01),
    Case(stocks, little_turnover, 30, 500, 0.01),
    Case(stocks, with_costs, 30, 500, 0.01),
]
