import numpy as np
import pandas as pd
import pytest

from orchestrator.data.synthetic import synthetic_market
from solvers import Group, Linear, Outcome, ProblemError, maximize_return, minimize_var
from solvers.methods import METHODS
from solvers.solving.judging import FalseClaim

MARKET = synthetic_market(120, 4, seed=1).set_axis(["A", "B", "NA", "007"], axis=1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-2, 1e2])
def test_answers_do_not_depend_on_the_unit(method, unit):
    target = MARKET.mean().mean()
    percent = minimize_var(MARKET, 0.02, target, method=method)
    other = minimize_var(MARKET * unit, 0.02, target * unit, method=method)
    assert other.status == percent.status
    tolerance = 0.01 if method in ("milp", "highs") else 1e-6  # they stop anywhere within the gap
    assert other.value_at_risk == pytest.approx(percent.value_at_risk * unit, rel=tolerance)


@pytest.mark.parametrize("method", ["tight", "milp"])
@pytest.mark.parametrize("cash", [0.0, 0.01])
def test_a_var_of_zero_or_below_is_certified(method, cash):
    result = minimize_var(MARKET.assign(cash=cash), 0.02, method=method)
    assert result.status == "certified"
    assert result.value_at_risk == pytest.approx(-cash, abs=1e-9)
    assert result.gap <= 0.01


def test_constraints_by_name():
    result = minimize_var(
        MARKET,
        0.02,
        upper={"A": 0.1},
        bounds={"007": (-0.2, -0.1)},
        groups=[Group(["B", "A"], upper=0.5)],
        linear=[Linear({"B": 1, "A": -2}, lower=0.3)],
    )
    x = dict(zip(result.asset_names, result.weights, strict=True))
    assert x["A"] <= 0.1 and -0.2 <= x["007"] <= -0.1
    assert x["A"] + x["B"] <= 0.5 + 1e-9 and x["B"] - 2 * x["A"] >= 0.3 - 1e-9


def test_a_series_of_expected_returns_is_matched_by_name():
    views = pd.Series({"007": 1.0, "NA": 0.0, "B": 0.0, "A": 0.0})
    result = minimize_var(MARKET, 0.02, 0.9, expected_returns=views)
    assert result.weights[3] == pytest.approx(result.expected_return)
    assert result.expected_return >= 0.9 - 1e-9


def test_an_unattainable_target_says_what_is_attainable():
    result = minimize_var(MARKET, 0.02, 8, expected_returns=[0.083, 0, 0, 0])
    assert result.status == "infeasible"
    assert result.message == (
        "the highest mean return within these bounds is 0.083 per row; you asked for 8."
    )


def test_the_highest_mean_itself_is_attainable():
    assert minimize_var(MARKET, 0.02, MARKET.mean().max()).weights.max() == pytest.approx(1)


def test_an_unattainable_cap_says_what_is_attainable():
    lowest = minimize_var(MARKET, 0.02, gap=0).value_at_risk
    assert f"the lowest found is {lowest:.6g}" in maximize_return(MARKET, 0.02, 0.1).message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"alpha": 0.95}, "alpha is the tail.*alpha=0.05"),
        ({"alpha": 5}, "between 0 and 0.5"),
        ({"gap": -1}, "gap"),
        ({"time_limit": 0}, "time_limit"),
        ({"min_return": np.nan}, "min_return"),
        ({"method": "fast"}, "choose from tight"),
        ({"upper": 0.2}, "add up to only 0.8"),
        ({"lower": 0.3}, "add up to 1.2"),
        ({"lower": -np.inf, "upper": np.inf}, "bounded"),
        ({"upper": [1, 1]}, "2 values for 4 assets"),
        ({"upper": {"07": 1}}, "did you mean '007'"),
        ({"bounds": {"A": (0.5, 0.1)}}, "lower bound of 'A'"),
        ({"upper": 0.3, "groups": [Group(["A"], lower=0.5)]}, "is 0.3; you asked for at least 0.5"),
        ({"expected_returns": {"A": 1}}, "no value for asset 'B'"),
        ({"returns": MARKET.shift()}, r"NaN in row 0 \(2000-01-03.*column 'A'"),
        ({"returns": MARKET.assign(sector="x")}, "column 'sector'"),
        ({"returns": np.ones(3)}, "shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ProblemError, match=cause):
        minimize_var(**{"returns": MARKET} | arguments)


def test_only_some_methods_take_a_cap():
    with pytest.raises(ProblemError, match="cannot maximise the return under a VaR cap"):
        maximize_return(MARKET, 0.02, 3.0, method="alg12")


class Claims:
    def __init__(self, outcome):
        self.solve = lambda problem, budget: outcome


@pytest.mark.parametrize(
    "outcome",
    [
        Outcome(np.ones(4)),
        Outcome(np.array([2.0, -1, 0, 0])),
        Outcome(np.full(4, np.nan)),
        Outcome(np.full(4, 0.25), bound=100.0),
        Outcome(infeasible=True),
        Outcome(),
    ],
)
def test_a_false_claim_is_never_a_result(outcome):
    with pytest.raises(FalseClaim):
        minimize_var(MARKET, method=Claims(outcome))


def test_a_weak_bound_is_no_certificate():
    result = minimize_var(MARKET, method=Claims(Outcome(np.full(4, 0.25), bound=0.0)))
    assert (result.status, result.gap) == ("feasible", pytest.approx(1))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [1e-6, 0.05])
def test_at_the_time_limit_there_is_a_portfolio_and_no_false_bound(method, limit):
    if method.startswith("gurobi"):
        pytest.importorskip("gurobipy")
    market = synthetic_market(1900, 40, seed=0)  # within Gurobi's free licence
    result = minimize_var(market, 0.05, method=method, time_limit=limit)
    quick = method in ("equal", "variance", "cvar")
    assert result.status == "time_limit" or (quick and result.status == "feasible")
    assert result.weights.sum() == pytest.approx(1)
    known = minimize_var(market, 0.05, gap=0.9).value_at_risk
    assert result.bound is None or result.bound <= known
    assert result.bound is not None or method != "tight"
