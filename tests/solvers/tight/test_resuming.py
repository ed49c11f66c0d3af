"""Workers that are lost and solves that are cut off, without a cluster or a clock."""

import gzip
import pickle
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from solvers import Budget, Milp, ProblemError, ProblemWarning, Tight, verify_certificate
from solvers.constraints.max_gross import MaxGross
from solvers.solving.solve import solve as result_of
from solvers.tight.recorded import solve_recorded
from solvers.tight.schedule import scheduler
from tests.solvers.problems import problem_from
from tests.solvers.tight.helpers import deep_case, problem_of
from tests.support import first_of


class Killed(Exception):
    pass


class Unreliable:
    """Workers that share nothing, answer in any order, and are now and then lost."""

    def __init__(self, seed, reports=np.inf, then=None):
        self.random, self.reports, self.then, self.lost = (
            np.random.default_rng(seed),
            reports,
            then,
            0,
        )

    def serve(self, schedule, setup, stop):
        workers, busy = {number: setup.worker(number) for number in range(1, 5)}, {}
        while not stop[0] and not schedule.finished:
            number = self.random.choice(list(workers)).item()
            if number not in busy:
                if order := schedule.request_for(number):
                    busy[number] = workers[number].carry_out(pickle.loads(pickle.dumps(order)))
            elif self.random.random() < 0.03:
                schedule.lose(number)
                workers[max(workers) + 1] = setup.worker(max(workers) + 1)
                del workers[number], busy[number]
                self.lost += 1
            else:
                schedule.accept(number, pickle.loads(pickle.dumps(busy.pop(number))))
                self.reports -= 1
                if self.reports <= 0:
                    self.then(schedule)


def kill(_):
    raise Killed


def solve(problem, folder, remote=None, certificate="proof.npz", gap=1e-5, **budget):
    path, names = certificate and folder / certificate, list(map(str, range(problem.assets)))
    budget = Budget(gap, **budget)
    return solve_recorded(problem, Tight(1, 0), budget, names, path, folder / "saves", remote)


def assert_proved(result, optimum):
    assert result.status == "certified"
    assert -result.value_at_risk - 1e-7 <= optimum <= -result.bound
    assert verify_certificate(result.certificate).bound == result.bound


@pytest.mark.parametrize("seed", first_of(3, range(6)))
def test_a_lost_workers_subtree_is_done_again(seed, tmp_path, handicapped):
    (problem, optimum), remote = deep_case(seed), Unreliable(seed)
    assert_proved(solve(problem, tmp_path, remote), optimum)
    assert remote.lost


@pytest.mark.parametrize("seed", first_of(3, range(6)))
def test_many_short_runs_add_up_to_one_proof(seed, tmp_path, handicapped):
    (problem, optimum), runs = deep_case(seed), 0
    for runs in range(500):
        try:
            result = solve(problem, tmp_path, Unreliable(runs, 40, kill))
            break
        except Killed:
            # As after kill -9: the journals have gone on beyond the state that was saved.
            for journal in (tmp_path / "saves").glob("*.journal"):
                journal.write_bytes(journal.read_bytes() + b"[[], 0, [[")
    assert runs > 1 and result.phases["earlier_runs"] > 0
    assert_proved(result, optimum)
    again = solve(problem, tmp_path)
    assert again.counts["nodes"] == result.counts["nodes"]
    assert_proved(again, optimum)


@pytest.mark.parametrize("seed", range(2))
def test_a_proof_under_a_mandate_is_resumed_under_that_mandate_alone(seed, tmp_path, handicapped):
    plain, odds = deep_case(seed)[0], np.arange(44) / np.arange(44).sum()
    region = replace(plain.constraints, max_assets=4, min_holding=0.15)
    region = MaxGross(1.4).lowered(region)
    problem = problem_from(plain.returns, plain.alpha, costs=0.1, probabilities=odds).within(region)
    optimum = -result_of(problem, Milp(strong=True), Budget(1e-8)).value_at_risk
    for runs in range(500):
        with suppress(Killed):
            result = solve(problem, tmp_path, Unreliable(runs, 100, kill))
            break
    assert runs > 1
    assert_proved(result, optimum)
    with pytest.warns(ProblemWarning, match="is another's"):
        solve(replace(problem, constraints=replace(region, min_holding=0.2)), tmp_path)


def test_a_longer_limit_goes_on_from_the_bound_of_a_time_out(tmp_path):
    problem = problem_of(np.random.default_rng(0).normal(size=(600, 60)))
    first = solve(problem, tmp_path, time_limit=2)
    no_time_left = solve(problem, tmp_path, time_limit=1)
    assert (no_time_left.bound, no_time_left.value_at_risk) == (first.bound, first.value_at_risk)
    assert verify_certificate(no_time_left.certificate).bound == first.bound
    longer = solve(problem, tmp_path, time_limit=3, threads=2)
    assert first.bound <= longer.bound == verify_certificate(longer.certificate).bound
    assert longer.value_at_risk <= first.value_at_risk
    assert len(list((tmp_path / "saves").glob("*.journal"))) <= 6  # three for each kind


