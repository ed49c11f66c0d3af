"""From a file of scenarios to a portfolio, against plain pandas."""

import numpy as np
import pandas as pd
import pytest

from solvers import ProblemWarning, minimize_var
from tests.support import REAL_DATA, needs_real_data

RANDOM = np.random.default_rng(0)
DAYS = pd.bdate_range("2022-01-03", periods=160, name="date")
PRICES = pd.DataFrame(
    100 * np.exp(RANDOM.normal(0, 0.01, (160, 3)).cumsum(axis=0)), DAYS, list("ABC")
)
FILE = ("dataset=file", "dataset.path=set.csv", "grid.alpha=0.1")
ONE = ("+sweep=portfolio", "threads=1", *FILE)


def var_of(outcomes, alpha=0.1):
    return -np.sort(outcomes)[int(alpha * len(outcomes) + 1e-9)]


def solved(experiment, *words):
    ended = experiment.run(*words)
    assert ended.code == 0, ended.text
    row = experiment.rows(latest=True).iloc[0]
    return row, pd.Series(row.weights, row.asset_names), ended.text


@pytest.mark.parametrize("unit", ["prices", "fraction", "money"])
def test_a_horizon_compounds_returns_and_adds_up_money(unit, experiment):
    table, expected = {
        "prices": (PRICES, 100 * PRICES.pct_change(10)),
        "fraction": (PRICES.pct_change().dropna(), PRICES.pct_change(10)),
        "money": (1e4 * PRICES.diff().dropna(), 1e4 * PRICES.diff(10)),
    }[unit]
    table.to_csv("set.csv")
    stated = [f"dataset.unit={unit}"] * (unit != "prices")
    row, weights, text = solved(experiment, *ONE, "dataset.horizon=10", *stated)
    assert (row.scenarios, row.value_at_risk) == (
        150,
        pytest.approx(var_of(expected.dropna() @ weights)),
    )
    assert "a period of 10 days" in text and "latest volatility" not in text
    assert ("a year" in text) == (unit != "money")


def test_pnl_that_seems_to_overlap_is_not_called_daily(experiment):
    (1e4 * PRICES.diff(10).dropna()).to_csv("set.csv")
    words = (*ONE, "dataset.unit=money", "dataset.kind=returns")
    assert "dataset.span=10" in experiment.run(*words, "forecast.folds=5").text
    assert " a day" not in solved(experiment, *words, "forecast.folds=0")[2]
    assert "period of 10 days" in solved(experiment, *words, "dataset.span=10")[2]


def test_a_hold_out_shares_no_day_with_the_fit(experiment):
    PRICES.to_csv("set.csv")
    row, weights, text = solved(experiment, *ONE, "dataset.horizon=10", "holdout=0.4")
    later = (100 * PRICES.pct_change(10) @ weights)[-51:]
    assert row.scenarios == 90 and "the last 51 rows" in text and f"{var_of(later):.4g}%" in text


def test_no_fold_is_fitted_on_days_of_its_own(experiment, monkeypatch):
    from solvers.resampling import folds

    fitted, fit = [], folds._on
    monkeypatch.setattr(
        folds, "_on", lambda problem, rows: fitted.append(rows) or fit(problem, rows)
    )
    PRICES.to_csv("set.csv")
    assert "There is no forecast" in solved(experiment, *ONE, "dataset.horizon=10")[2]
    solved(experiment, *ONE, "dataset.horizon=10", "grid.alpha=0.14")  # two periods in the tail
    assert fitted[1].tolist() == [*range(21), *range(69, 150)]


@pytest.mark.parametrize("spanning", ["horizon", "dates"])
def test_a_backtest_tests_periods_that_follow_its_fits_and_each_other(spanning, experiment):
    moves = 100 * PRICES.pct_change(5).dropna()
    if spanning == "horizon":
        PRICES.to_csv("set.csv")
    else:
        moves.set_index([DAYS[:-5].rename("start"), DAYS[5:].rename("end")]).to_csv("set.csv")
    words = ["+sweep=backtest", *FILE, "methods=[tight]", "backtest.window=102", "backtest.step=20"]
    stated = "dataset.horizon=5" if spanning == "horizon" else "dataset.unit=percent"
    assert experiment.run(*words, stated).code == 0
    rows, series = (
        experiment.rows().sort_values("window_end"),
        pd.read_parquet("out/report/backtest.parquet"),
    )
    assert len(rows) == 3 and len(series) == 10
    for number, row in enumerate(rows.itertuples()):
        outcomes, end = (moves @ row.weights).to_numpy(), 102 + 20 * number
        assert row.value_at_risk == pytest.approx(var_of(outcomes[end - 102 : end]))
        assert series.realized[4 * number :][:4].tolist() == pytest.approx(
            outcomes[end + 4 :: 5][:4]
        )


