"""`tight` under several limits: against a MILP, on sparse tables, and on workers that are lost."""

import re
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse

from benchmarks import desks
from solvers import (
    Budget,
    CertificateError,
    Cost,
    CVaR,
    Mean,
    Tight,
    VaR,
    audit_certificate,
    maximize_return,
    optimize,
    verify_certificate,
)
from solvers.building import state
from solvers.tight.conflicts.prover import ConflictProver
from solvers.tight.kinds import kinds_for
from solvers.tight.lifted import Lifted
from solvers.tight.method import Unproved
from solvers.tight.recorded import solve_recorded
from solvers.tight.schedule import scheduler
from solvers.tight.search.long_tail import LongTailSearch
from tests.solvers.limits.milp_cases import AIMS, KINDS, random_case, trial
from tests.solvers.tight.test_resuming import Killed, Unreliable, kill

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

ODD = {"accept": ("counter", "prices", "unit")}
SHARES = np.random.default_rng(0).normal(size=(1000, 100))


def form_of(arguments):
    options = dict(arguments)
    measures = (options.pop(name, None) for name in ("minimize", "maximize", "subject_to"))
    return state(*measures, options, Budget()).form


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_no_bound_passes_the_milps_optimum_and_every_certificate_is_accepted(kind, seed, tmp_path):
    first, count = KINDS.index(kind) + len(KINDS) * len(AIMS) * 2 * seed, 2 * len(AIMS)
    trials = [trial(first + len(KINDS) * at, tmp_path / "proof.npz") for at in range(count)]
    assert [fault for *_, fault in trials] == [""] * count
    assert kind == "groups" or {status for _, status, _ in trials} <= {"certified", "infeasible"}
    assert kind in (None, "groups") or kind in {written for written, *_ in trials}


@pytest.mark.parametrize("seed", range(0, 120, 5))
def test_the_tree_of_conflicts_alone_reaches_that_optimum(seed, handicapped, prove_by, tmp_path):
    prove_by("conflicts")
    (case, optimum), path = random_case(seed), tmp_path / "proof.npz"
    result = optimize(**case.arguments, **ODD, gap=1e-3, threads=1 + seed % 2, certificate=path)
    proved = case.sign * verify_certificate(path).bound
    assert result.status == ("infeasible" if optimum == np.inf else "certified")
    assert optimum - 1e-3 * abs(optimum) - 1e-4 <= proved <= optimum + 1e-7 or proved == optimum


def test_a_prover_that_has_no_room_for_more_cuts_begins_anew(prove_by, monkeypatch, tmp_path):
    book, begun, begin = desks.reinsurance(8, 800, ["aep100", "tvar100"]), [], ConflictProver._begin
    optimum = optimize(**book, method="milp_strong", gap=1e-6).objective
    prove_by("conflicts")
    is_full = iter(([False] * 3 + [True] * 3) * 5)  # asked before, in and after a slice
    monkeypatch.setattr(scheduler, "_SLICES", (10**4, 10**4))
    monkeypatch.setattr(ConflictProver, "_has_no_room", lambda *_: next(is_full, False))
    monkeypatch.setattr(ConflictProver, "_begin", lambda *own: begun.append(begin(*own)))
    result = optimize(**book, gap=1e-4, certificate=tmp_path / "proof.npz")
    assert len(begun) > 1 and result.objective - 1e-6 <= optimum <= result.bound
    assert verify_certificate(result.certificate).bound == result.bound


@pytest.mark.parametrize(
    ("kind", "treaties", "years", "gap"),
    [
        ("conflicts", 6, 700, 1e-4),
        ("boxes", 4, 2000, 0.003),
        ("groups", 6, 2000, 0.1),
        ("hulls", 4, 2000, 0.01),
    ],
)
def test_each_proof_outlives_lost_workers_and_kills(
    kind, treaties, years, gap, prove_by, monkeypatch, tmp_path
):
    book = desks.reinsurance(treaties, years)
    book["subject_to"][-1] = book["subject_to"][-1].measure <= 1.15 * book["subject_to"][-1].level
    known = optimize(**book, gap=0.3)
    path, names = tmp_path / "proof.npz", list(map(str, range(treaties)))
    prove_by(kind)
    monkeypatch.setattr(scheduler, "_SLICES", (10**5, 10**5))
    for runs in range(500):
        with suppress(Killed):
            remote = Unreliable(runs, 12 + runs * 4, kill)
            result = solve_recorded(
                form_of(book), Tight(), Budget(gap), names, path, tmp_path / "saves", remote
            )
            break
    assert (result.status, runs > 0, str(np.load(path)["proof"])) == ("certified", True, kind)
    assert audit_certificate(path, **book).bound == result.bound >= known.objective


