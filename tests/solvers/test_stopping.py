"""Every solve heeds Ctrl-C and the time limit. These problems would take hours to end."""

import os
import signal
import threading

import numpy as np
import psutil
import pytest

from solvers import Linear, api, maximize_return, minimize_var
from solvers.baselines import quadratic
from solvers.lp import waiting
from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.weight_model import Row, WeightModel
from solvers.model import budget as budgets, clock
from solvers.model.budget import Budget, OutOfTime
from solvers.model.region import Region
from solvers.tight import recorded
from solvers.tight.lifted import Lifted
from tests.support import needs_gurobi, wait_until

RETURNS = np.random.default_rng(0).normal(size=(300, 60))
UNEVEN = np.append(0.2, np.full(59, 0.8 / 59))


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


def test_ctrl_c_ends_scip_whose_thread_has_only_just_started(ctrl_c, monkeypatch):
    start, has_recorded = threading.Thread.start, threading.Event()

    def start_and_press(thread):
        start(thread)
        has_recorded.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(Budget, "record", lambda *_, **__: has_recorded.set())
    monkeypatch.setattr(threading.Thread, "start", start_and_press)
    with pytest.raises(KeyboardInterrupt):
        minimize_var(RETURNS, 0.1, method="milp")
    assert has_recorded.is_set()


@pytest.fixture
def interrupted(ctrl_c, monkeypatch):
    """The result that a solve leaves, if Ctrl-C comes just after its first portfolio."""
    record, press = Budget.record, ctrl_c(lambda: None)

    def record_and_press(self, value=None, bound=None, weights=None):
        record(self, value, bound, weights)
        if weights is not None and self._whole is self:  # and not within a sample's fit
            press()

    def solved(solve, *arguments, **options):
        with pytest.raises(KeyboardInterrupt) as caught:
            solve(*arguments, **options)
        return caught.value.result

    monkeypatch.setattr(Budget, "record", record_and_press)
    return solved


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((name, {}) for name in ("tight", "milp", "highs", "alg1", "alg12", "larsen1", "larsen2")),
        pytest.param("gurobi", {}, marks=needs_gurobi),
        ("resampled", {}),
        ("cvar", {"max_assets": 20}),
        ("variance", {"max_assets": 20}),
    ],
)
def test_ctrl_c_leaves_the_best_portfolio(method, options, interrupted):
    result = interrupted(minimize_var, 7 * RETURNS, 0.1, method=method, **options)
    assert (result.status, result.bound) == ("time_limit", None)
    assert "interrupted" in result.message and len(result.asset_names) == 60
    assert result.weights.sum() == pytest.approx(1)
    assert result.value_at_risk == pytest.approx(-np.sort(7 * RETURNS @ result.weights)[30])


def test_ctrl_c_before_any_portfolio_leaves_none(ctrl_c, monkeypatch):
    monkeypatch.setattr(api, "state_with_doubts", ctrl_c(api.state_with_doubts))
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize_var(RETURNS, 0.1)
    assert caught.value.result is None


def test_ctrl_c_leaves_the_best_portfolio_of_cvar_among_many_scenarios(interrupted):
    result = interrupted(minimize_var, RETURNS.reshape(-1, 6), 0.1, method="cvar")
    assert result.weights.sum() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
@pytest.mark.parametrize("certifies", [False, True])
def test_ctrl_c_leaves_notionals_as_they_were_stated(certifies, interrupted, tmp_path):
    notionals = {"upper": 1e6, "total_weight": 5e6}
    path = tmp_path / "proof.npz" if certifies else None
    result = interrupted(maximize_return, RETURNS, 0.1, 1.5e6, **notionals, certificate=path)
    assert result.weights.sum() == pytest.approx(5e6) and result.value_at_risk <= 1.5e6 + 0.01


def test_ctrl_c_during_the_writing_of_a_certificate_leaves_the_whole_result(
    ctrl_c, monkeypatch, tmp_path
):
    monkeypatch.setattr(recorded, "write_certificate", ctrl_c(recorded.write_certificate))
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize_var(RETURNS[:50, :3], 0.1, certificate=tmp_path / "proof.npz")
    assert (caught.value.result.status, caught.value.result.certificate) == ("certified", None)


def test_highs_is_ended_if_it_ignores_its_time_limit(monkeypatch):
    highspy, children = pytest.importorskip("highspy"), psutil.Process().children()
    monkeypatch.setattr(highspy.Highs, "run", lambda _: threading.Event().wait())
    result = minimize_var(RETURNS[:40, :4], 0.1, method="highs", time_limit=0.3)
    assert (result.status, result.bound, len(result.weights)) == ("time_limit", None, 4)
    assert psutil.Process().children() == children


@pytest.mark.parametrize(
    ("fault", "message"), [(lambda _: os._exit(1), "process died"), (lambda _: {}["x"], "'x'")]
)
def test_a_fault_in_the_process_of_highs_is_raised(fault, message, monkeypatch):
    monkeypatch.setattr(pytest.importorskip("highspy").Highs, "run", fault)
    with pytest.raises((RuntimeError, KeyError), match=message):
        minimize_var(RETURNS[:40, :4], 0.1, method="highs")


