"""Figures beside the VaR that could mislead: the forecast, liabilities, gains, an empty book."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from solvers import Outcome, Variance
from tests.markets import market, run_on

RETURNS = market(1, 400, 3)
FORECAST = "forecast.folds=5"


def number_after(words, text):
    return float(re.search(rf"{words} *(-?[\d,.]*\d)", text)[1].replace(",", ""))


def test_weights_that_are_not_fitted_are_forecast_their_own_var(experiment):
    losses = pd.DataFrame(np.random.default_rng(0).lognormal(12, 0.6, (1000, 2)), columns=[*"AB"])
    words = ("dataset.kind=losses", "dataset.unit=money", "constraints.total_weight=2")
    text = run_on(experiment, losses, "portfolio", FORECAST, "grid.alpha=0.005", *words)
    right = np.sort(losses.sum(axis=1))[-6]
    assert number_after("did not see:", text) == pytest.approx(right, rel=1e-4)
    losses.iloc[:5] *= 40  # exactly the tail
    text = run_on(experiment, losses, "portfolio", FORECAST, "grid.alpha=0.005", *words)
    assert "no forecast: the VaR is at the edge" in text


def test_the_forecast_is_never_below_the_var_in_sample(experiment, monkeypatch):
    def safer_in_the_folds(self, problem, budget):
        return Outcome(np.eye(3)[0] if problem.scenarios == 400 else np.full(3, 1 / 3))

    monkeypatch.setattr(Variance, "solve", safer_in_the_folds)
    text = run_on(experiment, RETURNS, "portfolio", FORECAST, "methods=variance")
    assert number_after("did not see:", text) == pytest.approx(-np.sort(RETURNS.A)[4], rel=1e-4)


def test_an_overfitted_var_gets_a_forecast_near_the_true_one(experiment):
    returns = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 20))).add_prefix("x")
    text = run_on(experiment, returns, "portfolio", FORECAST)
    row = experiment.rows().iloc[0]
    true = 2.3263 * np.linalg.norm(row.weights)
    assert row.value_at_risk < 0.7 * true
    assert number_after("did not see:", text) == pytest.approx(true, rel=0.2)


def test_fits_that_are_cut_short_give_no_forecast(experiment, monkeypatch):
    def cut_short(self, problem, budget):
        return Outcome(np.full(3, 1 / 3), timed_out=problem.scenarios < 400)

    monkeypatch.setattr(Variance, "solve", cut_short)
    text = run_on(experiment, RETURNS, "portfolio", FORECAST, "methods=variance")
    assert "no forecast: its fits need a higher time_limit" in text and "Forecast" not in text


@pytest.mark.parametrize(
    ("words", "is_shown"),
    [
        (["grid.alpha=0.005"], True),
        (["grid.alpha=0.004"], False),
        (["half_life=20"], False),
        (["constraints.costs=0.1"], True),
        (["constraints.previous={A: 1}"], True),
        (["constraints.previous={A: 1}", "constraints.costs=0.1"], False),
        (["constraints.previous={A: 1}", "constraints.max_turnover=0.1"], False),
    ],
)
def test_it_is_shown_only_where_it_holds_up(experiment, words, is_shown):
    text = run_on(experiment, RETURNS, "portfolio", FORECAST, *words)
    assert ("Forecast of" in text, "There is no forecast" in text) == (is_shown, not is_shown)


def test_liabilities_have_a_row_of_their_own(experiment):
    rates = RETURNS.A
    table = pd.DataFrame({"Bonds": rates, "Owed": 3 * rates})
    text = run_on(experiment, table, "portfolio", "relative_to=Owed")
    rise = np.sort(rates)[-5]
    parts = pd.read_csv("out/report/holdings.csv", index_col="asset").contribution
    assert parts.to_dict() == pytest.approx({"Bonds": -rise, "Against Owed": 3 * rise})
    assert number_after("Against Owed", text) == pytest.approx(3 * rise, rel=1e-3)
    row = re.search("<i>Against Owed</i>.*?</tr>", Path("out/report/index.html").read_text(), re.S)
    assert f"<td>{3 * rise:.3f}</td>" in row[0]


def test_a_var_below_zero_is_worded_as_a_gain(experiment):
    output = pd.DataFrame({"Wind": np.random.default_rng(0).permutation(200) * 10.0 + 1000})
    words = ("dataset.kind=returns", "dataset.unit=money", "grid.alpha=0.1")
    text = run_on(experiment, output, "portfolio", *words)
    page = Path("out/report/index.html").read_text()
    for shown in (text, page):
        assert "is at least 1,200.00 in 90% of the 200 scenarios" in shown
    assert "loses more than" not in page and "VaR below -" not in page


def test_an_empty_book_says_that_nothing_earns_anything(experiment):
    words = ("dataset.kind=losses", "dataset.unit=money", "constraints.total_weight=null")
    text = run_on(experiment, RETURNS.abs(), "portfolio", "grid.max_var=2", *words)
    assert not any(experiment.rows().weights[0])
    assert "nothing earns anything" in text
    assert "nothing earns anything" in Path("out/report/index.html").read_text()


@pytest.mark.parametrize("seed", [0, 6])
def test_rare_losses_get_no_forecast_of_another_portfolio_or_of_a_lucky_book(experiment, seed):
    """It said 1,968 and -20, where fresh years give 404 and 1,750."""
    random, shape = np.random.default_rng(seed), (500, 10)
    gains = 20 - 100 * (random.random(shape) < 0.015) * random.lognormal(3, 0.3, shape)
    words = ("dataset.kind=returns", "forecast.folds=5")
    text = run_on(experiment, pd.DataFrame(gains, columns=list("ABCDEFGHIJ")), "portfolio", *words)
    assert "There is no forecast" in text
