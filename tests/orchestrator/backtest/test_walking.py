import json
import signal
import sys

import numpy as np
import pandas as pd
import pytest

from orchestrator.data.synthetic import synthetic_market
from tests.support import first_of, needs_local_ray, wait_until

RETURNS = synthetic_market(175, 5, seed=2).set_axis(list("ABCDE"), axis=1)
BACKTEST = (
    *("+sweep=backtest", "dataset=file", "dataset.path=returns.parquet", "dataset.kind=returns"),
    "dataset.unit=percent",
    *("backtest.window=100", "backtest.step=20", "grid.alpha=0.05", "forecast.folds=3"),
)
METHODS = "tests.orchestrator.backtest.methods"
TRADING = ("constraints.costs=0.1", "constraints.max_turnover=0.2")


@pytest.fixture(autouse=True)
def _file(experiment):
    RETURNS.to_parquet("returns.parquet")


def walked(experiment, *words, returns=None, folder="out"):
    """The series, and the weights with a row for each method and date."""
    if returns is not None:
        returns.to_parquet("returns.parquet")
    ended = experiment.run(*BACKTEST, *words, f"output_dir={folder}")
    assert ended.code == 0, ended.text
    series, held = (
        pd.read_parquet(f"{folder}/report/{n}.parquet") for n in ("backtest", "holdings")
    )
    weights = held.pivot(index=["method", "date"], columns="asset", values="weight")
    return series, weights.reindex(columns=RETURNS.columns).fillna(0), ended.text


def earned(weights, returns=RETURNS, cost=0):
    """After the cost of trading back to the weights at each close."""
    held = weights.reindex(returns.index).ffill().dropna()
    grown = held * (1 + returns.fillna(0).loc[held.index] / 100)
    capital = 1 + (grown - held).sum(axis=1)
    return 100 * (capital - 1) - cost * (held.mul(capital, axis=0) - grown).abs().sum(axis=1)


def test_each_window_is_held_on_the_rows_after_it(experiment):
    series, weights, _ = walked(experiment)
    assert list(series) == ["method", "alpha", "date", "realized", "value_at_risk", "breach"]
    assert list(series.method.unique()) == ["tight", "resampled", "cvar", "variance", "equal"]
    for method, own in series.groupby("method"):
        assert list(own.date) == list(RETURNS.index[100:])
        assert list(weights.loc[method].index) == list(RETURNS.index[100::20])
        assert list(own.realized) == pytest.approx(list(earned(weights.loc[method])))
    assert (
        series.breach.any() and (series.breach == (series.realized < -series.value_at_risk)).all()
    )
    for row in experiment.rows().itertuples():
        fitted = RETURNS.loc[: row.window_end].iloc[-100:] @ row.weights
        assert row.value_at_risk == pytest.approx(-np.sort(fitted)[5])


@pytest.mark.parametrize("words", [(), (*TRADING, "half_life=60", "relative_to=E")])
@pytest.mark.parametrize("last", first_of(1, [119, 130]))
def test_no_weight_or_forecast_depends_on_a_later_row(experiment, words, last):
    changed = RETURNS.copy()
    changed.iloc[last + 1 :] = -3 * changed.iloc[last + 1 :].to_numpy()[:, ::-1]
    changed.iloc[last + 5 :, 0] = np.nan
    series, weights, _ = walked(experiment, *words)
    other_series, other_weights, _ = walked(experiment, *words, returns=changed, folder="other")
    # Even the next row's weights and forecast are set before it.
    known = series.date <= RETURNS.index[last + 1]
    assert series.value_at_risk[known].equals(other_series.value_at_risk[known])
    assert (series.value_at_risk != other_series.value_at_risk)[~known].all()
    early = weights.index.get_level_values("date") <= RETURNS.index[last + 1]
    assert weights[early].equals(other_weights[early]) and not weights.equals(other_weights)


