import re
import signal

import numpy as np
import pandas as pd
import pytest

from orchestrator.data.synthetic import synthetic_market
from tests.markets import backtest, market, prices_of, reported, run_on
from tests.support import wait_until, write_hard_returns

NAMES = ["=cmd|x", "[bold]B[/bold]", "C\x1b[31m", "NA"]
RETURNS = synthetic_market(300, 4, seed=0).set_axis(NAMES, axis=1)
PORTFOLIO = ("+sweep=portfolio", "dataset.path=returns.parquet", "constraints.lower=0.05")


@pytest.fixture(autouse=True)
def _file(experiment):
    RETURNS.to_parquet("returns.parquet")


def test_it_prints_holdings_proof_and_tail_and_writes_weights(experiment):
    text = experiment.run(*PORTFOLIO).text
    table = pd.read_csv("out/weights.csv", keep_default_na=False)
    outcomes = (RETURNS @ table.weight.to_numpy()).sort_values()
    assert list(table.asset) == ["'=cmd|x", *NAMES[1:]]
    assert "[bold]B[/bold]" in text and "\x1b" not in text
    assert f"{-outcomes.iloc[3]:.5g}" in text and "no portfolio has a VaR below" in text
    assert all(str(day.date()) in text for day in outcomes.index[:3])


def test_the_held_out_rows_are_judged_but_never_fitted(experiment):
    text = experiment.run(*PORTFOLIO, "holdout=0.25", "grid.alpha=0.05").text
    row = experiment.rows().iloc[0]
    later = RETURNS.to_numpy()[225:] @ row.weights
    assert row.scenarios == 225
    assert figure_after(text, "the VaR was ") == pytest.approx(-np.sort(later)[3], rel=1e-3)
    assert figure_after(text, "Breaches: ") == (later < -row.value_at_risk).sum()
    assert "With minimum CVaR" in text and "With equal weights" in text


def test_under_a_cap_the_return_is_bounded_or_the_cap_refused(experiment):
    assert "a mean return above" in experiment.run(*PORTFOLIO, "grid.max_var=9").text
    refused = experiment.run(*PORTFOLIO, "grid.max_var=0.1")
    assert (refused.code, "the lowest found is" in refused.text) == (2, True)


@pytest.mark.parametrize(
    ("step", "target"),
    [("B", "a day, or -20.16 a year"), ("W", "a week, or -4.16 a"), ("ME", "a month, or -0.96 a")],
)
def test_rates_are_given_for_the_period_and_the_year(experiment, step, target):
    RETURNS.set_axis(pd.date_range("2000", periods=300, freq=step)).to_parquet("returns.parquet")
    assert f"Target: -0.08 {target}" in experiment.run(*PORTFOLIO, "grid.min_return=-0.08").text


def test_a_target_meant_for_a_year_is_shown_for_a_year(experiment):
    assert "8 a day, or 2016 a year" in experiment.run(*PORTFOLIO, "grid.min_return=8").text


def test_doubtful_input_is_refused_until_accepted(experiment):
    (100 + RETURNS.cumsum() / 10).to_parquet("returns.parquet")
    words = (*PORTFOLIO, "dataset.kind=returns", "constraints.upper=40", "dataset.exclude=[NA]")
    for name, cause in (("unit", "looks like prices"), ("prices", "weights are fractions")):
        ended = experiment.run(*words, f"dataset.accept={name}")
        assert ended.code == 2 and cause in ended.text
    assert "of 3 assets" in experiment.run(*words, "dataset.accept=[unit,prices]").text


@pytest.mark.system
def test_progress_is_shown_and_ctrl_c_gives_the_best_so_far(experiment):
    words, noise = write_hard_returns(), pd.read_parquet("returns.parquet").to_numpy()
    driver = experiment.start(*words, "time_limit=900")
    wait_until(lambda: re.search(r"\d s: VaR .*, bound .*, gap", driver.log.read_text()))
    driver.send_signal(signal.SIGINT)
    ended = experiment.finish(driver)
    var = -np.sort(noise @ pd.read_csv("out/weights.csv").weight)[60]
    assert ended.code == 130
    assert f"VaR at alpha = 0.1: {var:.5g}" in ended.text and "Proved bound" in ended.text
    assert "1 to run" in experiment.run(*words, "time_limit=0.1").text


