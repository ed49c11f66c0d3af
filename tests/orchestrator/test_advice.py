"""The command refuses what only it must doubt, and its advice can be pasted."""

import shlex

import numpy as np
import pandas as pd
import pytest

from tests.markets import backtest, market, prices_of, run_on

RETURNS = market(5, 200, 3)
PRICES = prices_of(RETURNS)


def var_of(outcomes):
    return -np.sort(outcomes)[len(outcomes) // 100]


def solved(experiment, table, *words):
    run_on(experiment, table, "portfolio", *words)
    row = experiment.rows(latest=True).iloc[-1]
    return row.value_at_risk, pd.Series(row.weights, row.asset_names)


def advice(experiment, table, *words):
    text = run_on(experiment, table, "portfolio", *words, code=2)
    return shlex.split(text.partition("describe the file, use:\n")[2].splitlines()[0])


def test_all_that_an_event_table_leaves_open_is_pasted_at_once(experiment):
    random = np.random.default_rng(0)
    events = pd.DataFrame(
        {
            "Period": np.sort(random.integers(1, 501, 900)),
            "Event Id": np.arange(900),
            "Book": random.choice(["Wind, US", "O'Hare", "007"], 900),
            "Loss": random.lognormal(10, 1, 900).round(2),
        }
    )
    both = [events.assign(SampleType=1), events.assign(SampleType=2, Loss=events.Loss * 1.1)]
    table = pd.concat(both, ignore_index=True)
    var, weights = solved(experiment, table, *advice(experiment, table))
    years = events.pivot_table("Loss", "Period", "Book", "sum").reindex(range(1, 501)).fillna(0)
    assert var == pytest.approx(var_of(-years @ weights))


def test_one_portfolio_bridges_a_missing_price_and_keeps_the_asset(experiment):
    prices = PRICES.mask(np.eye(200, 3, -50, dtype=bool))
    var, weights = solved(experiment, prices)
    assert var == pytest.approx(var_of(100 * prices.dropna().pct_change()[1:] @ weights))


@pytest.mark.parametrize(("missing", "shape"), [(2, (198, 3)), (150, (200, 2))])
def test_one_portfolio_loses_no_asset_or_row_unasked(experiment, missing, shape):
    returns = RETURNS.assign(C=RETURNS.C[missing:])
    _, weights = solved(experiment, returns, *advice(experiment, returns))
    assert (experiment.rows().scenarios[0], len(weights)) == shape


def test_a_benchmark_is_not_bought(experiment):
    returns = RETURNS.assign(Benchmark=market(6, 200, 1).A / 2)
    assert "relative_to" in run_on(experiment, returns, "portfolio", code=2)
    assert list(solved(experiment, returns, "relative_to=Benchmark")[1].index) == list("ABC")


def test_overlapping_rows_do_not_leak_into_a_backtest(experiment):
    sums = market(5, 400, 3).rolling(10).sum().dropna()
    assert "dataset.span=10" in backtest(experiment, sums, code=2)
    backtest(experiment, sums, "dataset.span=10")
    tested = pd.read_parquet("out/report/backtest.parquet").date
    assert set(np.diff(sums.index.get_indexer(tested))) == {10}


def bars(**columns):
    table = pd.DataFrame({"Close": PRICES.stack(), "Adj Close": 0.8 * PRICES.stack()})
    return table.rename_axis(["Date", "Ticker"]).reset_index().assign(**columns)


def test_shares_are_counted_at_prices_that_were_traded(experiment):
    day = PRICES.index[150]
    solved(experiment, bars(), "capital=1e6", f"dataset.end={day.date()}")
    shares = pd.read_csv("out/shares.csv", index_col="asset")
    assert shares.price.to_dict() == pytest.approx(PRICES.loc[day, shares.index].to_dict())
    adjusted = bars().drop(columns="Close")
    text = run_on(experiment, adjusted, "portfolio", "capital=1e6", "dataset.end=2021-06", code=2)
    assert "add the closes" in text


def test_shares_are_counted_in_one_currency(experiment):
    table = bars(Currency=["USD", "USD", "JPY"] * 200)
    assert "JPY, USD" in run_on(experiment, table, "portfolio", "capital=1e6", code=2)


def test_outputs_that_are_stated_to_be_gains_get_no_warning(experiment):
    outputs = 2500 + 200 * RETURNS.reset_index(drop=True)
    text = run_on(experiment, outputs, "portfolio", "dataset.kind=returns")
    assert "warning" not in text and "is at least" in text
