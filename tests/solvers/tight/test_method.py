import numpy as np
import pandas as pd
import pytest

from orchestrator.data.synthetic import synthetic_market
from solvers import Milp, Tight, maximize_return, minimize_var
from solvers.tight import method, proof
from solvers.tight.search import Search
from tests.solvers.brute_force import random_case
from tests.support import REAL_DATA, needs_real_data


@pytest.fixture
def handicapped(monkeypatch):
    """No local search and the smallest core, so that the tree must do everything."""
    monkeypatch.setattr(Search, "polish", lambda *_, **__: None)
    monkeypatch.setattr(proof, "_first_core", lambda search: np.arange(search.problem.tail + 1))


@pytest.mark.parametrize("seed", range(200, 236))
def test_the_tree_alone_reaches_the_brute_force_optimum(seed, handicapped):
    case = random_case(seed)
    optimum, result = case.lowest_var(), minimize_var(**case.arguments, gap=0.02)
    assert result.status == "certified"
    assert result.bound - 1e-7 <= optimum <= result.value_at_risk + 1e-7


@pytest.mark.parametrize("seed", range(300, 324))
def test_looser_bounds_never_pass_the_brute_force_optimum(seed, monkeypatch):
    original = proof.Proof.run
    monkeypatch.setattr(
        proof.Proof,
        "run",
        lambda self, budget, share: (
            share == method._LOOSER_PROOFS_END and original(self, budget, share)
        ),
    )
    monkeypatch.setattr(method.Search, "explore", lambda *_: None)
    case = random_case(seed)
    optimum, result = case.lowest_var(), minimize_var(**case.arguments, gap=0.05)
    assert optimum - 0.06 * abs(optimum) - 1e-4 <= result.bound <= optimum + 1e-7


@pytest.mark.parametrize("seed", range(6))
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


def test_a_proof_that_is_paused_goes_on_to_the_same_answer(monkeypatch):
    returns = synthetic_market(1500, 30, seed=0)
    undisturbed = minimize_var(returns, gap=1e-4)
    original = proof.Master.refute

    def in_slices(self, seconds):
        while not (refuted := original(self, 0.005)) and not self.abandoned:
            pass
        return refuted

    monkeypatch.setattr(proof.Master, "refute", in_slices)
    paused = minimize_var(returns, gap=1e-4)
    assert paused.status == "certified"
    assert paused.value_at_risk == pytest.approx(undisturbed.value_at_risk, rel=1e-4)


def test_an_error_inside_scip_surfaces(monkeypatch):
    monkeypatch.setattr(proof, "separate", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        minimize_var(synthetic_market(300, 10, seed=0), 0.02)


def test_without_verified_conflicts_there_is_no_certificate(monkeypatch):
    monkeypatch.setattr(proof, "separate", lambda *_: 0)
    assert minimize_var(synthetic_market(300, 10, seed=0), 0.02).status == "feasible"


@needs_real_data
def test_no_bound_passes_the_best_known_portfolios():
    panel = pd.read_parquet(REAL_DATA / "ff100_size_inv.parquet").to_numpy()
    known = pd.read_csv(REAL_DATA / "ff100_size_inv_best_known.csv").query("scenarios <= 2500")
    for row in known.itertuples():
        returns = panel[: row.scenarios, : row.assets]
        result = minimize_var(returns, 0.01, row.min_return)
        assert result.status == "certified"
        assert result.bound <= row.value_at_risk
        assert result.value_at_risk <= row.value_at_risk / 0.99
