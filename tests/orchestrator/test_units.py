"""A unit is known, or no figure is converted."""

import numpy as np
import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.data import read_returns
from orchestrator.data.doubts import plain_unit
from tests.markets import backtest, market, prices_of, reported, run_on

PERCENT = market(3, 300, volatility=2)
MONTHS = pd.date_range("2000", periods=300, freq="MS")


def var_of(returns):
    return -np.sort(returns.iloc[100:].mean(axis=1))[10]


@pytest.mark.parametrize(
    ("returns", "unit"),
    [
        (PERCENT, "percent"),
        (PERCENT / 100, "fraction"),
        (market(0, 300, volatility=0.3), "percent"),
        (market(0, 300, volatility=0.06, mean=0.01, dates=MONTHS), "fraction"),
        (PERCENT.reset_index(drop=True), "percent"),
        (market(0, 300, volatility=0.08, mean=0.01), None),  # bonds in percent, or coins
        (market(0, 300, volatility=0.005, mean=0.015), None),  # a money market in percent
        (market(0, 300, volatility=0.25).reset_index(drop=True), None),  # years, in fractions?
        (PERCENT * 1e4, None),
        (PERCENT.round(), None),
    ],
)
def test_what_the_numbers_make_plain(returns, unit):
    assert plain_unit(returns) == unit


@pytest.mark.parametrize(
    ("sweep", "word"), [("backtest", "dry_run"), ("portfolio", "dataset.horizon=5")]
)
def test_what_compounds_never_guesses_the_unit(experiment, sweep, word):
    assert "dataset.unit=fraction" in run_on(experiment, PERCENT, sweep, word, code=2)


@pytest.mark.parametrize(("unit", "factor"), [("percent", 1), ("fraction", 100)])
def test_a_given_unit_is_used(experiment, unit, factor):
    backtest(experiment, returns := PERCENT / 25, f"dataset.unit={unit}")
    assert reported("risk")["VaR %"] == pytest.approx(factor * var_of(returns))


def test_money_is_left_as_it_is(experiment):
    returns, words = PERCENT, ["dataset.unit=money"]
    backtest(experiment, returns, *words, "methods=[equal,variance]", figures=True)
    risk, total = reported("risk"), returns.iloc[100:].mean(axis=1).cumsum()
    assert [name for name in risk.index if "%" in name] == ["turnover %"]
    assert (risk.VaR, risk["mean"]) == pytest.approx((var_of(returns), 252 * total.iloc[-1] / 200))
    assert risk.drawdown == pytest.approx((total.cummax().clip(lower=0) - total).max())
    assert "backtest.drift" in backtest(experiment, returns, *words, "backtest.drift=true", code=2)


def test_prices_give_the_same_backtest_in_either_unit(experiment):
    prices, risks = prices_of(PERCENT).mask(np.eye(300, 4, -150, dtype=bool)), []
    for unit, costs in (("percent", 0.1), ("fraction", 0.001)):
        words = (f"dataset.unit={unit}", f"constraints.costs={costs}", "backtest.drift=true")
        backtest(experiment, prices, *words)
        risks.append(reported("risk").iloc[2:].to_numpy())
    assert risks[0] == pytest.approx(risks[1])


def test_the_reader_carries_the_unit_and_refuses_one_that_the_file_contradicts(tmp_path):
    PERCENT.to_csv(bare := tmp_path / "bare.csv")
    PERCENT.map("{:.2f}%".format).to_csv(signed := tmp_path / "signed.csv")
    prices_of(PERCENT).to_csv(prices := tmp_path / "prices.csv")
    assert read_returns(bare).attrs["unit"] is None
    assert read_returns(bare, unit="money").attrs["unit"] == "money"
    assert np.allclose(read_returns(prices, unit="fraction"), PERCENT[1:] / 100)
    for path, unit, cause in [
        (signed, "fraction", "it is in percent"),
        (prices, "money", "prices give returns in percent or fractions"),
        (bare, "fraction", "the size of percent"),
        (bare, "bp", "percent or fraction or money"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_returns(path, unit=unit)


@pytest.mark.parametrize("sweep", ["portfolio", "backtest", "frontier"])
def test_every_mode_objects_to_terms_in_another_unit(experiment, sweep):
    words = {"backtest": ["backtest.window=100"], "frontier": ["grid.caps=null"]}.get(sweep, [])
    words += ["dataset.unit=percent", "dry_run=true"]
    returns = (PERCENT + 0.2).assign(D=PERCENT.D / 100)
    for term, cause in [
        ("relative_to=D", "relative_to moves"),
        ("constraints.costs=0.001", "costs is"),
        ("grid.min_return=0.0001", "min_return is"),
    ]:
        assert cause in run_on(experiment, returns, sweep, *words, term, code=2)
        run_on(experiment, returns, sweep, *words, term, "dataset.accept=unit")
