"""SCIP's settings, the strong formulation and Gurobi's licence."""

import sys

import numpy as np
import pytest

from solvers import Alg1, Alg12, Gurobi, Milp, ProblemError
from solvers.baselines import gurobi
from solvers.lp.full_model import FullModel
from solvers.lp.scip import SETTINGS, Scip
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.tight.helpers import problem_of
from tests.support import needs_gurobi

RETURNS = np.random.default_rng(0).standard_t(4, (60, 6))


def parameters(settings, cuts, own):
    return Scip(cuts, settings, own).new_model().getParams()


@pytest.mark.parametrize("settings", SETTINGS)
def test_cuts_and_single_parameters_come_after_the_setting(settings):
    key, default = "separating/aggregation/freq", parameters("default", None, {})
    assert parameters(settings, True, {})[key] == default[key] > 0
    assert parameters(settings, False, {})[key] == -1
    assert parameters(settings, False, {key: 7})[key] == 7
    assert parameters("default", True, {}) == default


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("kind", [Milp, Alg12])
def test_every_setting_proves_the_same(kind, settings):
    result = minimize_var(RETURNS[:40], 0.05, method=kind(settings=settings), gap=1e-3)
    assert result.status == "certified"
    optimum = minimize_var(RETURNS[:40], 0.05, gap=0).value_at_risk
    assert result.bound - 1e-7 <= optimum <= result.value_at_risk + 1e-7


@pytest.mark.parametrize("kind", [Milp, Alg1, Alg12])
@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"settings": "fast"}, "one of default"),
        ({"parameters": ["lp/pricing"]}, "must map"),
        ({"parameters": {"lp/prizing": "d"}}, "no parameter 'lp/prizing'"),
        ({"parameters": {"conflict/enable": "false"}}, "cannot be 'false'"),
        ({"parameters": {"separating/maxrounds": -5}}, "cannot be -5"),
        ({"parameters": {"limits/time": 5}}, "through time_limit"),
    ],
)
def test_bad_settings_are_refused(kind, wrong, message):
    with pytest.raises(ProblemError, match=message):
        kind(**wrong)


@pytest.mark.parametrize("kind", [Milp, Alg12])
def test_a_limit_of_scips_own_is_no_proof(kind):
    result = minimize_var(RETURNS, 0.1, method=kind(parameters={"limits/nodes": 1}))
    assert result.status == "time_limit"
    assert result.bound is None or result.bound < 0.9 * result.value_at_risk


def test_the_strong_formulation_has_an_m_for_each_scenario_that_can_miss_the_level():
    returns = np.array([[-9.0, -3], [-1, -4], [1, -3], [0, 2]])
    strong = FullModel.of(problem_of(returns, 0.25), strong=True)
    assert strong.bounds[strong.levels[0]] == (-np.inf, -1)
    rows = strong.scenario_rows[0][0].toarray()
    assert rows[:, :2].tolist() == returns[:3].tolist()
    assert rows[:, strong.integers].tolist() == np.diag([8, 3, 2]).tolist()


@pytest.mark.parametrize(
    "method", ["milp_strong", "highs_strong", pytest.param("gurobi_strong", marks=needs_gurobi)]
)
def test_a_cap_that_no_scenario_can_break_leaves_an_lp(method):
    result = maximize_return(RETURNS + 1, 0.1, max_var=100, method=method)
    assert result.status == "certified"
    assert result.bound == pytest.approx((RETURNS + 1).mean(axis=0).max())


@needs_gurobi
def test_gurobi_takes_all_that_its_licence_allows_and_refuses_more():
    if not gurobi._licence_is_limited():
        pytest.skip("this licence has no limit")
    returns = np.random.default_rng(0).normal(size=(1998, 2))
    assert minimize_var(returns[1:], 0.0001, method="gurobi").status == "certified"
    with pytest.raises(ProblemError, match="free licence"):
        minimize_var(returns, 0.0001, method="gurobi")


def test_without_gurobipy_the_method_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    gurobi._licence_is_limited.cache_clear()
    with pytest.raises(ProblemError, match="pip install gurobipy"):
        Gurobi()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("strong", [False, True])
@pytest.mark.parametrize("kind", [Milp, pytest.param(Gurobi, marks=needs_gurobi)])
def test_lean_settings_hold_where_a_tree_is_needed(kind, strong, seed):
    returns = np.random.default_rng(seed).standard_t(4, (50, 5))
    optimum = minimize_var(returns, 0.06, gap=1e-6).value_at_risk
    result = minimize_var(returns, 0.06, method=kind(strong=strong), gap=1e-4)
    assert result.status == "certified" and result.bound <= optimum + 1e-6