def test_probabilities_of_the_file_count_and_names_label_the_tail(experiment):
    table = pd.DataFrame(
        {"stress": ["crash", "slump", "calm", "boom", "flat"], "odds": [1, 9, 50, 20, 20]}
    )
    table.assign(Quay=[-9e5, -4e5, 1e3, 5e4, 0]).to_csv("set.csv", index=False)
    words = (*ONE, "dataset.probability=odds", "dataset.kind=returns", "grid.alpha=0.05")
    row, _, text = solved(experiment, *words)
    assert row.value_at_risk == 4e5 and "400,000.00" in text and "crash (-900,000.00)" in text
    refused = experiment.run(*words, "holdout=0.4")
    assert (refused.code, "equally likely" in refused.text) == (2, True)


def test_a_var_without_a_loss_names_its_column_in_the_command_and_the_call(experiment):
    table = pd.DataFrame({"North": RANDOM.normal(size=40), "Premium": RANDOM.random(40) * 9})
    with pytest.warns(ProblemWarning, match="no loss is possible.*'Premium'"):
        minimize_var(table, 0.1)
    table.to_csv("set.csv", index=False)
    assert (
        "no loss is possible. It comes from column 'Premium'"
        in solved(experiment, *ONE, "dataset.kind=returns")[2]
    )


def test_the_command_warns_of_a_table_that_looks_transposed(experiment):
    pd.DataFrame(RANDOM.normal(size=(4, 30))).add_prefix("x").to_csv("set.csv", index=False)
    assert "looks transposed" in solved(experiment, *ONE, "forecast.folds=0")[2]


def test_notionals_are_traded_from_a_file_of_them(experiment):
    table = PRICES.pct_change().dropna()
    table.assign(Book=table @ [-2e7, 1e7, 0] + RANDOM.normal(0, 1e4, 159)).to_csv("set.csv")
    words = [
        *ONE,
        "constraints.total_weight=null",
        "constraints.lower=-5e7",
        "constraints.upper=5e7",
    ]
    words += ["constraints.bounds={Book: [1, 1]}", "dataset.unit=money", "certificates=true"]
    row, weights, text = solved(experiment, *words)
    assert (
        row.verified and pytest.approx(2e7, rel=0.05) == weights.A and f"{weights.A:,.0f}" in text
    )
    (weights / [2, 2, 2, 1]).rename_axis("asset").rename("weight").to_csv("held.csv")
    row, _, _ = solved(
        experiment, *words, "constraints.previous=held.csv", "constraints.max_turnover=1e6"
    )
    assert row.verified and row.turnover == pytest.approx(1e6)


def by_pandas(name):
    path = REAL_DATA / "scenarios" / name
    table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    if name.startswith("catastrophe"):
        return -table.groupby("sim").sum().reindex(range(10_000), fill_value=0)
    if name.startswith("oasis"):
        losses = table[table.SampleId > 0].groupby("Period").Loss.sum()
        return -losses.reindex(range(1, 1001), fill_value=0).to_frame("1")
    if name.startswith("ore"):
        parts = table[(table.RiskClass != "All") & (table.RiskType != "All")]
        parts = parts.pivot(index="PLDate1", columns="RiskClass", values="PLAmount")
        return parts.add_suffix("/DeltaGamma")
    return -table if name.startswith("credit") else table


@needs_real_data
@pytest.mark.parametrize(
    ("name", "words"),
    {
        "funds_daily.parquet": "dataset.exclude=Cash gap=0.1",
        "asset_classes.parquet": "gap=0.1",
        "credit_losses.parquet": "dataset.kind=losses",
        "catastrophe_events.parquet": "dataset.kind=losses dataset.scenario=sim "
        "dataset.scenario_count=10000",
        "oasis_gul_S1_splt.csv": "dataset.kind=losses dataset.scenario=Period "
        "dataset.scenario_count=1000",
        "ore_historical_PnL.csv": "dataset.asset=[RiskClass,RiskType] "
        "dataset.exclude=[InterestRate/All,FX/All]",
        "book_and_hedges.parquet": "constraints.total_weight=null constraints.lower=-5e7 "
        "constraints.upper=5e7 constraints.bounds={book_pnl:[1,1]}",
    }.items(),
)
def test_the_published_sets(name, words, experiment):
    given = (f"dataset.path={REAL_DATA / 'scenarios' / name}", "certificates=true", *words.split())
    row, weights, _ = solved(experiment, "+sweep=portfolio", "forecast.folds=0", *given)
    table = by_pandas(name)
    assert (row.status, row.verified, row.scenarios) == ("certified", True, len(table))
    assert row.value_at_risk == pytest.approx(var_of(table[weights.index] @ weights, 0.01))