@pytest.fixture(scope="module")
def book():
    return desks.reinsurance(170, 8000)


@pytest.mark.parametrize("threads", [1, 2])
def test_many_contracts_beat_the_expert_and_are_proved_at_the_root(book, threads, tmp_path):
    path = tmp_path / "proof.npz"
    ours = optimize(**book, gap=0.03, threads=threads, certificate=path)
    assert ours.status == "certified" and ours.objective > optimize(**book, method="cvar").objective
    assert all(own.measure(ours.weights) <= own.level * (1 + 1e-9) for own in book["subject_to"])
    assert audit_certificate(path, **book).bound == ours.bound
    with pytest.raises(CertificateError, match="another problem"):
        audit_certificate(path, **book | {"subject_to": book["subject_to"][:-1]})


@pytest.mark.parametrize("limit", [0, 2])
def test_a_var_that_is_minimised_over_many_contracts_gets_a_bound(book, limit, prove_by, tmp_path):
    prove_by("hulls")
    profit = book["maximize"] >= 0.6 * book["maximize"](book["upper"])
    problem = book | {"maximize": None, "minimize": book["subject_to"][limit].measure}
    problem["subject_to"] = [profit]
    ours = optimize(**problem, gap=0.4, time_limit=60, certificate=tmp_path / "proof.npz")
    assert ours.status == "certified"
    assert ours.objective < optimize(**problem, method="cvar").objective
    assert audit_certificate(ours.certificate, **problem).bound == ours.bound


def test_of_many_contracts_the_few_that_may_be_held_are_the_most_profitable(book):
    most = sum(sorted(map(book["maximize"], np.diag(book["upper"])))[-3:])
    loose = book | {"subject_to": [own.measure <= 2 * own.level for own in book["subject_to"]]}
    found = optimize(**loose, max_assets=3, method=Unproved(Tight(starts=1)))
    assert found.objective == pytest.approx(most)


def test_without_its_cvar_that_proof_is_refused(book, tmp_path):
    path = tmp_path / "proof.npz"
    optimize(**book, gap=0.03, certificate=path)
    arrays = dict(np.load(path))
    arrays["measure_floors"][-1] *= 1.2
    np.savez(path, **arrays)
    with pytest.raises(CertificateError, match="leaf 0"):
        verify_certificate(path)


def test_limits_that_many_contracts_cannot_meet_are_proved_to_be(book, tmp_path):
    greedy = book["maximize"] >= 0.9 * book["maximize"](book["upper"])
    problem = book | {"subject_to": [*book["subject_to"], greedy]}
    result = optimize(**problem, certificate=tmp_path / "proof.npz")
    assert result.status == "infeasible"
    assert re.match(r"limit 6 \(CVaR.*\) and limit 7 \(mean.*\) cannot be met", result.message)
    assert audit_certificate(result.certificate, **problem).bound == -np.inf


def test_a_search_that_is_cut_short_in_its_swaps_keeps_what_it_climbed_to(book, monkeypatch):
    best = optimize(**book, gap=0.03).objective
    monkeypatch.setattr(LongTailSearch, "polish", lambda *_, **__: -np.inf)
    assert optimize(**book, method=Unproved(Tight(starts=1))).objective > 0.97 * best


def test_among_thousands_of_full_lines_rounding_costs_the_search_no_portfolio():
    random, shape = np.random.default_rng(0), (100, 3000)
    losses = sparse.random_array(shape, density=0.01, random_state=random, format="csr")
    profit = Mean(random.uniform(0.5, 1.5, shape[1]))
    problem = {"minimize": VaR(-losses, 0.02), "subject_to": [profit >= 2400], **ODD}
    found = optimize(**problem, total_weight=None, method=Unproved(Tight(starts=1, kicks=0)))
    assert found.objective < optimize(**problem, total_weight=None, method="cvar").objective


