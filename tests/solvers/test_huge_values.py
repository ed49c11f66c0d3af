"""One return of any size must not loosen a certificate."""

from contextlib import suppress
from importlib.util import find_spec

import numpy as np
import pytest

from solvers import Linear, Outcome, ProblemError
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.exact import highest_mean, lowest_var, spiked_case

PROVERS = ("tight", "milp", "milp_strong", "highs", "highs_strong")
PROVERS += ("gurobi", "gurobi_strong") if find_spec("gurobipy") else ()
SLACK = 1e-5


@pytest.mark.parametrize("seed", range(72))
def test_a_certified_var_is_within_its_gap_of_the_optimum(seed):
    returns, tail, lower = spiked_case(seed)
    target = float(np.median(returns.mean(axis=0))) if seed % 4 == 3 else None
    optimum, alpha = lowest_var(returns, tail, lower, target), (tail + 0.25) / len(returns)
    for method in (*PROVERS, "alg12"):
        try:
            result = minimize_var(returns, alpha, target, lower=lower, method=method)
        except ProblemError as error:
            assert method != "tight" and "use tight" in str(error) and np.abs(returns).max() > 1e6
            continue
        var, bound = result.value_at_risk, result.bound
        assert target is None or result.expected_return >= target - SLACK * (1 + abs(target))
        assert bound is None or bound <= optimum + SLACK * (1 + abs(optimum)), method
        if result.status == "certified":
            assert var - optimum <= 0.01 * abs(var) + SLACK, method
            assert result.gap == pytest.approx((var - bound) / abs(var)), method
        elif method != "tight" and np.abs(returns).max() > 1e6:
            assert "use tight" in result.message


@pytest.mark.parametrize("seed", range(30, 72))
def test_a_certified_mean_is_within_its_gap_of_the_optimum(seed):
    returns, tail, lower = spiked_case(seed)
    cap, alpha = lowest_var(returns, tail, lower) + 0.3, (tail + 0.25) / len(returns)
    optimum = highest_mean(returns, tail, lower, cap)
    for method in PROVERS:
        try:
            result = maximize_return(returns, alpha, cap, lower=lower, method=method)
        except ProblemError as error:
            assert method != "tight" and "use tight" in str(error)
            continue
        assert result.value_at_risk <= cap + SLACK
        assert result.bound is None or result.bound >= optimum - SLACK * (1 + abs(optimum)), method
        if result.status == "certified":
            mean = result.expected_return
            assert optimum - mean <= 0.01 * abs(mean) + SLACK, method


@pytest.mark.parametrize("requested", [0, 1e-7, 0.01])
def test_the_gap_is_the_true_distance_for_a_small_var(requested):
    class Claims:
        def solve(self, problem, budget):
            return Outcome(np.array([1.0, 0]), bound=0.009)

    returns = np.array([[-0.01, 5], [0.01, -5], [0.01, 1e10]])
    assert minimize_var(returns, method=Claims(), gap=requested).gap == pytest.approx(0.1)


@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
@pytest.mark.parametrize("method", ["tight", "milp", "alg12"])
@pytest.mark.parametrize("scale", [1e3, 1e5, 1e7, 1e9])
def test_beside_an_asset_in_a_larger_unit_a_result_is_right_or_not_certified(scale, method):
    small = np.random.default_rng(int(np.log10(scale))).normal(size=(40, 4))
    returns, known = small * [1, 1, 1, scale], minimize_var(small[:, :3], 0.05, gap=1e-5)
    try:
        result = minimize_var(returns, 0.05, method=method)
    except ProblemError as error:
        assert method != "tight" and scale > 1e3 and "in one unit" in str(error)
        return
    assert result.bound is None or result.bound <= known.value_at_risk
    if result.status == "certified":
        assert result.value_at_risk <= known.value_at_risk / 0.99
    else:
        assert scale > 1e3 and (result.message or result.bound is None)
    if method != "alg12":
        cap = 1.2 * known.value_at_risk
        with suppress(ProblemError):
            capped = maximize_return(returns, 0.05, cap, method=method)
            assert capped.value_at_risk <= cap + 1e-3


@pytest.mark.parametrize("method", ["tight", "milp"])
@pytest.mark.parametrize("huge", [1e9, 1e12])
def test_a_limit_with_one_huge_coefficient_is_met_or_refused(huge, method):
    returns = np.random.default_rng(0).normal(size=(40, 3)) * [1, 0.1, 1]
    try:
        best = minimize_var(returns, 0.05, linear=Linear([huge, 1, 0], upper=0.1), method=method)
    except ProblemError as error:
        assert "coefficients lie too far apart" in str(error)
    else:
        assert best.weights @ [huge, 1, 0] <= 0.1001


@pytest.mark.parametrize("size", [1e6, 1e7, 1e9])
@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
def test_many_huge_windfalls_loosen_neither_the_gap_nor_the_cap(size):
    returns = np.random.default_rng(0).standard_t(5, (200, 3))
    returns[:30] = 50
    lowest = minimize_var(returns, 0.05, gap=1e-6).value_at_risk
    returns[:30] = size
    best = minimize_var(returns, 0.05)
    assert best.bound <= lowest and (best.status != "certified" or best.bound >= 0.989 * lowest)
    assert best.status == "certified" or "cannot resolve" in best.message
    with suppress(ProblemError):
        richest = maximize_return(returns, 0.05, 1.05 * lowest, expected_returns=[1, 2, 3])
        assert richest.weights is None or richest.value_at_risk <= 1.051 * lowest
