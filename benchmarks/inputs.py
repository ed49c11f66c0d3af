"""The tables of returns that the benchmarks use, each made from the folder of the publishers' data.

docs/performance.md says where the files come from.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd


def panel(data: Path) -> pd.DataFrame:
    return pd.read_parquet(data / "ff100_size_inv.parquet")


def stocks(data: Path) -> pd.DataFrame:
    """With the index as the last column."""
    from skfolio.datasets import load_sp500_index

    prices = pd.read_parquet(data / "sp500_prices.parquet")
    return _in_percent(prices.join(load_sp500_index(), how="inner"))


def long_history(columns: Sequence[int], days: int, _: Path) -> pd.DataFrame:
    """Of skfolio's twenty stocks, from 1990."""
    from skfolio.datasets import load_sp500_dataset

    return _in_percent(load_sp500_dataset()).iloc[-days:, list(columns)]


def simulated(assets: int, scenarios: int, data: Path) -> pd.DataFrame:
    """Student's t with five degrees of freedom, shaped like every second of French's industries."""
    industries = pd.read_parquet(data / "ff49_industries.parquet").iloc[:, : 2 * assets : 2]
    shape, random = np.linalg.cholesky(industries.cov()), np.random.default_rng(0)
    returns = random.standard_normal((scenarios, assets)) @ shape.T
    returns *= np.sqrt(5 / random.chisquare(5, (scenarios, 1)))
    return pd.DataFrame(returns + 0.04).add_prefix("industry_")


def funds(data: Path) -> pd.DataFrame:
    return 100 * pd.read_parquet(data / "scenarios/funds_daily.parquet").drop(columns="Cash")


def asset_classes(data: Path) -> pd.DataFrame:
    return pd.read_parquet(data / "scenarios/asset_classes.parquet")


def credit(data: Path) -> pd.DataFrame:
    return _to_equal_means(pd.read_parquet(data / "scenarios/credit_losses.parquet"))


def catastrophes(data: Path) -> pd.DataFrame:
    events = pd.read_parquet(data / "scenarios/catastrophe_events.parquet")
    return _to_equal_means(events.groupby("sim").sum().reindex(range(10_000), fill_value=0))


def hedges(data: Path) -> pd.DataFrame:
    """The book as it is, and each hedge for a notional of 50 million."""
    table = pd.read_parquet(data / "scenarios/book_and_hedges.parquet")
    return table * np.where(table.columns == "book_pnl", 1, 5e7)


def _in_percent(prices: pd.DataFrame) -> pd.DataFrame:
    return 100 * prices.pct_change().dropna()


def _to_equal_means(losses: pd.DataFrame) -> pd.DataFrame:
    """As gains, for each unit of expected loss. Otherwise the smallest book alone would be best."""
    return (-losses / losses.mean()).reset_index(drop=True)
