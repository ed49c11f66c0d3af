import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from orchestrator.data.synthetic import synthetic_market
from solvers import Larsen2, Linear, minimize_var
from solvers.lp import row_generation
from solvers.paper import larsen


def test_cvar_minimises_the_mean_loss_in_the_tail():
    returns = synthetic_market(200, 2, seed=0).to_numpy()

    def cvar(share):
        return -np.sort(returns @ [share, 1 - share])[:10].mean()

    best = minimize_scalar(cvar, bounds=(0, 1), options={"xatol": 1e-9})
    assert cvar(minimize_var(returns, 0.05, method="cvar").weights[0]) == pytest.approx(best.fun)


RANDOM = np.random.default_rng(0)
HEAVY = RANDOM.standard_t(3, (300, 6))
ODDS = RANDOM.integers(0, 5, 300)


@pytest.mark.parametrize(
    ("returns", "terms"),
    [
        (HEAVY, {}),
        (HEAVY.round(), {"upper": 0.3, "linear": Linear(np.arange(6), 2, 2)}),
        (np.where(HEAVY < -3, -55, 1.0), {}),
        (HEAVY, {"probabilities": ODDS / ODDS.sum(), "lower": -0.2, "min_return": 0.02}),
        (HEAVY, {"relative_to": HEAVY[:, 0] / 2, "costs": 0.1, "previous": np.eye(6)[1]}),
        (HEAVY, {"max_assets": 3}),
    ],
)
@pytest.mark.parametrize("alpha", [0.001, 0.055])
@pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")
def test_buckets_of_scenarios_reach_the_optimum_of_the_whole_lp(returns, terms, alpha, monkeypatch):
    def lowest_cvar():
        result = minimize_var(returns, alpha, method="cvar", gap=0, **terms)
        losses = (result.cost or 0) + terms.get("relative_to", 0) - returns @ result.weights
        chances = terms.get("probabilities", np.full(300, 1 / 300))
        return min(cut + chances @ np.maximum(losses - cut, 0) / alpha for cut in losses)

    whole = lowest_cvar()
    monkeypatch.setattr(row_generation, "_FEW_ROWS", 0)
    monkeypatch.setattr(row_generation, "_BUCKETS", 3)
    assert lowest_cvar() == pytest.approx(whole, abs=1e-6)


def test_larsen_discards_half_of_the_rest_each_round(monkeypatch):
    tails, original = [], larsen._SplitCvarLP.minimize
    spy = lambda self, tail: tails.append(tail) or original(self, tail)  # noqa: E731
    monkeypatch.setattr(larsen._SplitCvarLP, "minimize", spy)
    returns = synthetic_market(200, 6, seed=0)
    result = minimize_var(returns, 0.08, method="larsen1")
    assert tails == [16, 8, 4, 2, 1, 1]
    assert result.value_at_risk < minimize_var(returns, 0.08, method="cvar").value_at_risk


def test_larsen2_takes_the_tail_whose_mean_is_nearest_the_var():
    assert Larsen2().next_tail(np.array([6.0, 4, 2, 0, -2]), allowed=1, var=3.1) == 4
