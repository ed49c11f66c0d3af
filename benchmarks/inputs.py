"""Problems with long tails. Each is a function from the folder of the data to a solve's arguments.

docs/performance.md says where the files come from.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd


def case(returns: np.ndarray | pd.DataFrame, alpha: float, lower: float = 0.0) -> dict:
    return {"returns": np.ascontiguousarray(returns), "alpha": alpha, "lower": lower}


def in_percent(prices: pd.DataFrame) -> np.ndarray:
    return 100 * prices.pct_change().dropna().to_numpy()


def long_history(columns: list[int] | range, days: int, _: Path) -> dict:
    """Of skfolio's twenty stocks, from 1990."""
    from skfolio.datasets import load_sp500_dataset

    return case(in_percent(load_sp500_dataset())[-days:, list(columns)], 0.05)


def simulated(assets: int, scenarios: int, alpha: float, data: Path) -> dict:
    """Student's t with five degrees of freedom, shaped like every second of French's industries."""
    industries = pd.read_parquet(data / "ff49_industries.parquet").iloc[:, : 2 * assets : 2]
    shape, random = np.linalg.cholesky(industries.cov()), np.random.default_rng(0)
    returns = random.standard_normal((scenarios, assets)) @ shape.T
    returns *= np.sqrt(5 / random.chisquare(5, (scenarios, 1)))
    return case(returns + 0.04, alpha)


def funds(data: Path) -> dict:
    fractions = pd.read_parquet(data / "scenarios/funds_daily.parquet")
    return case(100 * fractions.drop(columns="Cash"), 0.05)


def many_stocks(data: Path) -> dict:
    return case(in_percent(pd.read_parquet(data / "sp500_prices.parquet"))[:1000, :100], 0.05)


def shorts(assets: int, days: int, data: Path) -> dict:
    return case(pd.read_parquet(data / "ff100_size_inv.parquet").iloc[:days, :assets], 0.01, -0.1)


def asset_classes(data: Path) -> dict:
    return case(pd.read_parquet(data / "scenarios/asset_classes.parquet"), 0.05)


def to_equal_means(losses: pd.DataFrame) -> pd.DataFrame:
    """As gains, for each unit of expected loss. Otherwise the smallest book alone would be best."""
    return -losses / losses.mean()


def credit(data: Path) -> dict:
    return case(to_equal_means(pd.read_parquet(data / "scenarios/credit_losses.parquet")), 0.005)


def catastrophes(data: Path) -> dict:
    events = pd.read_parquet(data / "scenarios/catastrophe_events.parquet")
    years = events.groupby("sim").sum().reindex(range(10_000), fill_value=0)
    return case(to_equal_means(years), 0.005)


def hedges(data: Path) -> dict:
    """The book is held as it is, and each hedge up to 50 million either way."""
    table = pd.read_parquet(data / "scenarios/book_and_hedges.parquet")
    is_book = table.columns == "book_pnl"
    limits = {"lower": np.where(is_book, 1, -1), "upper": 1, "total_weight": None}
    return case(table * np.where(is_book, 1, 5e7), 0.01) | limits


LONG_GRID = {
    "stocks_5x8312": partial(long_history, [0, 5, 9, 12, 19], 8312),
    "stocks_6x8312": partial(long_history, range(1, 17, 3), 8312),
    "stocks_8x8312": partial(long_history, [0, 3, 5, 7, 9, 12, 15, 19], 8312),
    "simulated_4x100k": partial(simulated, 4, 100_000, 0.05),
    "simulated_6x100k": partial(simulated, 6, 100_000, 0.05),
    "simulated_8x100k": partial(simulated, 8, 100_000, 0.005),
    "funds_10x7024": funds,
    "stocks_20x2500": partial(long_history, range(20), 2500),
    "stocks_20x8312": partial(long_history, range(20), 8312),
    "simulated_15x50k": partial(simulated, 15, 50_000, 0.005),
    "simulated_10x1m": partial(simulated, 10, 1_000_000, 0.005),
    "stocks_100x1000": many_stocks,
    "shorts_70x1500": partial(shorts, 70, 1500),
    "shorts_90x2000": partial(shorts, 90, 2000),
}
GIVEN_SETS = {own.__name__: own for own in (asset_classes, credit, catastrophes, hedges)}
