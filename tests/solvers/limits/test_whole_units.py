"""`tight` under steps and minimum sizes: against enumeration, and on the desks' problems."""

from contextlib import suppress

import numpy as np
import pytest

from benchmarks import desks
from solvers import (
    Budget,
    Cost,
    CVaR,
    Mean,
    ProblemWarning,
    Tight,
    VaR,
    audit_certificate,
    minimize_var,
    optimize,
    verify_certificate,
)
from solvers.tight import engine
from solvers.tight.boxes.proof import BoxProof
from solvers.tight.conflicts import prover
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.method import Unproved
from solvers.tight.recorded import solve_recorded
from solvers.tight.schedule import scheduler
from solvers.tight.schedule.messages import Assignment
from solvers.tight.search.choice import search_for
from solvers.tight.search.rounding import Rounding
from solvers.tight.splits import OVER, UNDER
from tests.solvers.limits.milp_cases import AIMS, KINDS, trial
from tests.solvers.limits.test_tight import ODD, form_of
from tests.solvers.limits.whole_cases import whole_case
from tests.solvers.tight.test_resuming import Killed, Unreliable, kill

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

RANDOM = np.random.default_rng(0)
LONG = RANDOM.standard_t(4, (4000, 1)) + RANDOM.standard_t(4, (4000, 4))


def without_a_search(monkeypatch):
    for name in ("_round", "_fill", "_walk"):
        monkeypatch.setattr(Rounding, name, lambda *_: -np.inf)


