"""Mandates as users state them, and what they are told when one cannot be met."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from solvers import (
    Group,
    ProblemError,
    ProblemWarning,
    maximize_return,
    minimize_var,
    value_at_risk,
    verify_certificate,
)
from tests.solvers.problems import problem_from

DAYS = pd.bdate_range("2024", periods=60)
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 8)), DAYS, list("ABCDEFGH"))
THREE_GROUPS = [Group(list(members), lower=0.1) for members in ("AB", "CD", "EF")]


@pytest.mark.parametrize(
    ("mandate", "cause"),
    [
        ({"max_assets": 5, "upper": 0.15}, "5 holdings of at most 15% reach only 75%"),
        ({"min_holding": 0.3, "upper": 0.3}, "no more than 3, and 3 holdings of at most 30% reach"),
        ({"min_holding": 5}, "no weight may be above 1. Weights are fractions"),
        ({"max_assets": 2, "groups": THREE_GROUPS}, "the fewest holdings are 3"),
        ({"min_holding": 0.4, "groups": THREE_GROUPS}, "the largest minimum found is 0.333333"),
        ({"max_gross": 0.9}, "the lowest gross exposure is 1."),
        ({"max_gross": 1.1, "lower": None, "bounds": {"A": (-1, -0.2)}}, "gross exposure is 1.4"),
        ({"previous": {"A": 1}, "max_turnover": 0.5, "upper": 0.4}, "the lowest turnover is 1.2"),
        ({"previous": 0.125, "max_turnover": 0.5, "max_assets": 4}, "the lowest turnover is 1."),
        ({"total_weight": 2, "upper": 0.2}, "sum to 2, but the upper bounds add up to only 1.6"),
        ({"total_weight": (0, 0.5), "lower": 0.1}, "sum to at most 0.5, but the lower bounds"),
        ({"total_weight": 0}, "need both long and short positions"),
        ({"total_weight": None, "upper": None}, "weights must be bounded"),
        ({"total_weight": (1, 0)}, "give the lower first"),
        ({"total_weight": "all"}, "total_weight must be a number, or a pair"),
        ({"total_weight": np.nan}, "total_weight must be a number, or a pair"),
        ({"max_turnover": 0.2}, "max_turnover needs previous"),
        ({"max_assets": 2.5}, "max_assets must be a whole number"),
        ({"max_assets": 0}, "max_assets must be a whole number"),
        ({"max_gross": -1}, "max_gross cannot be negative"),
        ({"min_holding": "5%"}, "min_holding must be a number"),
        ({"previous": {"Z": 1}}, "previous names 'Z'"),
        ({"previous": {"A": 2e5}}, "not money"),
        ({"costs": {"B": -0.1}}, "costs cannot be negative, but is for 'B'"),
        ({"probabilities": [0.5, 0.5]}, "probabilities has 2 values for 60 scenarios"),
        ({"probabilities": np.arange(-1, 59)}, "probabilities is negative in row 0"),
        ({"probabilities": np.zeros(60)}, "zero in every row"),
        ({"relative_to": [0] * 59 + [np.nan]}, "relative_to is not a finite number in row 59"),
        ({"relative_to": RETURNS.A[1:]}, "relative_to has no value for the row 2024-01-01"),
        ({"relative_to": "Z"}, "relative_to names 'Z'"),
    ],
)
def test_what_cannot_be_is_named_with_what_can(mandate, cause):
    with pytest.raises(ProblemError, match=re.escape(cause)):
        minimize_var(RETURNS, 0.05, **mandate)


@pytest.mark.parametrize(
    ("mandate", "doubt"),
    [
        ({"max_gross": 1.6}, "no weight may be short"),
        ({"total_weight": 0, "lower": -0.2}, "allows holding nothing"),
    ],
)
def test_what_is_unusual_gets_a_warning(mandate, doubt):
    with pytest.warns(ProblemWarning, match=doubt):
        minimize_var(RETURNS, 0.0, **mandate)


@pytest.mark.parametrize(
    ("mandate", "doubt"),
    [
        ({"previous": 12.5}, "weights are fractions"),
        ({"costs": 10}, "10 basis points are 0.1"),
        ({"probabilities": np.arange(60)}, "adds up to 1770"),
        ({"relative_to": 3000 + RETURNS.A.cumsum()}, "'relative_to' looks like prices"),
    ],
)
def test_what_is_probably_not_meant_is_refused(mandate, doubt):
    with pytest.raises(ProblemError, match=doubt):
        minimize_var(RETURNS, 0.0, **mandate)


def test_a_target_that_only_the_holdings_rule_out_says_what_they_allow(tmp_path):
    options = {"expected_returns": range(8), "upper": 0.4, "min_holding": 0.3, "accept": "unit"}
    result = minimize_var(RETURNS, 0.05, 6.15, certificate=tmp_path / "c", **options)
    assert "the highest mean return within these bounds is 6.1 " in result.message
    assert verify_certificate(result.certificate).bound == np.inf


@pytest.mark.parametrize("method", ["tight", "milp_strong"])
def test_costs_that_dwarf_the_means_set_the_scale_of_the_objective(method):
    options = {"previous": 0.125, "costs": 0.1, "method": method, "gap": 1e-4}
    demeaned, cap = (
        RETURNS - RETURNS.mean(),
        0.95 * value_at_risk(RETURNS - RETURNS.mean(), [0.125] * 8, 0.05),
    )
    result = maximize_return(demeaned, 0.05, cap, **options)
    exact = maximize_return(demeaned, 0.05, cap, expected_returns=0, **options)
    assert (result.status, result.cost) == ("certified", pytest.approx(exact.cost, rel=2e-4))


def test_series_are_matched_by_date_and_a_column_can_be_the_index():
    odds = pd.Series(np.arange(60) / np.arange(60).sum(), DAYS)
    plain = {"relative_to": RETURNS.H.to_numpy(), "probabilities": odds.to_numpy()}
    expected = minimize_var(RETURNS.drop(columns="H").to_numpy(), 0.05, **plain)
    longer = pd.concat([RETURNS.H, pd.Series(9.0, [pd.Timestamp("2030")])])[::-1]
    for returns, index in ((RETURNS.drop(columns="H"), longer), (RETURNS, "H")):
        result = minimize_var(returns, 0.05, relative_to=index, probabilities=odds[::-1])
        assert (result.value_at_risk, result.asset_names) == (expected.value_at_risk, (*"ABCDEFG",))


@pytest.mark.parametrize(("alpha", "var"), [(0.3, 1), (0.29, 2), (0.1, 2), (0.0, 3)])
def test_probabilities_that_add_up_to_alpha_fit_though_their_binary_values_do_not(alpha, var):
    losses = [[-9], [-3], [-2], [-1]]
    assert value_at_risk(losses, [1], alpha, probabilities=[0, 0.1, 0.2, 0.7]) == var


def test_terms_that_change_nothing_leave_every_method_its_problem():
    idle = {"max_assets": 8, "min_holding": 0, "costs": 0, "probabilities": np.full(60, 1 / 60)}
    result = minimize_var(RETURNS, 0.05, method="alg1", previous={"A": 1}, **idle)
    assert result.value_at_risk == minimize_var(RETURNS, 0.05, method="alg1").value_at_risk
    assert (result.turnover, result.cost) == (pytest.approx(2 - 2 * result.weights[0]), 0)


@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_costs_and_the_index_are_in_the_unit_of_the_returns(unit):
    def best(scale):
        options = {"previous": 0.125, "costs": 0.05 * scale, "relative_to": RETURNS.A * scale / 2}
        return maximize_return(RETURNS * scale, 0.05, 0.8 * scale, gap=1e-6, **options)

    assert best(unit).expected_return / unit == pytest.approx(best(1).expected_return, rel=1e-5)


@pytest.mark.parametrize("size", [1e-2, 1, 100])
def test_a_total_far_from_one_is_solved_as_well(size, tmp_path):
    options = {"total_weight": size, "lower": -0.2 * size, "upper": size, "max_gross": 1.4 * size}
    result = minimize_var(RETURNS, 0.05, gap=1e-3, certificate=tmp_path / "c", **options)
    unscaled = minimize_var(RETURNS, 0.05, lower=-0.2, max_gross=1.4, gap=1e-6).value_at_risk
    assert result.status == "certified"
    assert (
        verify_certificate(result.certificate).bound
        <= size * unscaled
        <= result.value_at_risk * 1.00001
    )


@pytest.mark.parametrize(
    ("mandate", "weights"),
    [
        ({"upper": [0.10665779, 1.05778274], "max_assets": 1}, [0, 1]),
        ({"lower": -1, "upper": 2, "max_gross": 1.4, "min_holding": 0.2}, [-0.2, 1.2]),
    ],
)
def test_rounding_in_an_implied_bound_neither_forces_nor_bars_a_holding(mandate, weights):
    mandate = mandate | {"expected_returns": [0, 1], "accept": "unit"}
    result = maximize_return(RETURNS[["A", "B"]], 0.05, 9, **mandate)
    assert result.weights == pytest.approx(weights, abs=1e-9)
    assert np.abs(result.weights[result.weights != 0]).min() >= mandate.get("min_holding", 1)


@pytest.mark.parametrize("seed", range(12))
def test_the_baselines_big_m_is_exact_under_turnover_and_valid_under_any_total(seed):
    random, eye = np.random.default_rng(seed), np.eye(6)
    previous, directions = random.dirichlet(np.ones(6) / 2), random.normal(size=(8, 6))
    total = [(1.0, 1.0), (0.8, 1.1), (-np.inf, np.inf)][seed % 3]
    limits = {"total_weight": total, "previous": previous, "max_turnover": 2 * random.random()}
    region = problem_from(directions, 0.1, lower=-0.1, **limits).region
    rows = [
        *np.block([[eye, -eye], [-eye, -eye]]),
        [0] * 6 + [1] * 6,
        *np.outer([1, -1], [1] * 6 + [0] * 6),
    ]
    sides = [*previous, *-previous, limits["max_turnover"], min(total[1], 99), min(-total[0], 99)]
    bounds = [(-0.1, 1)] * 6 + [(0, None)] * 6
    exact = [-linprog([*-d, *[0] * 6], rows, sides, bounds=bounds).fun for d in directions]
    excess = region.ceiling(directions) - exact
    assert excess.min() > -1e-9 and (seed % 3 == 1 or excess.max() < 1e-9)