def test_highs_runs_in_a_program_that_ignores_its_children():
    pytest.importorskip("highspy")
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert minimize_var(RETURNS[:40, :4], 0.1, method="highs").status == "certified"
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_a_large_qp_is_solved_apart_and_ended_at_the_time_limit(monkeypatch):
    lowest = minimize_var(RETURNS, method="variance").weights
    monkeypatch.setattr(quadratic, "_MANY_ASSETS", 60)
    assert minimize_var(RETURNS, method="variance").weights == pytest.approx(lowest)
    monkeypatch.setattr(quadratic, "_minimize", lambda *_: threading.Event().wait())
    assert minimize_var(RETURNS, method="variance", time_limit=0.1).status == "time_limit"


def test_an_lp_gets_no_more_columns_or_rows_past_the_time_limit():
    region = Region(np.zeros(2), np.ones(2), np.zeros((0, 2)), np.zeros(0))
    lp = PortfolioLP(WeightModel(region), budget := Budget())
    budget.interrupt()
    with pytest.raises(OutOfTime):
        PortfolioLP(WeightModel(region), budget)
    with pytest.raises(OutOfTime):
        lp.add_rows([Row([(0, 1.0)], 0.0)])


@pytest.mark.parametrize(
    ("mandate", "turnover"),
    [
        ({"previous": UNEVEN, "max_turnover": 0.5}, 0),
        ({"previous": UNEVEN, "max_turnover": 0.5, "upper": 0.1}, 0.2),
        ({"lower": -0.1, "max_gross": 1.5}, 1),
    ],
)
def test_past_the_time_limit_a_large_mandate_takes_no_lp_and_is_not_restated(
    mandate, turnover, monkeypatch
):
    monkeypatch.setattr(Lifted, "inequalities", lambda *_: pytest.fail("rows were restated"))
    monkeypatch.setattr(PortfolioLP, "solve", lambda _: pytest.fail("an LP was solved"))
    result = minimize_var(RETURNS, 0.1, time_limit=1e-9, costs=0.01, **mandate)
    assert result.status == "time_limit" and result.bound < result.value_at_risk
    assert result.turnover == pytest.approx(turnover)


def test_ctrl_c_ends_the_search_for_any_portfolio(ctrl_c, monkeypatch):
    monkeypatch.setattr(waiting, "wait", ctrl_c(waiting.wait))
    with pytest.raises(KeyboardInterrupt):
        minimize_var(RETURNS, 0.1, **market_split())


def test_the_time_limit_ends_the_search_for_any_portfolio(monkeypatch):
    monkeypatch.setattr(budgets, "GRACE_SECONDS", 0.1)
    result = minimize_var(RETURNS, 0.1, time_limit=0.1, **market_split())
    assert (result.status, result.weights, result.bound) == ("time_limit", None, None)
    assert "raise time_limit" in result.message


@pytest.mark.parametrize("method", ["tight", "milp", "cvar"])
def test_a_highest_mean_that_is_not_found_in_time_rules_out_no_target(monkeypatch, method):
    monkeypatch.setattr(budgets, "GRACE_SECONDS", 0.1)
    monkeypatch.setattr("solvers.constraints.lowering._require_weights", lambda *_: None)
    result = minimize_var(RETURNS, 0.1, 0.0, method=method, time_limit=0.2, **market_split())
    assert (result.status, result.weights) == ("time_limit", None)


def test_ctrl_c_reaches_such_a_search_in_a_thread_of_tight(monkeypatch, ctrl_c):
    monkeypatch.setattr("solvers.constraints.lowering._require_weights", lambda *_: None)
    monkeypatch.setattr(waiting, "wait", ctrl_c(waiting.wait))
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
    monkeypatch.setattr(budgets, "GRACE_SECONDS", 0.1)
    ended = experiment.run(*market_split_in_words(), "time_limit=0.1")
    assert ended.code == 2 and "raise time_limit" in ended.text


def test_planning_leaves_the_search_for_a_hard_target_to_the_task(experiment, monkeypatch):
    granted = []

    def never_ends(model, seconds, budget):
        granted.append(seconds)
        return waiting.optimize(model, 0.0, budget)

    monkeypatch.setattr("solvers.constraints.lowering._require_weights", lambda *_: None)
    monkeypatch.setattr("solvers.lp.scip_model.optimize", never_ends)
    words = ["grid.targets=null", "grid.min_return=-0.01", "time_limit=3600", "dry_run=true"]
    assert experiment.run(*market_split_in_words(), *words).code == 0
    assert max(granted) == budgets.GRACE_SECONDS


def test_a_target_beyond_even_the_relaxation_needs_no_search(monkeypatch):
    monkeypatch.setattr(budgets, "GRACE_SECONDS", 0.1)
    monkeypatch.setattr("solvers.constraints.lowering._require_weights", lambda *_: None)
    result = minimize_var(RETURNS, 0.1, 0.5, **market_split())
    assert result.status == "infeasible" and "even without the limits" in result.message


def test_the_searches_on_the_side_share_their_spare_time(monkeypatch):
    now, granted = [0.0], []
    monkeypatch.setattr(clock, "now", lambda: now[0])
    budget = Budget(time_limit=1e-9)
    for own in (budget, budget.part(0), budget):
        with own.auxiliary_solve() as seconds:
            granted.append(seconds)
            now[0] += min(seconds, 1.5)
    assert granted == [2, 0.5, 0.1]