@pytest.mark.parametrize("unit", [1, 1e7])
@pytest.mark.parametrize("seed", range(3))
def test_positions_that_a_cost_of_zero_freezes_have_a_certificate(seed, unit, tmp_path):
    random = np.random.default_rng(seed)
    gains, held = random.normal(0.1, 1, (60, 5)), np.append(0, random.dirichlet(np.ones(4)))
    frozen = Cost(unit * np.array([0.3, 0.1, 0.2, 0, 0]), held) <= 0
    limits = [frozen, CVaR(gains, 0.05) <= 9]
    result = optimize(minimize=VaR(gains, 0.05), subject_to=limits, certificate=tmp_path / "p.npz")
    assert result.weights[:3] == pytest.approx(held[:3])
    assert verify_certificate(result.certificate).bound == result.bound


@pytest.mark.parametrize("size", [0, 1])
def test_a_risk_that_is_nothing_beside_the_means_leaves_them_to_decide(size):
    gains = size * np.random.default_rng(0).normal(size=(100, 4))
    goal = Mean(1e10 * np.array([0.6, 0.4, 1.2, -0.5])) - VaR(gains, 0.05)
    result = optimize(maximize=goal, upper=0.5, **ODD)
    assert (result.status, result.objective) == ("certified", pytest.approx(0.9e10))


def test_where_no_weight_can_move_a_limit_that_is_broken_is_proved_to_be(tmp_path):
    problem = {"maximize": Mean([1.0]), "subject_to": [CVaR([[-3.0], [1.0]], 0.5) <= 2]}
    result = optimize(**problem, total_weight=0.7, certificate=tmp_path / "proof.npz", **ODD)
    assert (result.status, verify_certificate(result.certificate).bound) == ("infeasible", -np.inf)


@pytest.mark.parametrize("through", ["optimize", "maximize_return"])
def test_memory_follows_the_entries_of_a_sparse_table(through, tmp_path):
    random, shape = np.random.default_rng(0), (200_000, 400)
    places = random.integers(0, 3000, 60_000) * 66, random.integers(0, shape[1], 60_000)
    table = sparse.csr_array((-random.pareto(3, 60_000), places), shape)
    profit, path = random.uniform(0.5, 1.5, shape[1]), tmp_path / "proof.npz"
    options = {"total_weight": None, "gap": 0.5, "certificate": path, **ODD}
    tracemalloc.start()
    if through == "optimize":
        limits = [VaR(table, 0.002) <= 5, CVaR(table, 0.002) <= 8]
        result = optimize(maximize=Mean(profit), subject_to=limits, **options)
    else:
        result = maximize_return(table, 0.002, 5, expected_returns=profit, **options)
        assert result.contributions.sum() == pytest.approx(result.value_at_risk)
    bound, (_, peak) = verify_certificate(path).bound, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (result.status, bound) == ("certified", result.bound)
    assert peak < 8 * np.prod(shape) / 4 and path.stat().st_size < 8 * np.prod(shape) / 50


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (lambda: desks.bank_hedge(), ["conflicts", "hulls"]),
        (lambda: desks.reinsurance(4, 10_000), ["boxes", "groups", "conflicts", "hulls"]),
        (lambda: desks.reinsurance(30, 10_000), ["hulls", "groups", "conflicts"]),
        (lambda: desks.reinsurance(170, 10_000, desks.FIVE_VARS), ["hulls"]),
        (lambda: desks.reinsurance(30, 1000, ["tvar100"]), ["hulls"]),
        (lambda: desks.reinsurance(100, 5000, ["aep100"]), ["hulls", "conflicts", "groups"]),
        (
            lambda: {"minimize": VaR(SHARES, 0.05), "subject_to": [], "upper": 0.02},
            ["conflicts", "groups"],
        ),
    ],
)
def test_the_shape_of_the_problem_decides_which_proofs_work(arguments, expected):
    assert [kind.name for kind in kinds_for(Lifted(form_of(arguments())))] == expected
