import numpy as np
import pytest
from scipy.optimize import linprog

from solvers import Problem
from solvers.constraints import build_region
from solvers.tight.conflicts import NO_CONFLICT, new_conflict_space, refutes, separate
from solvers.tight.proof import best_outcomes
from solvers.tight.rows import build_rows
from solvers.tight.swaps import improve, new_swap_space


def random_rows(seed, returns=None):
    random = np.random.default_rng(seed)
    if returns is None:
        returns = random.normal(size=(40, 8)).round(seed % 2 * 8)
    n = returns.shape[1]
    region = build_region(list(map(str, range(n))), *[(0, 1), (0, 0.3), (-0.5, 1)][seed % 3])
    problem = Problem(returns, returns.mean(axis=0), region, 0.1)
    scenarios = np.arange(len(returns))
    return problem, build_rows(problem, scenarios, np.array([seed]), np.array([0]))


def highest_level(problem, scenarios):
    n, region = problem.assets, problem.region
    rows = np.column_stack([-problem.returns[scenarios], np.ones(len(scenarios))])
    bounds = [*zip(region.lower, region.upper, strict=True), (None, None)]
    return -linprog([0] * n + [-1], rows, 0 * rows[:, 0], [[1] * n + [0]], [1], bounds).fun


@pytest.mark.parametrize("seed", range(18))
def test_the_simplex_ends_at_the_optimum_of_the_rows_it_keeps(seed):
    problem, rows = random_rows(seed)
    space = new_swap_space(rows)
    space.current.priority[4:] = 1
    assert improve(rows, space, 4, 5)
    kept = np.flatnonzero(space.best.priority)
    assert len(kept) == 36
    assert space.best.z[-1] == pytest.approx(highest_level(problem, kept), abs=1e-7)


@pytest.mark.parametrize("seed", range(18))
def test_every_conflict_is_infeasible_and_cuts_off_the_point(seed):
    problem, rows = random_rows(seed)
    level = highest_level(problem, np.arange(40)) + 0.3
    dropped, space = np.random.default_rng(seed).random(40) / 10, new_conflict_space(rows, 10)
    count = separate(rows, space, dropped, level)
    assert count > 0
    for members in space.found[:count]:
        assert highest_level(problem, np.flatnonzero(members)) < level
        assert dropped[members].sum() < 1
    assert separate(rows, space, dropped, level - 0.31) == NO_CONFLICT


def test_a_conflict_within_rounding_error_is_not_accepted():
    _, rows = random_rows(0, np.array([[1.0, -1], [-1, 1]]))
    verdicts = [refutes(rows, np.ones(2), level, np.zeros((3, 3))) for level in (0, 1e-16, 1e-9)]
    assert verdicts == [False, False, True]


@pytest.mark.parametrize("seed", range(3))
def test_screening_is_exact_and_errs_upwards(seed):
    problem, _ = random_rows(seed)
    exact = [highest_level(problem, [scenario]) for scenario in range(40)]
    excess = best_outcomes(problem, np.arange(40)) - exact
    assert (excess > 0).all() and (excess < 1e-6).all()
