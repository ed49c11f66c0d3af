"""How `tight` behaves while it runs, above all when the proof is out of reach."""

import os
import signal
import threading
from itertools import pairwise

import numpy as np
import pytest

from orchestrator.data.synthetic import synthetic_market
from solvers import Budget, Milp, ProblemError, Tight, maximize_return, minimize_var
from solvers.solving.solve import solve
from tests.solvers.tight.helpers import problem_of
from tests.support import first_of

HOPELESS = {"returns": 7 * np.random.default_rng(0).normal(size=(600, 60)), "alpha": 0.1}


@pytest.mark.parametrize("seed", first_of(3, range(6)))
def test_tight_agrees_with_the_milp_where_a_tree_is_needed(seed):
    returns = np.random.default_rng(seed).standard_t(4, (50, 7))
    limits = {"lower": -0.2} if seed % 2 else {"upper": 0.4}
    exact = minimize_var(returns, 0.12, method=Milp(cuts=False), gap=0, **limits).value_at_risk
    ours = minimize_var(returns, 0.12, method=Tight(starts=1, kicks=0), gap=1e-5, **limits)
    assert ours.counts["conflicts"] > 10
    assert ours.bound <= exact + 1e-7
    assert ours.value_at_risk == pytest.approx(exact, abs=1e-4)

    arguments = {"max_var": exact + 0.2, "gap": 1e-5, **limits}
    richest = maximize_return(returns, 0.12, method=Milp(cuts=False), **arguments).expected_return
    assert maximize_return(returns, 0.12, **arguments).bound == pytest.approx(richest, abs=1e-5)


def test_one_thread_repeats_itself_and_more_agree_with_it():
    returns = synthetic_market(600, 25, seed=0)
    first, again, shared = (minimize_var(returns, 0.04, gap=1e-4, threads=n) for n in (1, 1, 3))
    assert (first.counts, first.weights.tolist()) == (again.counts, again.weights.tolist())
    assert shared.status == "certified"
    assert shared.value_at_risk == pytest.approx(first.value_at_risk, rel=1e-4)


def test_without_a_time_limit_the_bound_still_tightens():
    reports = []

    def follow(*report):
        reports.append(report)
        if len({bound for *_, bound in reports}) == 2:
            raise StopIteration

    with pytest.raises(StopIteration):
        minimize_var(**HOPELESS, progress=follow)
    for (seconds, value, bound), later in pairwise(reports):
        assert seconds < later[0] and bound <= later[2] < later[1] <= value


def test_progress_is_in_the_unit_of_the_returns():
    reports = []
    budget = Budget(progress=lambda *own: reports.append(own) or (own[1] and budget.interrupt()))
    result = solve(problem_of(**HOPELESS), Tight(), budget)
    _, value, bound = reports[-1]
    assert result.status == "time_limit"
    assert bound <= result.bound < result.value_at_risk <= value + 1e-9 < 2 * result.value_at_risk


@pytest.mark.parametrize(("threads", "shape"), [(1, (600, 60)), (2, (600, 60)), (2, (50_000, 12))])
def test_ctrl_c_ends_the_solve_and_its_threads(threads, shape):
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        interrupt = lambda *_: os.kill(os.getpid(), signal.SIGINT)  # noqa: E731
        returns = np.random.default_rng(0).normal(size=shape)
        minimize_var(returns, 0.1, threads=threads, progress=interrupt)
    assert threading.active_count() == before


@pytest.mark.parametrize("wrong", [{"threads": 0}, {"threads": 1.5}, {"progress": True}])
def test_bad_settings_are_refused(wrong):
    with pytest.raises(ProblemError, match=next(iter(wrong))):
        minimize_var(**HOPELESS, **wrong)