def meets_everything(problem, weights):
    step, least = (problem.get(name, 0) + 0 * weights for name in ("step", "min_holding"))
    counts = weights[step > 0] / step[step > 0]
    return (
        np.abs(counts - counts.round()).max() < 1e-14
        and ((weights == 0) | (weights >= least * (1 - 1e-15)) | (least == 0)).all()
        and all(own.measure(weights) <= own.level * (1 + 1e-9) for own in problem["subject_to"])
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_no_bound_passes_the_optimum_and_every_certificate_is_accepted(kind, seed, tmp_path):
    first = 100 + KINDS.index(kind) + len(KINDS) * len(AIMS) * 2 * seed
    for number in range(first, first + 2 * len(AIMS) * len(KINDS), len(KINDS)):
        _, status, fault = trial(number, tmp_path / "proof.npz", case_of=whole_case)
        is_empty = whole_case(number)[1] == 0  # then no tolerance is small beside it
        assert not fault, number
        assert status in ("certified", "infeasible") or is_empty or kind == "groups", number


@pytest.mark.parametrize("seed", range(0, 120, 4))
@pytest.mark.parametrize("kind", ["conflicts", "hulls"])
def test_a_tree_alone_reaches_that_optimum(kind, seed, prove_by, monkeypatch, tmp_path):
    (case, optimum), path = whole_case(seed), tmp_path / "proof.npz"
    prove_by(kind, *["conflicts"] * bool(case.options["max_assets"]))
    without_a_search(monkeypatch)
    result = optimize(**case.arguments, **ODD, gap=1e-3, threads=1 + seed % 3, certificate=path)
    verify_certificate(path)
    if optimum < np.inf:
        assert case.sign * result.objective == pytest.approx(optimum, rel=2e-3, abs=1e-4)
    assert (result.status == "infeasible") == (optimum == np.inf)


@pytest.mark.parametrize("kind", ["conflicts", "hulls"])
@pytest.mark.parametrize(
    "terms", [{"step": 0.1, "min_holding": 0.25}, {"min_holding": [0.1 * 3, 0]}]
)
def test_a_minimum_that_only_rounding_puts_past_its_bound_can_be_held(
    kind, terms, prove_by, monkeypatch, tmp_path
):
    prove_by(kind)
    without_a_search(monkeypatch)
    limit = VaR(np.outer([-1, -2, 1, 1], [1, 1]), 0.25) <= 0.45
    problem = {"maximize": Mean([1.0, 2]), "subject_to": [limit], "upper": [0.3, 0.01], **terms}
    result = optimize(**problem, **ODD, total_weight=None, certificate=tmp_path / "proof.npz")
    assert result.weights[0] == 0.3 and verify_certificate(result.certificate).bound >= 0.3


@pytest.mark.parametrize(("cap", "status"), [(1, "certified"), (0.1, "infeasible")])
def test_steps_that_leave_one_portfolio_are_decided(cap, status, prove_by):
    prove_by("conflicts")
    problem = {"minimize": Cost([1, 1]), "subject_to": [VaR([[-1, -1], [1, 1]], 0) <= cap]}
    result = optimize(**problem, **ODD, upper=0.3, step=[0.25, 0.3], total_weight=0.55)
    assert result.status == status


@pytest.mark.parametrize(("side", "is_split"), [(UNDER, True), (OVER, False)])
def test_an_empty_half_is_not_split_again(side, is_split):
    """Single precision may miss that it is empty, and a checker refuses a row decided twice."""
    terms = {"lower": -0.6, "upper": 0.3, "min_holding": [0.6, 0], "total_weight": None}
    lifted = Lifted(
        form_of({"minimize": VaR(LONG[:20, :2], 0.1), "subject_to": [], **terms, **ODD})
    )
    best, kind = Incumbent(lifted, 0.01, is_rounded=True), ConflictProof(lifted)
    subtree = np.arange(0), np.arange(0), np.array([0]), np.array([0.3]), np.array([side])
    task = Assignment(kind.name, 0, lifted.any_level, subtree, 1, kind.first_rows(best), False)
    tree = kind.prover(search_for(best, 0, np.zeros(1, dtype=np.int64)), task)
    tree.explore(task, work=0)
    assert tree._split_at(np.array([-0.2, 0])) == is_split


def test_surplus_holdings_are_not_left_to_the_steps():
    result = optimize(**whole_case(3101)[0].arguments, **ODD, gap=1e-4)
    assert result.status == "certified" and result.counts["nodes"] < 500


def test_a_hedge_in_whole_contracts_beats_rounding_and_the_continuous_bound(tmp_path):
    hedge, path = desks.bank_hedge(15, seed=1) | {"step": 1}, tmp_path / "proof.npz"
    result, continuous = optimize(**hedge, certificate=path), optimize(**hedge | {"step": 0})
    assert result.status == "certified" and meets_everything(hedge, result.weights)
    assert not meets_everything(hedge, continuous.weights.round())
    assert audit_certificate(path, **hedge).bound == result.bound > 1.03 * continuous.objective


@pytest.mark.parametrize("step", [0, 0.05])
def test_many_treaties_with_minimum_lines_lose_little_to_them(step, tmp_path):
    book, path = desks.reinsurance(170, 8000, step=step), tmp_path / "proof.npz"
    result = optimize(**book, gap=0.03, certificate=path)
    continuous = optimize(**desks.reinsurance(170, 8000), method=Unproved(Tight(starts=1)))
    assert result.status == "certified" and meets_everything(book, result.weights)
    assert result.objective > 0.98 * continuous.objective
    assert audit_certificate(path, **book).bound == result.bound


def test_all_or_nothing_offers_that_the_lp_spreads_over_beat_a_greedy_choice():
    random = np.random.default_rng(60)
    losses = random.pareto(2, (2000, 60)).clip(max=10) * (random.random((2000, 60)) < 0.2)
    profits, greedy = losses.mean(axis=0) * random.uniform(0.2, 1.5, 60), np.zeros(60)
    risks = VaR(-losses, 0.01), CVaR(-losses, 0.01)
    limits = [own <= own(np.full(60, 0.5)) for own in risks]
    for asset in np.argsort(-profits / losses.mean(axis=0)):
        greedy[asset] = 1
        greedy[asset] = all(own.measure(greedy) <= own.level for own in limits)
    book = {"maximize": Mean(profits), "subject_to": limits, "step": 1, "total_weight": None}
    found = optimize(**book, **ODD, method=Unproved(Tight(starts=1)))
    assert meets_everything(book, found.weights) and found.objective > profits @ greedy


def test_large_weights_that_are_all_fixed_meet_their_minimum():
    fixed = {"lower": 15_000, "upper": 15_000, "total_weight": None, "min_holding": 4500}
    assert minimize_var(LONG[:50], 0.1, **fixed, **ODD).status == "certified"


def test_a_minimum_above_its_bound_is_pointed_out():
    with pytest.warns(ProblemWarning, match="min_holding of '0' is 20, .* cannot be held"):
        assert minimize_var(LONG[:50], 0.1, min_holding=[20, 0, 0, 0], **ODD).weights[0] == 0


@pytest.mark.parametrize("terms", [{"step": 0.25}, {"max_assets": 2}, {"min_holding": 0.4}])
def test_boxes_prove_for_a_long_tail_what_they_would_without_steps(terms, monkeypatch, tmp_path):
    monkeypatch.setattr(engine, "kinds_for", lambda lifted: [BoxProof(lifted)])
    gains, path = LONG * [1, 1.1, 1.2, 1.3], tmp_path / "proof.npz"
    continuous = minimize_var(gains, 0.05, gap=0.003, **ODD)
    result = minimize_var(gains, 0.05, gap=0.003, certificate=path, **terms, **ODD)
    assert result.status == "feasible" and result.bound == pytest.approx(continuous.bound, rel=1e-3)
    assert (verify_certificate(path).bound, np.load(path)["proof"]) == (result.bound, "boxes")


def test_where_boxes_have_done_what_they_can_hulls_end_the_solve(tmp_path):
    result = optimize(**desks.reinsurance(4, 10_000, step=0.2), certificate=tmp_path / "proof.npz")
    assert (result.status, np.load(result.certificate)["proof"]) == ("certified", "hulls")


def test_boxes_begin_again_once_a_better_portfolio_lets_them_end_the_solve(monkeypatch):
    monkeypatch.setattr(engine, "kinds_for", lambda lifted: [BoxProof(lifted)])
    good, accept = minimize_var(LONG, 0.05, step=0.01, **ODD), scheduler.Schedule.accept
    without_a_search(monkeypatch)

    def accept_and_offer(schedule, *report):
        accept(schedule, *report)
        if schedule._leader.main.complete:
            schedule._incumbent.offer(good.weights)

    monkeypatch.setattr(scheduler.Schedule, "accept", accept_and_offer)
    poor = {"minimize": VaR(LONG, 0.05), "start": [1, 0, 0, 0]}
    result = optimize(**poor, step=0.01, **ODD)
    assert (result.status, result.objective) == ("certified", good.objective)


@pytest.mark.parametrize(
    ("kind", "most_cuts"), [("conflicts", 768), ("conflicts", 40), ("hulls", 0)]
)
def test_a_tree_that_splits_weights_outlives_lost_workers_and_kills(
    kind, most_cuts, prove_by, monkeypatch, tmp_path
):
    book = desks.reinsurance(5, 800, step=0.1)
    path, names, known = tmp_path / "proof.npz", list("01234"), optimize(**book, gap=1e-4)
    prove_by(kind)
    monkeypatch.setattr(prover, "_MOST_CUTS", most_cuts)
    monkeypatch.setattr(scheduler, "_SLICES", (10**5, 10**5))
    for runs in range(500):
        with suppress(Killed):
            remote = Unreliable(runs, 6 + runs * 4, kill)
            result = solve_recorded(
                form_of(book), Tight(), Budget(1e-4), names, path, tmp_path / "saves", remote
            )
            break
    assert (result.status, runs > 0) == ("certified", True)
    assert len(np.load(path)["halves" if kind == "conflicts" else "split_points"])
    assert audit_certificate(path, **book).bound == result.bound >= known.objective
