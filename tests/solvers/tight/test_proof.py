"""The tree, made to do everything by itself, against optima found without it."""

import time

import numpy as np
import pandas as pd
import pytest

from solvers import Tight
from solvers.tight.conflicts import explorer, tree
from solvers.tight.conflicts.explorer import Decisions, Explorer
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.schedule import scheduler
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.brute_force import random_case
from tests.solvers.tight.helpers import (
    LIMITS,
    best_level,
    deep_case,
    flag,
    highest_level,
    level_problem_of,
    problem_of,
    refutes_level,
)
from tests.support import REAL_DATA, first_of, needs_real_data


@pytest.mark.parametrize("seed", range(200, 248))
def test_the_tree_alone_reaches_the_brute_force_optimum(seed, handicapped):
    case = random_case(seed)
    result = minimize_var(**case.arguments, gap=0.02, threads=1 + seed % 2)
    assert result.status == "certified"
    assert result.bound - 1e-7 <= case.lowest_var() <= result.value_at_risk + 1e-7


@pytest.mark.parametrize("seed", first_of(3, range(6)))
@pytest.mark.parametrize("threads", [1, 3])
def test_deep_trees_that_grow_their_working_set_reach_the_optimum(
    seed, threads, handicapped, monkeypatch
):
    problem, optimum = deep_case(seed)
    taken, take = [], Explorer.take
    monkeypatch.setattr(Explorer, "take", lambda *given: taken.append(given[:2]) or take(*given))
    limits = dict(zip(("lower", "upper"), LIMITS[seed % 3], strict=True))
    result = minimize_var(problem.returns, 0.18, gap=1e-6, threads=threads, **limits)
    assert result.status == "certified"
    assert -result.bound >= optimum - 1e-9
    assert -result.value_at_risk == pytest.approx(optimum, abs=1e-5)
    assert result.counts["nodes"] > 40
    assert max(len(subtree.dropped) + len(subtree.kept) for _, subtree in taken) >= 4
    assert (len({own for own, _ in taken}) > 1) == (threads > 1)

    # Under a cap just above that VaR there is a portfolio, and just below it none.
    for shift, status in ((1e-6, "certified"), (-1e-4, "infeasible")):
        capped = maximize_return(problem.returns, 0.18, shift - optimum, threads=threads, **limits)
        assert capped.status == status


@pytest.mark.parametrize("seed", first_of(3, range(6)))
def test_a_level_is_refuted_just_above_the_optimum_and_never_just_under(seed):
    problem, optimum = deep_case(seed)
    assert refutes_level(problem, optimum + 1e-6)
    assert not any(refutes_level(problem, optimum - margin) for margin in (1e-9, 1e-6, 1e-3))


@pytest.mark.parametrize("seed", range(3))
def test_every_conflict_in_the_pool_is_one(seed):
    problem, optimum = deep_case(3 * seed)
    own = Explorer(level_problem_of(problem, optimum + 1e-3), np.arange(44), 0, flag())
    own.take(Decisions(np.arange(0), np.arange(0)), 3)
    own.explore(10**12)
    pool = own._tree.pool
    assert pool.counts[0] > 100
    for slot in range(0, pool.counts[0], pool.counts[0] // 60):
        rows = own.working_rows[pool.members[slot, : pool.sizes[slot]]]
        assert highest_level(problem, rows) < optimum + 1e-3


def test_decisions_that_find_no_room_in_the_working_set_are_passed_on(monkeypatch):
    monkeypatch.setattr(explorer, "MOST_PLACES", 16)
    own = Explorer(level_problem_of(deep_case(0)[0], 0.0), np.arange(15), 0, flag())
    own.take(Decisions(np.array([40, 41]), np.array([3, 42])), 3)
    assert [sorted(rows) for rows in own.open_nodes()[0]] == [[40, 41], [3, 42]]
    assert len(own.working_rows) == 16


@pytest.mark.parametrize("seed", range(4))
def test_scenarios_may_differ_in_mass(seed):
    random = np.random.default_rng(seed)
    problem, masses = problem_of(random.normal(size=(30, 5)), 0.17), random.integers(1, 9, 30) / 4
    optimum = best_level(problem, masses)
    for shift, expected in ((0.003, Verdict.REFUTED), (-0.003, Verdict.REACHES_LEVEL)):
        level_problem = level_problem_of(problem, optimum + shift, masses=masses)
        own = Explorer(level_problem, np.arange(3), 0, flag())
        own.take(Decisions(np.arange(0), np.arange(0)), 3)
        while (outcome := own.explore(10**12)) == Verdict.STUCK and own.branch():
            pass
        assert outcome == expected


@pytest.mark.parametrize("seed", first_of(3, range(6)))
@pytest.mark.parametrize("threads", [1, 2])
def test_the_anytime_bound_climbs_to_the_optimum_and_not_past_it(seed, threads, monkeypatch):
    problem, optimum = deep_case(seed)
    start = scheduler.Schedule.__init__

    def without_the_proof(self, *arguments):
        start(self, *arguments)
        self._leader.main.abandoned = True

    monkeypatch.setattr(scheduler.Schedule, "__init__", without_the_proof)
    limits = dict(zip(("lower", "upper"), LIMITS[seed % 3], strict=True))
    method = Tight(starts=1, kicks=0)
    result = minimize_var(problem.returns, 0.18, method=method, threads=threads, **limits)
    assert optimum <= -result.bound <= optimum + 0.011 * abs(optimum) + 1e-4


def test_without_verified_conflicts_there_is_no_certificate(monkeypatch):
    monkeypatch.setattr(tree, "explore", lambda *_: Verdict.STUCK)
    monkeypatch.setattr(explorer, "refutes", lambda *_: False)
    result = minimize_var(deep_case(0)[0].returns, 0.18)
    assert (result.status, "too close" in result.message) == ("feasible", True)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_error_in_a_thread_surfaces(monkeypatch, threads):
    monkeypatch.setattr(tree, "explore", lambda *_: time.sleep(0.01) or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        minimize_var(deep_case(0)[0].returns, 0.18, threads=threads)


@needs_real_data
def test_no_bound_passes_the_best_known_portfolios():
    panel = pd.read_parquet(REAL_DATA / "ff100_size_inv.parquet").to_numpy()
    for row in pd.read_csv(REAL_DATA / "ff100_size_inv_best_known.csv").itertuples():
        returns = panel[: row.scenarios, : row.assets]
        result = minimize_var(returns, 0.01, row.min_return)
        assert result.status == "certified"
        assert result.bound <= row.value_at_risk
        assert result.value_at_risk <= row.value_at_risk / 0.99
        problem = problem_of(returns, 0.01, min_return=row.min_return)
        assert not refutes_level(problem, -row.value_at_risk - 1e-5)


@needs_real_data
@pytest.mark.parametrize(
    ("assets", "days", "alpha", "limits"),
    [(30, 500, 0.05, (0, 1)), (100, 500, 0.025, (0, 0.1)), (30, 1000, 0.01, (-0.1, 1))],
)
def test_a_level_that_a_portfolio_of_stocks_reaches_is_not_refuted(assets, days, alpha, limits):
    stocks = 100 * pd.read_parquet(REAL_DATA / "sp500_prices.parquet").pct_change(fill_method=None)
    returns = stocks.to_numpy()[1 : days + 1, :assets]
    best = minimize_var(returns, alpha, lower=limits[0], upper=limits[1], gap=1e-5)
    problem = problem_of(returns, alpha, limits)
    assert not refutes_level(problem, -best.value_at_risk - 1e-8)
    assert refutes_level(problem, -best.value_at_risk + 1e-4)
