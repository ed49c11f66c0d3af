"""Every method that takes a mandate, against brute force."""

import os
from functools import cache

import numpy as np
import pytest

from solvers import verify_certificate
from solvers.model.terms import CONVEX_TERMS
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.mandate.cases import TERMS, random_mandate
from tests.support import first_of, needs_gurobi

SEEDS = range(*map(int, os.environ.get("MANDATE_SEEDS", "0 96").split()))
MILPS = ("milp", "milp_strong", "highs", "highs_strong")
GUROBI = pytest.param(("gurobi", "gurobi_strong"), marks=needs_gurobi, id="gurobi")

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")


@cache
def with_target(seed):
    case, inside = random_mandate(seed)
    target = [None, case.mean(inside) - 1e-6, case.mean(inside) + 0.2][seed // 8 % 3]
    return case, target, case.lowest_var(target)


@cache
def with_cap(seed):
    case, inside = random_mandate(seed)
    cap = case.var(inside) + np.random.default_rng(seed).normal(0, 0.3)
    return case, cap, case.highest_mean(cap)


def check_portfolio(case, result):
    assert case.admits(result.weights)
    assert result.value_at_risk == pytest.approx(case.var(result.weights), abs=1e-12)
    assert result.expected_return == pytest.approx(case.mean(result.weights), abs=1e-12)
    assert (result.cost or 0) == pytest.approx(case.cost(result.weights), abs=1e-12)


def check_lowest_var(seed, gap=1e-3, **options):
    case, target, optimum = with_target(seed)
    result = minimize_var(**case.arguments, min_return=target, gap=gap, **options)
    if optimum == np.inf:
        assert result.status == "infeasible"
        return result
    check_portfolio(case, result)
    assert target is None or result.expected_return >= target - 1e-7
    assert result.value_at_risk >= optimum - 1e-6
    assert result.bound is None or result.bound <= optimum + 1e-6
    return result


def check_highest_mean(seed, gap=1e-3, **options):
    case, cap, optimum = with_cap(seed)
    result = maximize_return(**case.arguments, max_var=cap, gap=gap, **options)
    assert result.status == ("infeasible" if optimum == -np.inf else "certified")
    if result.status == "certified":
        check_portfolio(case, result)
        assert result.value_at_risk <= cap + 1e-7
        assert result.expected_return - 1e-6 <= optimum <= result.bound + 1e-6
    return result


@pytest.mark.parametrize("seed", first_of(56, SEEDS))
@pytest.mark.parametrize("alone", [False, True], ids=["searching", "the tree alone"])
def test_tight_proves_the_optimum_with_a_certificate(seed, alone, tmp_path, request):
    if alone:
        request.getfixturevalue("handicapped")
    options = {"certificate": tmp_path / "proof.npz", "threads": 1 + seed % 2 * alone}
    for check, nothing in ((check_lowest_var, np.inf), (check_highest_mean, -np.inf)):
        result = check(seed, (1e-3, 0, 0.05)[seed % 3], **options)
        assert result.status in ("certified", "infeasible")
        claim = verify_certificate(result.certificate)
        assert claim.bound == (nothing if result.bound is None else result.bound)
        assert claim.value_at_risk == pytest.approx(result.value_at_risk, abs=1e-9)


@pytest.mark.parametrize("seed", first_of(56, SEEDS))
@pytest.mark.parametrize("methods", [MILPS, GUROBI])
def test_the_milps_prove_the_optimum(seed, methods):
    for method in methods:
        assert check_lowest_var(seed, method=method).status in ("certified", "infeasible"), method
        check_highest_mean(seed, method=method)


@pytest.mark.parametrize("seed", first_of(56, SEEDS))
def test_the_other_methods_heed_what_they_take(seed):
    case, _, optimum = with_target(seed)
    terms = set(TERMS) & set(case.options)
    for method in ["cvar"] + ["alg1", "alg12", "larsen1", "larsen2"] * (terms <= CONVEX_TERMS):
        result = check_lowest_var(seed, 0.01, method=method)
        if method == "alg12" and 0.01 < abs(optimum) < np.inf:
            assert result.status == "certified"


def larger_mandate(seed):
    """Too large for brute force, so that the tree branches on scenarios and holdings alike."""
    random, (m, n) = np.random.default_rng(seed), (36, 8)
    previous, odds = random.dirichlet(np.ones(n)), random.integers(1, 9, m)
    terms = [
        {"max_assets": 3 + seed % 2, "upper": 0.5},
        {"min_holding": 0.15},
        {"lower": -0.3, "max_gross": 1.5},
        {"previous": previous, "max_turnover": 1.4},
        {"previous": previous, "costs": 0.1},
        {"probabilities": odds / odds.sum()},
        {"relative_to": random.normal(0, 0.3, m), "total_weight": (0.8, 1)},
    ]
    options = terms[seed % 2] | {
        k: v for own in terms if random.random() < 0.4 for k, v in own.items()
    }
    return {"returns": random.standard_t(5, (m, n)), "alpha": 0.14, **options}


@pytest.mark.parametrize("seed", SEEDS[::8])
@pytest.mark.parametrize("alone", [False, True], ids=["searching", "the tree alone"])
def test_deeper_trees_agree_with_the_milp(seed, alone, tmp_path, request):
    arguments, path = larger_mandate(seed // 8), tmp_path / "proof.npz"
    exact = minimize_var(**arguments, method="milp_strong", gap=1e-7)
    if alone:
        request.getfixturevalue("handicapped")
    result = minimize_var(**arguments, gap=1e-4, certificate=path, threads=1 + seed // 16 % 2)
    assert result.status == "certified"
    assert verify_certificate(path).bound <= exact.value_at_risk + 1e-9
    assert exact.bound <= result.value_at_risk + 1e-6
