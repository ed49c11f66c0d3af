"""The proofs by boxes and by groups, each alone, against optima that were found without them."""

from functools import cache

import numpy as np
import pytest

from benchmarks.sweeps import PERFORMANCE
from solvers import Linear, Tight, verify_certificate
from solvers.tight.boxes import tree as box_tree
from solvers.tight.boxes.proof import BoxProof
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.kinds import kinds_for
from solvers.tight.lifted import Lifted
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.brute_force import random_case
from tests.solvers.mandate.test_optima import with_cap, with_target
from tests.solvers.tight.helpers import best_level, deep_case, problem_of, refutes_level
from tests.support import REAL_DATA, needs_real_data

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

KINDS = ("groups", "boxes")
CARELESS = Tight(starts=1, kicks=0)


@pytest.fixture
def checked(tmp_path):
    """A solve, and its kind of proof, once that is accepted with the solve's own bound."""

    def solved(solve, *arguments, **options):
        result = solve(*arguments, **options, certificate=tmp_path / "proof.npz")
        bound = verify_certificate(result.certificate).bound
        assert np.isinf(bound) if result.status == "infeasible" else bound == result.bound
        return result, str(np.load(result.certificate)["proof"])

    return solved


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("first", range(3))
def test_each_agrees_with_brute_force(kind, first, prove_by, checked):
    """The cases have ties, repeated rows and assets, cash, shorts, limits and equalities."""
    prove_by(kind, *["conflicts"] * (kind == "boxes"))  # boxes may not decide an equality
    proofs = []
    for seed in range(first, 24, 3):
        if not (case := random_case(seed)).tail:
            continue
        options = {**case.arguments, "method": CARELESS, "threads": 1 + seed % 2}
        target = case.means @ case.inside - 1e-6 if seed % 5 < 2 else None
        lowest, (safest, written) = (
            case.lowest_var(target),
            checked(minimize_var, **options, min_return=target),
        )
        assert safest.bound - 1e-7 <= lowest <= safest.value_at_risk + 1e-7
        richest, also = checked(maximize_return, **options, max_var=lowest + 0.2)
        highest = case.highest_mean(lowest + 0.2)
        assert richest.expected_return - 1e-7 <= highest <= richest.bound + 1e-7
        assert kind == "groups" or safest.status == richest.status == "certified"
        proofs += [written, also]
    assert proofs.count(kind) >= 3


@pytest.mark.parametrize("kinds", [("boxes", "conflicts"), ("groups",)])
def test_each_heeds_a_mandate(kinds, prove_by, checked):
    prove_by(*kinds)
    proofs = []
    for seed in range(48):
        (case, target, lowest), (_, cap, highest) = with_target(seed), with_cap(seed)
        if case.alpha * len(case.returns) < 1.5 or np.isinf([lowest, highest]).any():
            continue
        safest, written = checked(minimize_var, **case.arguments, min_return=target)
        richest, also = checked(maximize_return, **case.arguments, max_var=cap)
        assert safest.bound <= lowest + 1e-6 and richest.bound >= highest - 1e-6
        assert case.admits(safest.weights) and case.admits(richest.weights)
        proofs += [written, also]
    assert proofs.count(kinds[0]) >= 2


