from functools import cache

import numpy as np
import pytest

from solvers import Tight
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.brute_force import random_case
from tests.support import needs_gurobi

SLACK = 1e-5
BIG_M = ("milp", "milp_strong", "highs", "highs_strong")
GUROBI = pytest.param(("gurobi", "gurobi_strong"), marks=needs_gurobi, id="gurobi")
# The last has so weak a search that the proof must find the portfolios.
PROVERS = (*BIG_M, "tight", Tight(starts=1, kicks=0, seed=3))
HEURISTICS = ("alg1", "larsen1", "larsen2", "cvar")


@cache
def with_target(seed):
    case = random_case(seed)
    target = None if seed % 7 < 2 else case.means @ case.inside
    return case, target, case.lowest_var(target)


@cache
def with_cap(seed):
    case = random_case(seed)
    cap = case.var(case.inside) + np.random.default_rng(seed).normal(-0.1, 0.4)
    return case, cap, case.highest_mean(cap)


@pytest.mark.parametrize("seed", range(96))
@pytest.mark.parametrize("methods", [(*PROVERS, "alg12", *HEURISTICS), GUROBI])
def test_no_method_passes_the_lowest_var(seed, methods):
    (case, target, optimum), gap = with_target(seed), (0.01, 1e-4, 0.2, 0.0, 0.01)[seed % 5]
    for method in methods:
        result = minimize_var(**case.arguments, min_return=target, method=method, gap=gap)
        assert case.admits(result.weights), method
        assert target is None or case.means @ result.weights >= target - 1e-7, method
        assert result.value_at_risk == pytest.approx(case.var(result.weights), abs=1e-12)
        assert result.value_at_risk >= optimum - SLACK, method
        if method in HEURISTICS:
            assert (result.status, result.bound) == ("feasible", None)
            continue
        # Within a tolerance of the threshold, a big-M model may be unable to decide.
        undecidable = method not in PROVERS[-2:] and gap * abs(optimum) < 1e-4
        assert result.status == "certified" or undecidable, method
        assert result.bound is None or result.bound <= optimum + 1e-6, method
        if result.status == "certified":
            assert result.value_at_risk - optimum <= gap * abs(result.value_at_risk) + SLACK


@pytest.mark.parametrize("seed", range(100, 172))
@pytest.mark.parametrize("methods", [PROVERS, GUROBI])
def test_no_method_passes_the_highest_mean(seed, methods):
    (case, cap, optimum), gap = with_cap(seed), (0.01, 1e-4, 0.2)[seed // 3 % 3]
    for method in methods:
        result = maximize_return(**case.arguments, max_var=cap, method=method, gap=gap)
        if optimum == -np.inf:
            assert (result.status, result.weights) == ("infeasible", None), method
            continue
        assert result.status == "certified", method
        assert case.admits(result.weights), method
        assert case.var(result.weights) <= cap + 1e-7, method
        assert result.bound >= optimum - 1e-6, method
        assert optimum - result.expected_return <= gap * abs(result.expected_return) + SLACK
