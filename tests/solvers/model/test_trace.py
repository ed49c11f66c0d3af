import gc

import numpy as np
import pytest
from pyscipopt import Model

from solvers import Outcome, Tight, maximize_return, minimize_var
from solvers.model.trace import Point, Trace
from tests.support import needs_gurobi

RETURNS = 1000 * np.random.default_rng(0).standard_t(4, (120, 8)) + 100
MILPS = ["milp", "milp_strong", "highs_strong", pytest.param("gurobi", marks=needs_gurobi)]


def columns(result):
    return np.array(result.trace, dtype=float).T


@pytest.mark.parametrize("method", ["tight", "alg12", *MILPS])
def test_a_trace_closes_in_on_the_optimum_in_the_users_unit(method, capfd):
    result = minimize_var(RETURNS, 0.05, method=method)
    optimum = minimize_var(RETURNS, 0.05, gap=0).value_at_risk
    seconds, values, bounds = columns(result)
    assert (np.diff([0, *seconds, result.seconds]) >= 0).all()
    assert result.trace[-1][1:] == (result.value_at_risk, result.bound)
    assert not (np.diff(values) > 0).any() and not (np.diff(bounds) < 0).any()
    assert np.nanmax(bounds) <= optimum + 1e-6 and optimum <= np.nanmin(values) + 1e-6
    assert len(seconds) > 1 and capfd.readouterr().err == ""


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("method", ["tight", *MILPS])
def test_what_a_method_records_is_true_before_it_is_held_to_the_result(method, capped, monkeypatch):
    def solve(**options):
        if capped:
            return maximize_return(RETURNS, max_var=650, alpha=0.05, **options)
        return minimize_var(RETURNS, 0.05, **options)

    best, told = solve(gap=0), []
    monkeypatch.setattr(Trace, "add", lambda _, *point: told.append(point[:3]))
    solve(method=method, gap=1e-4)
    sign, optimum = (-1, best.expected_return) if capped else (1, best.value_at_risk)
    _, values, bounds = sign * np.array(told, dtype=float).T
    assert np.nanmin(values) == pytest.approx(sign * optimum, rel=1e-3)
    assert sign * optimum - 0.5 * abs(optimum) < np.nanmax(bounds) <= sign * optimum + 1e-3


def test_countless_improvements_leave_few_points_and_none_too_early():
    trace, times = Trace(maximizes=False), np.geomspace(1e-6, 3600, 10**5)
    for seconds in times.tolist():
        trace.add(seconds, None, seconds)
    points = trace.ending_in(Point(3600, None, 3600))
    assert len(points) <= 312 and all(point.bound == point.seconds for point in points)
    assert max(np.diff(np.log([point.seconds for point in points]))) < np.log(1.051)


def test_no_point_claims_more_than_the_checked_result():
    class Boastful:
        def solve(self, problem, budget):
            budget.record(value=-1e9, bound=1e9)
            return Outcome(np.eye(problem.assets)[problem.means.argmax()])

    result = minimize_var(RETURNS, 0.05, method=Boastful())
    assert [point[1:] for point in result.trace] == [(result.value_at_risk, None)]


def test_a_solve_of_another_problem_stays_out_of_the_trace(monkeypatch):
    class OnAPart:
        def solve(self, problem, budget):
            weights = Tight().solve(problem.with_risk(table=problem.returns[:40]), budget).weights
            budget.record(value=1e6)
            return Outcome(weights)

    told = []
    monkeypatch.setattr(Trace, "add", lambda _, seconds, *point: told.append(point))
    minimize_var(RETURNS, 0.05, method=OnAPart())
    assert told == [(1e6, None, None)]


def test_scips_tree_is_freed_without_the_collector(capfd):
    gc.collect()
    gc.disable()
    try:
        before = sum(type(own) is Model for own in gc.get_objects())
        minimize_var(RETURNS, 0.2, method="milp", time_limit=0.2)
        assert sum(type(own) is Model for own in gc.get_objects()) == before
    finally:
        gc.enable()
    assert capfd.readouterr().err == ""