@pytest.mark.parametrize("harm", ["state", "journal", "unrecorded", "other problem"])
def test_saves_that_do_not_fit_are_not_built_on(harm, tmp_path, handicapped):
    (problem, optimum), saves = deep_case(0), tmp_path / "saves"
    earlier = problem_of(problem.returns - 1, 0.18) if harm == "other problem" else problem
    with pytest.raises(Killed):
        solve(earlier, tmp_path, Unreliable(0, 60, kill), None if harm == "unrecorded" else "p")
    if harm == "state":
        (saves / "state.json.gz").write_bytes((saves / "state.json.gz").read_bytes()[:-9])
    if harm == "journal":
        (saves / "0.journal").write_bytes(b"")
    with pytest.warns(ProblemWarning, match="saved"):
        result = solve(problem, tmp_path)
    assert "earlier_runs" not in result.phases
    assert_proved(result, optimum)


def test_a_save_that_fails_does_not_cost_the_result(tmp_path, handicapped):
    remote = Unreliable(0, 1, lambda _: shutil.rmtree(tmp_path / "saves", ignore_errors=True))
    with pytest.warns(ProblemWarning, match="cannot be saved"):
        assert solve(deep_case(0)[0], tmp_path, remote, certificate=None).status == "certified"


@pytest.mark.parametrize("name", ["plain", "mandate"])
def test_a_checkpoint_of_the_first_format_is_finished_with_its_certificate(name, tmp_path):
    problem = deep_case(1)[0]
    if name == "mandate":
        region = replace(problem.constraints, max_assets=5, min_holding=0.15)
        problem = problem_from(problem.returns, problem.alpha, max_var=0.5, costs=0.1).within(
            region
        )
    shutil.copytree(Path(__file__).with_name("checkpoint_format_1") / name, tmp_path / "saves")
    written = (tmp_path / "saves" / "0.journal").read_bytes()
    result, exact = solve(problem, tmp_path), result_of(problem, Milp(strong=True), Budget(1e-8))
    assert result.phases["earlier_runs"] > 0
    assert (tmp_path / "saves" / "0.journal").read_bytes().startswith(written)
    assert verify_certificate(result.certificate).bound == result.bound
    assert result.bound == pytest.approx(exact.bound, abs=1e-5)


@pytest.mark.parametrize(("kind", "shape"), [("boxes", (300, 6)), ("groups", (150, 9))])
def test_a_checkpoint_of_the_third_format_is_finished_too(kind, shape, tmp_path, prove_by):
    returns = np.random.default_rng(0).standard_t(5, shape)
    problem = problem_of(returns, 0.15, (0, 0.5), costs=0.05)
    known = result_of(problem, Tight(), Budget(0.5)).value_at_risk
    prove_by(kind)
    shutil.copytree(Path(__file__).with_name("checkpoint_format_3") / kind, tmp_path / "saves")
    gap = 0.01 if kind == "boxes" else 0.2
    stopped = solve(problem, tmp_path, gap=gap, time_limit=1e-9)
    result = solve(problem, tmp_path, gap=gap)
    assert stopped.phases["earlier_runs"] > 0 and result.status == "certified"
    assert stopped.bound <= verify_certificate(result.certificate).bound == result.bound <= known


def test_a_checkpoint_of_a_later_release_is_left_alone(tmp_path):
    (tmp_path / "saves").mkdir()
    state, content = tmp_path / "saves" / "state.json.gz", gzip.compress(b'{"format": 99}')
    state.write_bytes(content)
    with pytest.raises(ProblemError, match="later release"):
        solve(deep_case(0)[0], tmp_path)
    assert state.read_bytes() == content


@pytest.mark.parametrize(("kind", "shape"), [("boxes", (300, 6)), ("groups", (150, 9))])
def test_long_tails_outlive_lost_workers_and_kills(kind, shape, tmp_path, prove_by, monkeypatch):
    problem = problem_of(np.random.default_rng(0).standard_t(5, shape), 0.15)
    known, lost = result_of(problem, Tight(), Budget(0.5)).value_at_risk, 0
    prove_by(kind)
    monkeypatch.setattr(scheduler, "_SLICES", (10**5, 10**5))
    for runs in range(500):
        remote = Unreliable(runs, 60, kill)
        with suppress(Killed):
            result = solve(problem, tmp_path, remote, gap=0.01 if kind == "boxes" else 0.2)
            break
        lost += remote.lost
    assert (result.status, runs > 1, lost > 0) == ("certified", True, True)
    assert verify_certificate(result.certificate).bound == result.bound <= known
    assert np.load(result.certificate)["proof"] == ("boxes" if kind == "boxes" else "groups")
