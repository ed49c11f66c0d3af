"""Costs, halts, delistings, the calendar, and windows whose mandate cannot be met."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.markets import backtest, held, market, prices_of, reported, run_on

PRICES = prices_of(market(5, 301, mean=0.08))


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        (["backtest.step=63"], 63),
        (["backtest.step=month"], 21),
        (["backtest.step=quarter", "dataset.periods_per_year=260"], 65),
        (["constraints.holding_period=126"], 126),
    ],
)
def test_the_mean_spreads_a_cost_over_the_step(experiment, words, rows):
    backtest(experiment, PRICES, "constraints.costs=0.2", *words)
    first = experiment.rows().sort_values("window_end").iloc[0]
    gross = 100 * PRICES.pct_change().loc[: first.window_end].iloc[-100:].mean(axis=None)
    assert first.expected_return == pytest.approx(gross - 0.2 / rows)
    assert json.loads(first.mandate)["holding_period"] == rows


def test_a_cost_does_not_put_an_easy_target_out_of_reach(experiment):
    words = ("backtest.window=250", "backtest.step=63", "methods=tight", "grid.min_return=0.01")
    backtest(experiment, prices_of(market(5, 501, mean=0.08)), *words, "constraints.costs=0.2")
    assert list(experiment.rows().status) == ["certified"] * 4


@pytest.mark.parametrize(("first", "last"), [(150, 150), (155, 170)], ids=["within", "sold in it"])
def test_the_move_across_a_halt_counts_on_the_day_it_ends(experiment, first, last):
    prices = pd.DataFrame(100.0, PRICES.index, PRICES.columns)
    prices.iloc[first:, 0] = 60.0
    prices.iloc[first : last + 1, 0] = np.nan
    backtest(experiment, prices, "dataset.kind=prices", "dataset.accept=[stale,split,columns]")
    realized = reported("backtest").set_index("date").realized
    assert realized[realized != 0].to_dict() == {prices.index[last + 1]: pytest.approx(-10)}


def test_the_move_across_weeks_without_rows_counts_too(experiment):
    prices = PRICES[["A"]].drop(PRICES.index[150:180])
    backtest(experiment, prices)
    growth = (1 + reported("backtest").realized / 100).prod()
    assert growth == pytest.approx(prices.A.iloc[-1] / prices.A.iloc[100])


@pytest.mark.parametrize(("words", "mean"), [(["constraints.previous={A: 1}"], 50), ([], 0)])
def test_turnover_is_the_mean_of_the_rebalancings(experiment, words, mean):
    backtest(experiment, PRICES[:161], *words)
    assert reported("risk")["turnover %"] == pytest.approx(mean)


def test_a_listing_that_the_turnover_cannot_take_in_leaves_the_last_portfolio(experiment):
    prices = PRICES.assign(D=PRICES.D[60:])
    words = ("methods=tight", "constraints.lower=0.1", "constraints.max_turnover=0.1")
    for figures, summary in ((True, "10 to run"), (False, "3 tasks, 3 already done, 0 to run")):
        text = backtest(experiment, prices, *words, figures=figures)
        assert summary in text
        assert "keep any last portfolio: 7 for tight" in text and "lowest turnover is 0.2" in text
        assert len(reported("backtest")) == 200 and len(held()[2:].drop_duplicates()) == 1


def test_too_few_assets_at_either_end_do_not_stop_the_rest(experiment):
    prices = PRICES.assign(C=PRICES.C[30:], D=PRICES.D[:230])
    text = backtest(experiment, prices, "constraints.upper=0.3")
    assert f"from {PRICES.index[141].date()} to" in text
    assert "5 of 5 tasks stored" in text and "keep any last portfolio: 5 for equal" in text
    assert list(held().index) == list(PRICES.index[141::20])
    assert list(held().iloc[-1]) == [0.25, 0.25, 0.25, 0]


@pytest.mark.parametrize("words", [(), ("constraints.max_turnover=0.05",)])
def test_a_delisted_holding_is_sold_though_the_target_is_out_of_reach(experiment, words):
    returns = market(31, 341, 3, mean=0.3)
    returns["A"] = 0.3 + 0.2 * (returns.A - 0.3)
    returns.iloc[130:200] -= 1.5
    prices = prices_of(returns).assign(A=lambda prices: prices.A[:170])
    backtest(experiment, prices, "methods=tight", "grid.min_return=0.1", *words)
    weights = held()
    assert weights.A[: prices.index[170]].min() > 0.2 and not weights.A[prices.index[171] :].any()
    # Its cash is reinvested once the target is within reach again, whatever the limit on turnover.
    assert weights.sum(axis=1).iloc[4] < 0.8 and weights.iloc[-1].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("step", "dates"),
    [
        ("quarter", ["2021-07-01", "2021-10-01", "2022-01-03"]),
        ("year", ["2022-01-03"]),
    ],
)
def test_by_the_calendar_it_rebalances_before_a_periods_first_row(experiment, step, dates):
    assert f"each held for a {step}" in backtest(experiment, PRICES, f"backtest.step={step}")
    assert list(held().index) == list(pd.to_datetime(dates))


def test_with_drift_and_no_turnover_it_buys_and_holds(experiment):
    backtest(experiment, PRICES, "backtest.drift=true", "constraints.max_turnover=0")
    growth = (1 + reported("backtest").realized / 100).prod()
    assert growth == pytest.approx((PRICES.iloc[-1] / PRICES.iloc[100]).mean())


def test_after_ruin_there_is_still_a_report(experiment):
    prices = PRICES[["A", "B"]].copy()
    prices.iloc[150:, 1] *= 9
    words = ("constraints.bounds={A: [2, 2], B: [-1, -1]}", "constraints.costs=0.1")
    words += ("dataset.accept=split",)
    assert "ALL THE CAPITAL" in backtest(experiment, prices, "backtest.drift=true", *words)
    assert reported("risk")["drawdown %"] == 100 and reported("backtest").realized.notna().all()


def test_a_stale_holding_is_named_in_the_report(experiment):
    prices = PRICES.assign(A=PRICES.A[:200]).ffill()
    assert "'A' stands still" in backtest(experiment, prices, code=2)
    backtest(experiment, prices, "dataset.accept=stale")
    page = (experiment.output / "report" / "index.html").read_text()
    assert "stood still, and so looks riskless: 4 for equal" in page


@pytest.mark.parametrize(
    ("table", "words", "cause"),
    [
        (PRICES, ["backtest.step=week"], "a number of rows, month, quarter or year"),
        (PRICES, ["backtest.step=2.5"], "a number of rows, month, quarter or year"),
        (PRICES[:200], ["backtest.step=year"], "leaves no new year to test on"),
        (PRICES.reset_index(drop=True), ["backtest.step=month"], "needs dates"),
        (PRICES, ["constraints.holding_period=0"], "holding_period must be at least 1"),
        (PRICES, ["dataset.periods_per_year=0"], "periods_per_year must be above 0"),
        (PRICES, ["constraints.previous={Z: 1}", "constraints.costs=0.1"], "names 'Z'"),
    ],
)
def test_mistakes_are_refused(experiment, table, words, cause):
    assert cause in backtest(experiment, table, *words, code=2)


def test_the_help_has_the_backtest(experiment):
    assert "+sweep=backtest" in experiment.run("--help").text


@pytest.mark.parametrize("lack", ["rows", "the other's prices", "the other's holidays"])
def test_the_yearly_mean_goes_by_the_time_that_passed(experiment, lack):
    prices = pd.DataFrame({"A": 100 * 1.0002 ** np.arange(301), "B": PRICES.B})
    missing = prices.index[5::10] if "holidays" in lack else prices.index[200:260]
    prices = prices.drop(missing) if lack == "rows" else prices.assign(B=prices.B.drop(missing))
    words = ("dataset.gaps=rows", "constraints.bounds={A: [1, 1]}")
    backtest(experiment, prices, *words)
    assert reported("risk")["mean %"] == pytest.approx(252 * 0.02, rel=0.01)
    assert "or 5.04% a year" in run_on(experiment, prices, "portfolio", *words, "output_dir=one")