@pytest.mark.parametrize("words", [(), TRADING])
def test_a_file_that_has_grown_solves_only_its_new_windows(experiment, words):
    words = (*words, "methods=[tight,variance]")
    walked(experiment, *words, returns=RETURNS[:150])
    RETURNS.to_parquet("returns.parquet")
    assert "8 tasks, 6 already done, 2 to run" in experiment.run(*BACKTEST, *words, "dry_run").text
    resumed, _, text = walked(experiment, *words)
    assert "6 already done, 2 to run" in text and experiment.stored() == 8
    assert len(list(experiment.output.glob("tested-*"))) == 1
    pd.testing.assert_frame_equal(resumed, walked(experiment, *words, folder="afresh")[0])


def test_in_order_each_window_trades_from_the_last_and_pays_once(experiment):
    series, weights, text = walked(experiment, *TRADING, "constraints.previous={A: 1}")
    assert "solved in order" in text
    for method, own in series.groupby("method"):
        held = weights.loc[method]
        traded = held.diff().fillna(held - [1, 0, 0, 0, 0]).abs().sum(axis=1)
        assert traded.iloc[0] == pytest.approx(0.2) and traded.max() < 0.2 + 1e-6
        net = earned(held, cost=0.1).sub(0.1 * traded, fill_value=0)
        assert list(own.realized) == pytest.approx(list(net))


def test_with_no_turnover_allowed_the_first_portfolio_is_held_throughout(experiment):
    weights = walked(experiment, "constraints.max_turnover=0", "constraints.upper=0.3")[1]
    assert weights.groupby("method").diff().abs().max().max() < 1e-8


def test_an_asset_is_used_only_with_a_full_history_and_one_that_ends_is_sold(experiment):
    returns = RETURNS.assign(A=RETURNS.A[:110], B=RETURNS.B[15:])
    series, weights, text = walked(experiment, *TRADING, "methods=equal", returns=returns)
    rows, held = experiment.rows().sort_values("window_end"), weights.loc["equal"]
    assert ["".join(names) for names in rows.asset_names] == ["ACDE", *["BCDE"] * 3]
    assert json.loads(rows.mandate.iloc[1])["max_turnover"] == 0.2 + 0.25
    traded = held.diff().fillna(held).abs().sum(axis=1)
    assert list(series.realized) == pytest.approx(
        list(earned(held, returns, 0.1).sub(0.1 * traded, fill_value=0))
    )
    assert "a holding had no return, so that any loss on it is missed: 10 for equal" in text


@pytest.mark.parametrize("words", [(), TRADING])
def test_a_window_that_cannot_meet_the_target_keeps_the_last_portfolio(experiment, words):
    returns = RETURNS + 1
    returns.iloc[120:140] -= 9
    series, weights, text = walked(
        experiment, *words, "methods=tight", "grid.min_return=0.5", returns=returns
    )
    assert list(experiment.rows().sort_values("window_end").status[2:]) == ["infeasible"] * 2
    assert len(series.dropna()) == 75 and len(weights.iloc[1:].drop_duplicates()) == 1
    assert "which keep the last one: 2 for tight" in text


def test_without_folds_the_var_in_force_is_the_one_in_sample(experiment):
    series = walked(experiment, "methods=tight", "forecast.folds=0")[0]
    assert set(series.value_at_risk) == set(experiment.rows().value_at_risk)


def test_another_half_life_needs_no_new_solve(experiment):
    scaled = walked(experiment, "methods=tight")[0]
    plain, _, text = walked(experiment, "methods=tight", "forecast.volatility_half_life=null")
    assert "0 to run" in text
    assert (plain.value_at_risk.nunique(), scaled.value_at_risk.nunique()) == (4, 75)


@pytest.mark.parametrize("words", [(), TRADING])
def test_windows_with_the_same_rows_are_solved_and_stored_once(experiment, words):
    repeating = pd.DataFrame(np.resize(RETURNS[:20], (175, 5)), RETURNS.index, RETURNS.columns)
    series = walked(experiment, *words, "methods=equal", returns=repeating)[0]
    assert (len(series), experiment.stored()) == (75, 2 if words else 1)