def test_the_forecast_stands_beside_the_var_and_changes_no_task(experiment):
    words = (*PORTFOLIO, "grid.alpha=0.05", "methods=equal")
    text, worst = experiment.run(*words).text, np.sort(RETURNS.mean(axis=1))
    assert re.search(rf"did not see: {-worst[15]:.5g}, or [\d.]+ at the latest volatility", text)
    text = experiment.run(*words, "forecast.folds=0").text
    assert "1 already done" in text and "Forecast" not in text


def figure_after(text, words):
    return float(re.search(rf"{words}(-?[\d.]+)", text)[1])


@pytest.mark.parametrize("rows", [1, 21, 1000])
def test_a_year_bears_a_cost_once(experiment, rows):
    returns, words = market(5, 501, mean=0.08), f"constraints.holding_period={rows}"
    text = run_on(experiment, prices_of(returns), "portfolio", "constraints.costs=0.1", words)
    gross = returns[1:].mean() @ experiment.rows().weights[0]
    assert figure_after(text, "Mean return: ") == pytest.approx(gross - 0.1 / rows, rel=1e-4)
    assert figure_after(text, "a day, or ") == pytest.approx(252 * gross - 0.1, abs=0.006)


def test_a_target_that_binds_is_the_mean_for_a_year_too(experiment):
    words = ("constraints.costs=0.1", "grid.min_return=0.03", "dataset.unit=percent")
    text = run_on(
        experiment, market(5, 501).assign(A=lambda own: 3 * own.A + 0.2), "portfolio", *words
    )
    assert text.count(f"0.03% a day, or {252 * 0.13 - 0.1:.4g}% a year") == 2


WEEKDAYS = pd.bdate_range("2021-01-04", periods=300)


@pytest.mark.parametrize(
    ("dates", "words", "rows"),
    [
        (WEEKDAYS.union(pd.to_datetime(["2021-02-06", "2021-11-07"])), [], 252),
        (WEEKDAYS - pd.Timedelta(days=1), [], 252),
        (pd.bdate_range("2021", periods=300, freq="C", weekmask="1111110"), [], 302),
        (pd.bdate_range("2021", periods=300, freq="C", weekmask="1111000"), [], 202),
        (pd.date_range("2021", periods=310).delete([5, 70]), [], 365),
        (WEEKDAYS, ["dataset.periods_per_year=260"], 260),
        (pd.RangeIndex(300), ["dataset.periods_per_year=12"], 12),
    ],
)
def test_the_rows_of_a_year(experiment, dates, words, rows):
    returns = market(4, 300, dates=dates).rename_axis(None)
    text = run_on(experiment, returns, "portfolio", "grid.min_return=-0.1", *words)
    assert figure_after(text, r"Target: -0.1 a \w+, or ") == -rows / 10


@pytest.mark.parametrize(("last", "code"), [(501, 2), (231, 0)])
def test_a_price_that_stands_still_is_refused_or_if_briefly_named(experiment, last, code):
    returns = market(7, 501).assign(Cash=0.0)
    returns.iloc[201:last, 0] = 0
    text = run_on(experiment, prices_of(returns), "portfolio", code=code)
    assert ("'A' stands still" if code else "'A' stands still for 30 rows") in text


def test_the_forecast_from_scenarios_does_not_depend_on_their_order(experiment):
    scenarios, lines = market(12, 200, 3).reset_index(drop=True), set()
    sizes = scenarios.abs().sum(axis=1).to_numpy()
    for order in (np.argsort(sizes), np.argsort(-sizes)):
        table = scenarios.iloc[order].reset_index(drop=True)
        text = run_on(experiment, table, "portfolio", "grid.alpha=0.05", "forecast.folds=5")
        lines.add(re.search("Forecast.*", text)[0])
    assert len(lines) == 1 and "latest volatility" not in text
    backtest(experiment, scenarios, "forecast.folds=2")
    assert reported("backtest").value_at_risk.nunique() == 5


def test_held_out_rows_count_the_move_across_a_gap(experiment):
    prices = prices_of(market(1, 201, 1))
    prices.iloc[170:] *= 0.5
    prices["B"] = prices.A
    prices.iloc[165:170, 0] = np.nan
    words = ("holdout=0.25", "constraints.bounds={A: [1, 1]}", "dataset.accept=split")
    text = run_on(experiment, prices, "portfolio", *words, "dataset.gaps=assets")
    fall = 100 * (1 - prices.A.iloc[170] / prices.A.iloc[164])
    assert figure_after(text, "the VaR was ") == pytest.approx(fall, rel=1e-3)
    assert "no return for A" in text
