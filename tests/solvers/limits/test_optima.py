"""Several limits and steps, against brute force."""

import re
from dataclasses import replace

import numpy as np
import pytest

from solvers import optimize
from tests.solvers.limits.cases import random_case
from tests.support import needs_gurobi

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

PROVERS = (None, "milp", "milp_strong", "highs", "highs_strong")
GUROBI = pytest.param(("gurobi", "gurobi_strong"), marks=needs_gurobi, id="gurobi")


@pytest.mark.parametrize("methods", [(*PROVERS, "cvar"), GUROBI])
@pytest.mark.parametrize("seed", range(32))
def test_each_method_agrees_with_brute_force(seed, methods):
    (case, optimum), gap = random_case(seed), (1e-4, 0.05)[seed % 5 == 0]
    for method in methods:
        result = optimize(**case.arguments, method=method, gap=gap, accept="counter")
        if result.weights is None:
            gave_up = method == "cvar" and result.status == "not_found"
            assert gave_up or (result.status, optimum) == ("infeasible", np.inf), method
            continue
        loss = case.objective.value(result.weights)
        assert case.admits(result.weights), method
        assert case.sign * result.objective == pytest.approx(loss, abs=1e-9)
        for (own, cap), limit in zip(case.limits, result.limits, strict=True):
            sign = -1 if own.turned else 1
            assert sign * limit.value == pytest.approx(own.value(result.weights), abs=1e-9)
            assert sign * limit.level == cap and limit.price >= 0
        assert loss >= optimum - 1e-5, method
        if np.abs(result.weights).sum() < 1e-3 and result.bound is None:
            assert method == "cvar" or "too small for a proof with a big M" in result.message
        elif method != "cvar":
            assert result.status == "certified", method
            assert case.sign * result.bound <= optimum + 1e-5, method
            assert loss - optimum <= gap * abs(loss) + 1e-4, method


def test_the_cases_are_of_both_kinds():
    assert 2 <= sum(random_case(seed)[1] == np.inf for seed in range(32)) <= 12


@pytest.mark.parametrize("seed", range(32))
def test_the_limits_named_cannot_be_met_and_the_advice_can(seed):
    case, optimum = random_case(seed)
    if optimum < np.inf:
        best = optimize(**case.arguments, accept="counter").weights
        own = case.limits[0][0]
        case = replace(case, limits=[(own, own.value(best) - 300), *case.limits[1:]])
    message = optimize(**case.arguments, accept="counter").message
    named = [case.limits[int(at) - 1] for at in re.findall(r"limit (\d) \(", message)]
    assert replace(case, limits=named).lowest_loss() == np.inf
    for spared in named if len(named) > 1 else ():
        assert (
            replace(case, limits=[own for own in named if own is not spared]).lowest_loss() < np.inf
        )
    advice = re.findall(r"For limit (\d), .*? is (\S+?)(\.$|\. |, though)", message)
    assert len(advice) == len(named)
    for number, level, ending in advice:
        own, _ = limit = case.limits[int(number) - 1]
        others = [
            other for other in (named if "though" in ending else case.limits) if other is not limit
        ]
        cap = -float(level) if own.turned else float(level)
        assert replace(case, limits=[*others, (own, cap + 1e-7)]).lowest_loss() < np.inf
