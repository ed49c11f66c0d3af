"""Where the paper needs correcting, in the order of docs/methods.md."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from orchestrator.data.synthetic import synthetic_market
from solvers import Budget, minimize_var
from solvers.baselines.full_milp import exact_weights
from solvers.lp import full_model, scip, scip_model
from solvers.paper import alg1, alg12
from solvers.solving.solve import solve
from tests.solvers.problems import problem_from as problem_of

RETURNS = synthetic_market(80, 5, seed=4).to_numpy()
LEAN = scip.Scip(settings="lean")


@pytest.fixture
def relaxations(monkeypatch):
    """The scenarios, threshold and answer of each of Algorithm 2's relaxations."""
    calls, original = [], alg12._highest_mean_above

    def spy(problem, chosen, threshold, *rest):
        calls.append((set(chosen), threshold, original(problem, chosen, threshold, *rest)))
        return calls[-1][2]

    monkeypatch.setattr(alg12, "_highest_mean_above", spy)
    return calls


@pytest.mark.parametrize("method", ["milp", "alg1", "alg12", "tight"])
def test_the_quantile_is_maximised_and_a_loss_is_positive(method):
    returns = np.array([[-9.0, -3], [-1, -3], [1, -3], [2, -3]])
    result = minimize_var(returns, 0.25, method=method)
    assert result.value_at_risk == pytest.approx(1)
    assert result.weights == pytest.approx([1, 0])


@pytest.mark.parametrize("quantile", [-2.0, 0.0, 2.0])
def test_the_threshold_lies_above_a_quantile_of_any_sign(quantile):
    step = problem_of(RETURNS, 0.05).threshold(quantile, 0.01) - quantile
    assert step > 0
    assert step == pytest.approx(0.01 * abs(quantile), abs=1e-5)


def test_shadow_prices_come_from_the_lp_with_y_fixed():
    returns = np.array([[-9.0, -9], [-2, 0], [0, -2], [5, 5]])
    lp = alg1.FixedTailLP(problem_of(returns, 0.25), Budget())
    assert lp.solve(np.array([0])) == pytest.approx([0.5, 0.5])
    assert lp.priced().tolist() == [1, 2]


def test_algorithm_1_stops_when_a_set_repeats(monkeypatch):
    sets, original = [], alg1._RestrictedMilp.best_to_drop
    spy = lambda milp, own: sets.append(own) or original(milp, own)  # noqa: E731
    monkeypatch.setattr(alg1._RestrictedMilp, "best_to_drop", spy)
    result = minimize_var(np.tile(RETURNS[:20].round(), (3, 1)), 0.05, method="alg1", time_limit=60)
    assert result.status == "feasible"
    assert sets[0] == set(range(6))
    assert len(set(sets)) == len(sets) > 1


@pytest.mark.parametrize("seed", range(5))
def test_algorithm_1_solves_its_milp_exactly_on_the_rows_it_watches(seed):
    problem = problem_of(np.random.default_rng(seed).normal(size=(300, 30)), 0.01)
    lp = alg1.FixedTailLP(problem, Budget())
    worst = np.argsort(problem.returns.mean(axis=1))[:6].tolist()

    def level(dropped):
        return np.delete(problem.returns @ lp.solve(np.array(dropped)), dropped).min()

    chosen = alg1._RestrictedMilp(problem, Budget(), LEAN).best_to_drop(frozenset(worst))
    assert level(chosen) == pytest.approx(max(map(level, combinations(worst, 3))), abs=1e-6)


def test_an_infeasible_relaxation_above_the_quantile_is_the_proof(relaxations):
    problem = problem_of(RETURNS, 0.05)
    best = minimize_var(RETURNS, 0.05, gap=0)
    outcome = alg12.prove(problem, best.weights, 0.1, Budget(0.01), LEAN)
    _, threshold, rival = relaxations[-1]
    assert rival is None
    assert outcome.bound == -threshold == pytest.approx(0.99 * best.value_at_risk)


def test_the_set_of_scenarios_grows_in_every_round(relaxations):
    alg12.prove(problem_of(RETURNS, 0.05), np.full(5, 0.2), 0.1, Budget(0.01), LEAN)
    assert len(relaxations) > 2
    assert all(a[0] < b[0] for a, b in pairwise(relaxations))


def test_a_refuted_portfolio_is_replaced_not_certified():
    problem, poor = problem_of(RETURNS, 0.05), np.eye(5)[0]
    optimum = minimize_var(RETURNS, 0.05, gap=0).value_at_risk
    outcome = alg12.prove(problem, poor, 0.1, Budget(0.01), LEAN)
    assert -problem.quantile(poor) > 1.05 * optimum
    assert outcome.bound <= optimum <= -problem.quantile(outcome.weights) + 1e-5 <= 1.011 * optimum


def test_the_papers_big_m_cuts_off_the_optimum_with_shorts(monkeypatch):
    # Long the first two and short the third gains 3 three times in four, and loses 3 once.
    returns = np.array([[1.0, 1, -1]] * 3 + [[-1.0, -1, 1]])
    limits = {"lower": -1.0, "upper": 1.0}
    for method in ("milp", "highs", "alg12", "tight"):
        result = minimize_var(returns, 0.25, method=method, **limits)
        assert result.value_at_risk == pytest.approx(-3)
    monkeypatch.setattr(full_model, "big_m", lambda risk, _: 2.01 * risk.largest_entry)
    assert minimize_var(returns, 0.25, method="milp", **limits).value_at_risk > -1.1


def test_a_portfolio_that_leans_on_the_integrality_tolerance_is_solved_again():
    returns = np.array([[-2.0, 0], [4, 0], [-9, -9]])
    problem = problem_of(returns, 0.34, max_var=1.0, expected_returns=[1, 0])
    model = full_model.FullModel.of(problem, strong=False)
    leaning = model.completed(np.array([0.50001, 0.49999]))
    assert exact_weights(model, leaning) == pytest.approx([0.5, 0.5], 1e-9)


def test_an_interrupted_solve_is_no_result(monkeypatch):
    monkeypatch.setattr(scip_model, "optimize", lambda *_: "userinterrupt")
    with pytest.raises(KeyboardInterrupt):
        solve(problem_of(RETURNS, 0.05), alg1.Alg1(), Budget())