def test_a_backtest_in_which_no_window_has_a_portfolio_says_so(experiment):
    ended = experiment.run(*BACKTEST, "methods=tight", "grid.min_return=9", figures=True)
    assert "4 tasks gave no portfolio to hold" in ended.text
    assert pd.read_parquet("out/report/backtest.parquet").empty


def test_after_a_failed_window_the_later_ones_wait_for_the_next_run(experiment):
    words = (*BACKTEST, "constraints.previous={A: 1}", "methods=[equal,failing]")
    words += (
        "constraints.costs=0.1",
        f"+method.failing._target_={METHODS}.FailsOnce",
    )
    first = experiment.run(*words)
    assert (first.code, experiment.stored()) == (1, 4 + 2), first.text
    assert "1 task of failing ended as error" in first.text
    second = experiment.run(*words)
    assert (second.code, "5 already done, 3 to run" in second.text) == (0, True)


@pytest.mark.system
@pytest.mark.further
@needs_local_ray
def test_on_ray_a_backtest_in_order_is_stopped_and_resumes_to_the_same_series(experiment):
    words = (*TRADING, "methods=[tight,stalling]", f"+method.stalling._target_={METHODS}.Stalls")
    (flag := experiment.folder / "stall").touch()
    driver = experiment.start(*BACKTEST, *words, "certificates=true", "workers=2")
    wait_until(lambda: experiment.stored() == 4 + 1)
    driver.send_signal(signal.SIGTERM)
    assert experiment.finish(driver).code == 143
    partial = experiment.finish(
        experiment.launch([sys.executable, "-m", "orchestrator.report", "out"])
    )
    assert (partial.code, "5 of 8 tasks stored" in partial.text) == (0, True), partial.text

    flag.unlink()
    ended = experiment.finish(experiment.start(*BACKTEST, *words, "certificates=true"))
    assert (ended.code, experiment.stored(), experiment.rows().verified.eq(True).sum()) == (0, 8, 4)
    inline = walked(experiment, *words, folder="inline")[0]
    pd.testing.assert_frame_equal(pd.read_parquet("out/report/backtest.parquet"), inline)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["backtest.window=175"], "leaves none to test on"),
        (["backtest.step=0"], "backtest.step must be at least 1"),
        (["forecast.folds=1"], "forecast.folds must be 0 or from 2"),
        (["grid.scenarios=50"], "backtest.window sets the rows"),
        (["grid.max_var=2"], "resampled cannot take a VaR cap"),
        (["constraints.max_assets=2"], "resampled cannot take max_assets"),
        (["grid.assets=6"], "in the window that ends at 2000-05-19, grid.assets asks for 6"),
        (["constraints.upper=0.1"], "2000-05-19, weights sum to 1, but"),
        (["mode=sweep"], "only with +sweep=backtest"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(experiment, words, cause):
    ended = experiment.run(*BACKTEST, *words)
    assert (ended.code, cause in ended.text, experiment.stored()) == (2, True, 0), ended.text


def test_too_many_windows_are_refused_before_any_is_built(experiment):
    huge = ("dataset.rows=300000", "dataset.assets=1", "backtest.step=1")
    ended = experiment.run("+sweep=backtest", *huge)
    assert (ended.code, "1,497,500 tasks, above the limit" in ended.text) == (2, True), ended.text


def test_the_page_has_findings_first_and_keeps_names_as_text(experiment):
    names = ["<script>x</script>", "$a_$", "=B", "_C", "D"]
    RETURNS.reset_index(drop=True).set_axis(names, axis=1).to_parquet("returns.parquet")
    words = ("methods=[tight,equal]", "relative_to=<script>x</script>", "constraints.lower=-0.3")
    assert experiment.run(*BACKTEST, *words, "grid.alpha=0.1", figures=True).code == 0
    assert experiment.run(*BACKTEST, *words, figures=True).code == 0
    page = (experiment.output / "report" / "index.html").read_text()
    assert "<script>" not in page and page.count("<img") == 3
    assert page.index("Out of sample, the 95% VaR of tight") < page.index("<table>")
    figures = sorted(path.stem for path in (experiment.output / "report").glob("*.png"))
    assert figures == ["breaches_0.05", "growth_0.05", "weights_0.05"]
