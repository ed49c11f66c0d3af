"""Every solve heeds Ctrl-C and the time limit. These problems would take hours to end."""

import os
import signal
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from solvers import Linear, minimize_var
from solvers.lp import waiting
from solvers.model import patience
from solvers.model.budget import Budget
from tests.support import needs_gurobi, wait_until

RETURNS = np.random.default_rng(0).normal(size=(300, 60))


def market_split():
    """Thirty equal holdings, which must halve each of six random sums."""
    sums = np.random.default_rng(1).integers(0, 100, (6, 60))
    linear = [Linear(row, row.sum() // 2 / 30, row.sum() // 2 / 30) for row in sums]
    return {"upper": 1 / 30, "min_holding": 1 / 30, "linear": linear}


@pytest.fixture
def ctrl_c(monkeypatch):
    """Comes once a solver is at work. Afterwards, none may be left running."""
    before = set(threading.enumerate())

    def once(function):
        def first(*given, **named):
            if not sent:
                sent.append(True)
                os.kill(os.getpid(), signal.SIGINT)
            return function(*given, **named)

        return first

    sent = []
    yield once
    wait_until(lambda: set(threading.enumerate()) <= before)


@pytest.mark.parametrize("method", ["milp", "highs", pytest.param("gurobi", marks=needs_gurobi)])
def test_ctrl_c_ends_a_milp(method, ctrl_c, monkeypatch):
    monkeypatch.setattr(Budget, "record", ctrl_c(Budget.record))
    with pytest.raises(KeyboardInterrupt):
        minimize_var(RETURNS, 0.1, method=method)


def test_ctrl_c_ends_the_search_for_any_portfolio(ctrl_c, monkeypatch):
    monkeypatch.setattr(waiting, "is_called_off", ctrl_c(waiting.is_called_off))
    with pytest.raises(KeyboardInterrupt):
        minimize_var(RETURNS, 0.1, **market_split())


def test_the_time_limit_ends_the_search_for_any_portfolio(monkeypatch):
    monkeypatch.setattr(patience, "LEAST_SECONDS", 0.1)
    result = minimize_var(RETURNS, 0.1, time_limit=0.1, **market_split())
    assert (result.status, result.weights, result.bound) == ("time_limit", None, None)
    assert "raise time_limit" in result.message


@pytest.mark.parametrize("method", ["tight", "milp", "cvar"])
def test_a_highest_mean_that_is_not_found_in_time_rules_out_no_target(monkeypatch, method):
    monkeypatch.setattr(patience, "LEAST_SECONDS", 0.1)
    monkeypatch.setattr("solvers.inputs.feasibility.is_empty", lambda region: False)
    result = minimize_var(RETURNS, 0.1, 0.0, method=method, time_limit=0.2, **market_split())
    assert (result.status, result.weights) == ("time_limit", None)


def test_ctrl_c_reaches_such_a_search_in_a_thread_of_tight(monkeypatch, ctrl_c):
    monkeypatch.setattr("solvers.inputs.feasibility.is_empty", lambda region: False)
    monkeypatch.setattr(waiting, "is_called_off", ctrl_c(waiting.is_called_off))
    with pytest.raises(KeyboardInterrupt):
        minimize_var(RETURNS, 0.1, **market_split())


def market_split_in_words():
    rows = [
        {
            "coefficients": {
                f"synthetic {at}": int(own) for at, own in enumerate(row.coefficients, 1)
            },
            "lower": float(row.lower),
            "upper": float(row.upper),
        }
        for row in market_split()["linear"]
    ]
    words = [f"constraints.{key}={1 / 30}" for key in ("upper", "min_holding")]
    words.append(f"constraints.linear={rows}".replace("'", ""))
    return ["grid.assets=60", "methods=tight", *words]


def test_the_command_names_the_limit(experiment, monkeypatch):
    monkeypatch.setattr(patience, "LEAST_SECONDS", 0.1)
    ended = experiment.run(*market_split_in_words(), "time_limit=0.1")
    assert ended.code == 2 and "raise time_limit" in ended.text


def test_planning_leaves_the_search_for_a_hard_target_to_the_task(experiment, monkeypatch):
    granted = []

    def never_ends(model, seconds):
        granted.append(seconds)
        return "timelimit"

    monkeypatch.setattr("solvers.inputs.feasibility.is_empty", lambda region: False)
    monkeypatch.setattr("solvers.lp.scip.optimize", never_ends)
    words = ["grid.targets=null", "grid.min_return=-0.01", "time_limit=3600", "dry_run=true"]
    assert experiment.run(*market_split_in_words(), *words).code == 0
    assert max(granted) == patience.LEAST_SECONDS


def test_a_target_beyond_even_the_relaxation_needs_no_search(monkeypatch):
    monkeypatch.setattr(patience, "LEAST_SECONDS", 0.1)
    monkeypatch.setattr("solvers.inputs.feasibility.is_empty", lambda region: False)
    result = minimize_var(RETURNS, 0.1, 0.5, **market_split())
    assert result.status == "infeasible" and "even without the limits" in result.message


def test_the_searches_on_the_side_share_their_spare_time(monkeypatch):
    now, granted = [0.0], []
    monkeypatch.setattr(patience, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with Budget(time_limit=1e-9).in_force():
        for _ in range(3):
            with patience.time_on_the_side() as seconds:
                granted.append(seconds)
                now[0] += min(seconds, 1.5)
    assert granted == [2, 0.5, 0.1]
