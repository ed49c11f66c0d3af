"""Inside a process that has threads, signal handlers and solvers of its own."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pyscipopt import SCIP_LPPARAM

from solvers import minimize_var
from solvers.lp.portfolio_lp import PortfolioLP, Undecided
from solvers.lp.weight_model import Row, WeightModel, entries_of
from tests.solvers.problems import problem_from
from tests.support import ROOT

OVERLAPPING_SOLVES = """
import signal, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from solvers import minimize_var

hard = np.random.default_rng(0).normal(size=(200, 20))
with ThreadPoolExecutor(2) as pool:
    for limit in (0.6, 0.8):
        pool.submit(minimize_var, hard, 0.1, method="milp", time_limit=limit)
        time.sleep(0.2)
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("heard")
"""


def test_ctrl_c_still_works_after_overlapping_solves():
    ended = subprocess.run(
        [sys.executable, "-c", OVERLAPPING_SOLVES],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert ended.stdout == "heard\n", ended.stderr


def test_highs_gets_along_with_the_callers_own_thread_count():
    highspy = pytest.importorskip("highspy")

    def own_run():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        return highs.run() == highspy.HighsStatus.kOk

    def ours():
        return minimize_var(np.eye(3), method="highs").status == "certified"

    for order in ((own_run, ours), (ours, own_run)):
        with ThreadPoolExecutor(1) as fresh_thread:
            assert all(fresh_thread.submit(run).result() for run in order)


def max_min_lp():
    returns = np.random.default_rng(0).normal(size=(300, 40))
    model = WeightModel(problem_from(returns, 0.1).region)
    model.objective = [(level := model.add_column(-9, 9, lambda _: 0.0), 1.0)]
    model.rows += [Row([*entries_of(row), (level, -1.0)], 0.0) for row in returns]
    return PortfolioLP(model)


def test_the_lps_clock_is_the_walls_and_not_that_of_all_threads():
    assert max_min_lp()._lp.getIntParam(SCIP_LPPARAM.TIMING) == 2


def test_an_lp_that_ends_early_is_not_called_infeasible():
    lp = max_min_lp()
    lp._lp.setIntParam(SCIP_LPPARAM.LPITLIM, 1)
    with pytest.raises(RuntimeError, match="neither"):
        lp.solve()
    lp._lp.setIntParam(SCIP_LPPARAM.LPITLIM, 10**6)
    lp.add_rows([Row(entries_of(np.ones(40)), 2.0)])
    assert lp.solve() is None


@pytest.mark.parametrize("method", ["alg1", "larsen1"])
def test_trouble_in_a_later_lp_loses_no_portfolio(monkeypatch, method):
    solve, calls = PortfolioLP.solve, []

    def only_once(lp):
        calls.append(lp)
        if len(calls) > 1:
            raise Undecided
        return solve(lp)

    monkeypatch.setattr(PortfolioLP, "solve", only_once)
    returns = np.random.default_rng(0).normal(size=(100, 5))
    assert minimize_var(returns, 0.05, method=method).status == "feasible" and len(calls) == 2
