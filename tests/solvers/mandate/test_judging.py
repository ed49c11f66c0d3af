"""No method is believed about a mandate, and none is judged on a term that it does not take."""

import numpy as np
import pytest

from solvers import Milp, Outcome, ProblemError, verify_certificate
from solvers.model.terms import ALL_TERMS
from solvers.solving.judging import FalseClaim
from tests.solvers.any_unit import maximize_return, minimize_var

RETURNS = np.random.default_rng(0).normal(size=(40, 4))
PREVIOUS = np.array([0.4, 0.3, 0.2, 0.1])
MANDATES = {
    "total_weight": {"total_weight": 0.9},
    "max_gross": {"max_gross": 1.2, "lower": -0.5},
    "max_assets": {"max_assets": 2},
    "min_holding": {"min_holding": 0.2},
    "max_turnover": {"max_turnover": 0.1, "previous": PREVIOUS},
    "costs": {"costs": 0.1},
    "probabilities": {"probabilities": np.arange(40) / 780},
    "relative_to": {"relative_to": RETURNS[:, 0]},
}


class FromBefore:
    def solve(self, problem, budget):
        return Outcome(np.full(problem.assets, 1 / problem.assets))


class Claims:
    takes, maximizes_return = ALL_TERMS, True

    def __init__(self, *weights, bound=None):
        self.outcome = Outcome(np.array(weights), bound)

    def solve(self, problem, budget):
        return self.outcome


@pytest.mark.parametrize(
    ("term", "weights"),
    [
        ("total_weight", [0.25] * 4),
        ("max_gross", [-0.1001, 0.5, 0.5, 0.1001]),
        ("max_assets", [0.5, 0.4999, 0.0001, 0]),
        ("min_holding", [0.5, 0.3001, 0.1999, 0]),
        ("min_holding", [0.5, 0.4999, 0.0001, 0]),
        ("max_turnover", [0.4501, 0.2499, 0.2, 0.1]),
    ],
)
def test_weights_that_break_a_limit_are_refused(term, weights):
    with pytest.raises(FalseClaim, match="breaks a constraint by"):
        minimize_var(RETURNS, 0.1, method=Claims(*weights), **MANDATES[term])


def test_a_solvers_dust_is_no_holding():
    method = Claims(0.2 - 1e-9, 0.8, 1e-9, 0)
    result = minimize_var(RETURNS, 0.1, method=method, max_assets=2, min_holding=0.2)
    assert list(result.weights) == [0.2, 0.8, 0, 0]


def test_the_var_the_target_and_the_cap_are_net_of_costs():
    gross = minimize_var(RETURNS, 0.1, method=Claims(1, 0, 0, 0))
    trading = {"method": Claims(1, 0, 0, 0), "previous": PREVIOUS, "costs": 0.1}
    net = minimize_var(RETURNS, 0.1, **trading)
    assert (net.turnover, net.cost) == pytest.approx((1.2, 0.12))
    assert net.value_at_risk == pytest.approx(gross.value_at_risk + 0.12)
    with pytest.raises(FalseClaim, match="breaks a constraint"):
        minimize_var(RETURNS, 0.1, 0.9, expected_returns=[1, 2, 0, 0], **trading)
    with pytest.raises(FalseClaim, match="above the cap"):
        maximize_return(RETURNS, 0.1, gross.value_at_risk + 0.1, **trading)


@pytest.mark.parametrize("term", MANDATES)
def test_a_method_from_before_is_not_given_a_term_it_never_saw(term):
    class Subclass(Milp):
        solve = FromBefore.solve

    class Retuned(Milp):
        pass

    for method in (FromBefore(), Subclass()):
        assert minimize_var(RETURNS, 0.1, method=method, previous=PREVIOUS).status == "feasible"
        with pytest.raises(ProblemError, match=f"cannot take {term}"):
            minimize_var(RETURNS, 0.1, method=method, **MANDATES[term])
    assert minimize_var(RETURNS, 0.1, method=Retuned(), **MANDATES[term]).status == "certified"


@pytest.mark.parametrize("method", ["alg1", "alg12", "larsen1", "larsen2"])
def test_the_papers_heuristics_refuse_by_name(method):
    with pytest.raises(ProblemError, match="cannot take max_assets or probabilities"):
        minimize_var(RETURNS, 0.1, method=method, max_assets=2, **MANDATES["probabilities"])


@pytest.mark.parametrize("term", MANDATES)
def test_a_time_out_has_an_admissible_portfolio_and_an_accepted_bound(term, tmp_path):
    result = minimize_var(
        RETURNS, 0.1, time_limit=1e-6, certificate=tmp_path / "c", **MANDATES[term]
    )
    optimum = minimize_var(RETURNS, 0.1, **MANDATES[term]).value_at_risk
    assert result.status == "time_limit"
    assert verify_certificate(result.certificate).bound == result.bound <= optimum
