import numpy as np
import pytest

from solvers import Tight, maximize_return, minimize_var
from tests.solvers.brute_force import random_case

SLACK = 1e-5
# The last has so weak a search that the proof must find the portfolios.
PROVERS = ("milp", "highs", "tight", Tight(starts=1, kicks=0, seed=3))
HEURISTICS = ("alg1", "larsen1", "larsen2", "cvar")


@pytest.mark.parametrize("seed", range(96))
def test_no_method_passes_the_lowest_var(seed):
    case, gap = random_case(seed), (0.01, 1e-4, 0.2, 0.0, 0.01)[seed % 5]
    target = None if seed % 7 < 2 else case.means @ case.inside
    optimum = case.lowest_var(target)
    for method in (*PROVERS, "alg12", *HEURISTICS):
        result = minimize_var(**case.arguments, min_return=target, method=method, gap=gap)
        assert case.admits(result.weights), method
        assert target is None or case.means @ result.weights >= target - 1e-7, method
        assert result.value_at_risk == pytest.approx(case.var(result.weights), abs=1e-12)
        assert result.value_at_risk >= optimum - SLACK, method
        if method in HEURISTICS:
            assert (result.status, result.bound) == ("feasible", None)
            continue
        # Within a tolerance of the threshold, a big-M model may be unable to decide.
        undecidable = method in ("milp", "highs", "alg12") and gap * abs(optimum) < 1e-4
        assert result.status == "certified" or undecidable, method
        assert result.bound is None or result.bound <= optimum + 1e-6, method
        if result.status == "certified":
            assert result.value_at_risk - optimum <= gap * abs(result.value_at_risk) + SLACK


@pytest.mark.parametrize("seed", range(100, 172))
def test_no_method_passes_the_highest_mean(seed):
    case, gap = random_case(seed), (0.01, 1e-4, 0.2)[seed // 3 % 3]
    cap = case.var(case.inside) + np.random.default_rng(seed).normal(-0.1, 0.4)
    optimum = case.highest_mean(cap)
    for method in PROVERS:
        result = maximize_return(**case.arguments, max_var=cap, method=method, gap=gap)
        if optimum == -np.inf:
            assert (result.status, result.weights) == ("infeasible", None), method
            continue
        assert result.status == "certified", method
        assert case.admits(result.weights), method
        assert case.var(result.weights) <= cap + 1e-7, method
        assert result.bound >= optimum - 1e-6, method
        assert optimum - result.expected_return <= gap * abs(result.expected_return) + SLACK
