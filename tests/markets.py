"""Seeded markets for tests of the figures around the solver."""

import numpy as np
import pandas as pd


def market(seed, rows, assets=4, volatility=1.0, mean=0.04, dates=None):
    """Normal returns with one common factor, named A, B and so on."""
    random = np.random.default_rng(seed)
    shocks = 0.6 * random.normal(size=(rows, 1)) + 0.8 * random.normal(size=(rows, assets))
    dates = pd.bdate_range("2021-01-04", periods=rows) if dates is None else dates[:rows]
    names = list("ABCDEFGHIJ"[:assets])
    return pd.DataFrame(mean + volatility * shocks, pd.Index(dates, name="date"), names)


def prices_of(percent):
    return 100 * (1 + percent / 100).cumprod()


def run_on(experiment, table, sweep, *words, code=0, figures=False):
    """What the command printed. Unless the words say otherwise, it makes no forecast."""
    table.to_parquet("data.parquet")
    given = (f"+sweep={sweep}", "dataset=file", "dataset.path=data.parquet", "threads=1")
    ended = experiment.run(*given, "forecast.folds=0", *words, figures=figures)
    assert ended.code == code, ended.text
    return ended.text


def backtest(experiment, table, *words, **options):
    """Equal weights, fitted on 100 rows and held for 20, unless the words say otherwise."""
    usual = ("backtest.window=100", "backtest.step=20", "methods=[equal]", "grid.alpha=0.05")
    return run_on(experiment, table, "backtest", *usual, "dataset.unit=percent", *words, **options)


def reported(name, folder="out"):
    if name == "risk":
        return pd.read_csv(f"{folder}/report/risk.csv").iloc[0]
    return pd.read_parquet(f"{folder}/report/{name}.parquet")


def held(folder="out"):
    """A single method's weights, by date and asset."""
    holdings = reported("holdings", folder)
    return holdings.pivot(index="date", columns="asset", values="weight").fillna(0)
