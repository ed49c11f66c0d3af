"""`capital=N`, against the prices and weights themselves."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.markets import market, prices_of, run_on

RETURNS = market(3, 201, 5)
PRICES = prices_of(RETURNS) * [0.1, 1, 7, 2, 0.4]


def number_after(text, words):
    return float(re.search(rf"{words}([\d,]+\.?\d*)", text)[1].replace(",", ""))


@pytest.mark.parametrize("capital", [3000, 1e9])
@pytest.mark.parametrize("cost", [0, 0.5])
@pytest.mark.parametrize("words", [[], ["constraints.bounds={C: [-0.4, -0.3]}"]])
def test_whole_shares_within_the_capital(experiment, capital, cost, words):
    text = run_on(
        experiment, PRICES, "portfolio", f"capital={capital}", f"constraints.costs={cost}", *words
    )
    table, ideal = pd.read_csv("out/shares.csv"), pd.read_csv("out/weights.csv").weight
    assert list(table)[:2] == ["asset", "shares"] and table.shares.dtype == np.int64
    last = PRICES.iloc[-1].to_numpy()
    held = table.shares * last / capital
    costs = cost / 100 * held.abs().sum()
    cash = capital * (1 - held.sum() - costs)
    assert -1e-6 <= cash < last.sum() + 1e-6 * capital
    assert number_after(text, "Cash left: ") == pytest.approx(cash, abs=0.006)
    assert (abs(held - ideal) <= (last + last[2]) / capital + costs).all()
    var = 100 * costs - np.sort(RETURNS[1:] @ held.to_numpy())[2]
    assert number_after(text, "rounded portfolio: ") == pytest.approx(var, rel=1e-4)


def test_a_limit_that_rounding_breaks_is_named_and_one_that_a_share_mends_is_kept(experiment):
    price = PRICES.C.iloc[-1]
    exact = run_on(
        experiment,
        PRICES,
        "portfolio",
        f"capital={7 * price}",
        "constraints.bounds={C: [0.2, 0.2]}",
    )
    assert "Weight of C: exactly 20.00%, but is 14.29%" in exact
    assert "After rounding, the weights add up to" in exact
    mended = run_on(
        experiment,
        PRICES * [1e4, 1e4, 1, 1e4, 1e4],
        "portfolio",
        f"capital={7 * price}",
        "constraints.bounds={C: [0.6, 1]}",
    )
    assert "Rounding breaks no limit" in mended and pd.read_csv("out/shares.csv").shares[2] == 5
    assert "add up to 71.43% and not 100.00%" in mended and "get no share at all" in mended


def test_the_prices_are_the_last_that_were_asked_for(experiment):
    prices = PRICES.copy()
    prices.iloc[-2:, 0] = np.nan
    text = run_on(
        experiment, prices, "portfolio", "capital=1e5", "holdout=0.2", "constraints.lower=0.1"
    )
    assert f"only an older price: A ({prices.index[-3].date()})" in text
    run_on(experiment, prices, "portfolio", "capital=1e5", "dataset.end=2021-06-01")
    assert list(pd.read_csv("out/shares.csv").price) == pytest.approx(
        list(PRICES.loc["2021-06-01"])
    )


def test_without_prices_it_says_so_before_anything_is_solved(experiment):
    assert "capital needs" in run_on(experiment, RETURNS, "portfolio", "capital=1e5", code=2)
    assert not experiment.output.exists()


def test_the_shares_of_another_portfolio_do_not_stay(experiment):
    run_on(experiment, PRICES, "portfolio", "capital=1e5")
    assert "1 already done" in run_on(experiment, PRICES, "portfolio")
    assert not Path("out/shares.csv").exists()