@cache
def awkward_case(seed):
    """Repeated rows and zero rows; and for every other seed, an optimum of about zero."""
    random = np.random.default_rng(seed)
    returns = random.standard_t(4, (36, 3 + seed % 3)).round(1 + seed % 2)
    returns[:4], returns[4:7] = returns[7:11], 0
    problem = problem_of(returns, 0.2, [(0, 1), (0, 0.4), (-0.5, 1)][seed // 2 % 3])
    optimum = best_level(problem)
    if seed % 2:
        return problem_of(returns - optimum, 0.2, (problem.region.lower, problem.region.upper)), 0.0
    return problem, optimum


@pytest.mark.parametrize("seed", range(6))
def test_boxes_refute_a_level_just_above_the_milps_and_never_one_just_under(seed):
    problem, optimum = awkward_case(seed)
    assert refutes_level(problem, optimum + 1e-3, kind=BoxProof)
    for margin in (1e-9, 1e-6, 1e-3):
        assert not refutes_level(problem, optimum - margin, 10**9, BoxProof)


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_groups_bound_the_milps_optimum(seed, prove_by, checked):
    prove_by("groups")
    for problem, optimum in (deep_case(seed), awkward_case(seed)):
        limits = {"lower": problem.region.lower, "upper": problem.region.upper}
        result, written = checked(minimize_var, problem.returns, problem.alpha, gap=0.2, **limits)
        assert (written, -result.bound >= optimum - 1e-9) == ("groups", True)


def test_another_proof_takes_over_from_boxes_that_cannot_decide(prove_by, checked, monkeypatch):
    prove_by("boxes", "conflicts")
    monkeypatch.setattr(box_tree, "explore", lambda *_: Verdict.UNDECIDED)
    result, written = checked(minimize_var, deep_case(0)[0].returns, 0.18)
    assert (result.status, written) == ("certified", "conflicts")


def two_assets(scenarios):
    """With a fine grid of portfolios about the best."""
    returns = np.random.default_rng(0).standard_t(4, (scenarios, 2)) * [1, 1.5]
    shares = np.linspace(0.5, 0.9, 401)
    return returns, np.column_stack([shares, 1 - shares])


@pytest.mark.parametrize("weighted", [False, True])
def test_a_long_tail_is_proved_unasked_in_both_formulations(weighted, checked):
    returns, grid = two_assets(4000)
    odds = np.random.default_rng(1).integers(0, 9, 4000) if weighted else np.ones(4000, dtype=int)
    outcomes = grid @ returns.T
    order = np.argsort(outcomes, axis=1)
    ranks = (np.cumsum(odds[order], axis=1) <= odds.sum() // 20).sum(axis=1)
    risks = -np.take_along_axis(outcomes, order, axis=1)[np.arange(len(grid)), ranks]
    options = {"probabilities": odds / odds.sum()} if weighted else {}
    options |= {"expected_returns": [1, 2], "gap": 0.002}

    safest, written = checked(minimize_var, returns, 0.05, **options)
    assert (safest.status, written) == ("certified", "boxes")
    assert safest.bound <= risks.min() <= 1.003 * safest.bound
    richest, written = checked(maximize_return, returns, 0.05, 1.03 * risks.min(), **options)
    highest = (grid @ [1, 2])[risks <= 1.03 * risks.min()].max()
    assert (richest.status, written) == ("certified", "boxes")
    assert 0.997 * richest.bound <= highest <= richest.bound
    none, written = checked(maximize_return, returns, 0.05, 0.99 * risks.min(), **options)
    assert (none.status, written) == ("infeasible", "boxes")


MANDATES = {
    "an equality": {"linear": Linear([1, -1, 0, 0], 0.1, 0.1), "upper": 0.4},
    "a target": {"min_return": 0.0, "expected_returns": [-1, -1, 0.5, 0.2], "lower": -0.1},
    "two names": {"max_assets": 2},
    "trading": {"previous": [0.7, 0.1, 0.1, 0.1], "max_turnover": 0.3, "costs": 0.02},
}


@pytest.mark.parametrize("name", MANDATES)
def test_the_search_of_a_long_tail_heeds_the_mandate_and_beats_cvar(name, checked):
    returns = np.random.default_rng(2).standard_t(4, (2400, 4))
    ours, _ = checked(minimize_var, returns, 0.05, gap=0.3, **MANDATES[name])
    theirs = minimize_var(returns, 0.05, method="cvar", **MANDATES[name])
    assert ours.status == "certified" and ours.value_at_risk < theirs.value_at_risk


@pytest.mark.parametrize(
    ("scenarios", "assets", "expected"),
    [
        (100, 4, ["conflicts"]),
        (1000, 100, ["conflicts", "groups"]),
        (20_000, 5, ["boxes", "groups", "conflicts"]),
        (20_000, 13, ["groups", "conflicts", "boxes"]),
    ],
)
def test_the_shape_of_the_problem_decides_which_proof_leads(scenarios, assets, expected):
    problem = problem_of(np.random.default_rng(0).normal(size=(scenarios, assets)), 0.05)
    assert [kind.name for kind in kinds_for(Lifted(problem))] == expected


@needs_real_data
@pytest.mark.parametrize("name", [name for name in PERFORMANCE if name.startswith("long/")][:14])
def test_no_bound_on_the_long_grid_passes_the_portfolio_of_another_search(name):
    pytest.importorskip("skfolio")
    said = dict(word.split("=") for word in PERFORMANCE[name].words.split())
    rows, assets = (int(said.get(f"grid.{key}", 10**7)) for key in ("scenarios", "assets"))
    case = {
        "returns": PERFORMANCE[name].returns(REAL_DATA).to_numpy()[:rows, :assets].copy(),
        "alpha": float(said.get("grid.alpha", 0.05)),
        "lower": float(said.get("constraints.lower", 0)),
    }
    known, ours = (minimize_var(**case, method=Tight(seed=seed), time_limit=2) for seed in (1, 2))
    assert ours.bound <= known.value_at_risk and known.bound <= ours.value_at_risk
    problem = problem_of(case["returns"], case["alpha"], (case["lower"], 1))
    if BoxProof.suits(Lifted(problem)):
        assert not refutes_level(problem, -known.value_at_risk - 1e-7, 10**10, BoxProof)


def test_a_dominant_probability_does_not_hide_a_long_tail():
    returns, odds = np.random.default_rng(0).normal(size=(20_000, 4)), np.ones(20_000)
    returns[0], odds[0] = 1, 20_000
    problem = problem_of(returns, 0.01, probabilities=odds / odds.sum())
    assert kinds_for(Lifted(problem))[0].name == "boxes"


def test_conflicts_get_their_chance_on_a_knapsack_with_a_tail_of_200():
    returns = np.random.default_rng(0).normal(size=(1000, 50))
    first = kinds_for(Lifted(problem_of(returns, 0.2, (0, 0.03))))[0]
    assert (first.name, first.least_work) == ("conflicts", 0)


@pytest.mark.parametrize("weights", [[0.3, 0.2, 0.1, 0.5, -0.1], [0.96, 0.01, 0.01, 0.01, 0.01]])
def test_bounds_that_leave_one_portfolio_are_proved_without_a_tree(weights, tmp_path):
    returns = np.random.default_rng(0).normal(size=(20_000, 5))
    fixed = {"lower": weights, "upper": weights, "certificate": tmp_path / "proof.npz"}
    result = minimize_var(returns, 0.05, time_limit=60, **fixed)
    assert result.status == "certified" and not result.counts.get("nodes")
    assert verify_certificate(result.certificate).bound == pytest.approx(result.value_at_risk)
