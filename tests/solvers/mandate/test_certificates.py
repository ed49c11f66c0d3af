"""A proof under a mandate does not pass for a looser one, however it is bent."""

from dataclasses import replace

import numpy as np
import pytest

from solvers import CertificateError, verify_certificate
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.certificate.test_file import odd_array, rewrite
from tests.solvers.certificate.test_forged import NO_PORTFOLIO, other_proof, refusal, written
from tests.solvers.mandate.cases import random_mandate

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

RETURNS = np.random.default_rng(3).standard_t(5, (30, 6))
EVERYTHING = {
    "total_weight": (0.9, 1),
    "lower": -0.3,
    "max_gross": 1.3,
    "max_assets": 3,
    "min_holding": 0.15,
    "previous": [0.5, 0.3, 0.2, 0, 0, 0],
    "max_turnover": 1.2,
    "costs": 0.05,
    "holding_period": 7,
    "probabilities": np.arange(1, 31) / 465,
    "relative_to": RETURNS.mean(axis=1) / 3,
}


def loosened(case, arrays, random):
    """The same change to the case, for brute force, and to the arrays."""
    changes = {
        "max_gross": lambda value: value + 0.5,
        "max_assets": lambda value: value + 1,
        "min_holding": lambda value: value / 3,
        "max_turnover": lambda value: value + 0.3,
        "costs": lambda value: value / 4,
        "relative_to": lambda value: value - random.random(len(value)),
    }
    for name in changes.keys() & case.options.keys():
        if arrays[name].size:
            value = changes[name](case.options[name])
            stated = np.broadcast_to(value, arrays[name].shape)
            yield replace(case, options=case.options | {name: value}), arrays | {name: stated}
    if "costs" in case.options:
        longer = {"holding_period": 50.0}
        yield replace(case, options=case.options | longer), arrays | longer
    if len(arrays["probabilities"]):
        odds = random.permutation(case.odds)
        yield replace(case, odds=odds), arrays | {"probabilities": odds / odds.sum()}
    yield (
        replace(case, alpha=case.alpha + (0.5 - case.alpha) / 2),
        arrays | {"alpha": float(case.alpha + (0.5 - case.alpha) / 2)},
    )


@pytest.mark.parametrize("seed", range(32, 64))
def test_a_false_bound_is_refused(seed, handicapped):
    random, (case, _) = np.random.default_rng(seed), random_mandate(seed)
    genuine = written(minimize_var, **case.arguments, gap=1e-4)
    assert refusal(genuine) is None
    for other, stated in [(case, genuine), *loosened(case, genuine, random)]:
        optimum = other.lowest_var()
        false = stated | NO_PORTFOLIO | {"bound": max(optimum + 1e-6, genuine["bound"])}
        hints = [{}, {"anchor": stated["upper"]}]
        for hint in hints:
            assert refusal(false | hint)
            assert all(refusal(other_proof(false | hint, random)) for _ in range(2))


@pytest.mark.parametrize(
    ("strict", "loose"),
    [({"max_assets": 2}, {"max_assets": [3]}), ({"min_holding": 0.3}, {"min_holding": [0.2]})],
)
def test_a_proof_that_branches_on_holdings_needs_their_limit(strict, loose, handicapped):
    random, genuine = (
        np.random.default_rng(0),
        written(minimize_var, RETURNS, 0.1, gap=1e-4, **strict),
    )
    assert np.abs(genuine["tree"]).max() > len(RETURNS) and refusal(genuine) is None
    better = minimize_var(RETURNS, 0.1, **{name: value for name, (value,) in loose.items()})
    assert better.value_at_risk < genuine["bound"]
    forged = genuine | NO_PORTFOLIO | loose
    assert refusal(forged)
    assert all(refusal(other_proof(forged, random)) for _ in range(60))


def test_the_portfolio_is_checked_against_every_term():
    genuine = written(minimize_var, RETURNS, 0.1, **EVERYTHING)
    weights = genuine["weights"]
    forgeries = [
        ("add up to their total", {"max_total": [weights.sum() - 1e-3]}),
        ("gross exposure or turnover", {"max_gross": [np.abs(weights).sum() - 1e-3]}),
        ("gross exposure or turnover", {"max_turnover": [0.0], "previous": weights + 1e-3}),
        ("too many holdings", {"max_assets": [np.count_nonzero(weights) - 1]}),
        ("below the minimum size", {"min_holding": [np.abs(weights[weights != 0]).min() + 1e-3]}),
        ("value_at_risk is not", {"costs": 2 * genuine["costs"]}),
        ("value_at_risk is not", {"relative_to": genuine["relative_to"] + 1e-3}),
        ("value_at_risk is not", {"probabilities": np.eye(30)[0]}),
        ("expected_return is not", {"index_mean": 1.0}),
        ("expected_return is not", {"holding_period": 8.0}),
        ("holding_period must lie", {"holding_period": 0.5}),
        ("does not add up to one", {"probabilities": 2 * genuine["probabilities"]}),
        ("costs must lie", {"costs": -genuine["costs"]}),
        ("anchor is outside", {"anchor": genuine["upper"] + 1}),
    ]
    for reason, changes in forgeries:
        assert reason in refusal(genuine | changes)


def test_the_claim_states_every_term(tmp_path):
    minimize_var(RETURNS, 0.1, certificate=tmp_path / "c", **EVERYTHING)
    claim = str(verify_certificate(tmp_path / "c"))
    words = ["at least 0.9 and at most 1", "gross exposure of at most 1.3", "at most 3 holdings"]
    words += ["under 0.15", "turnover of at most 1.2", "costs of up to 0.05", "an index"]
    assert [own for own in [*words, "probabilities from", "period of 7"] if own not in claim] == []
    assert "not the scenarios' own" not in claim


def test_no_array_however_odd_ends_in_anything_but_a_verdict(tmp_path):
    minimize_var(
        RETURNS[:12],
        0.1,
        certificate=(path := tmp_path / "c"),
        **EVERYTHING | {"probabilities": np.arange(12) / 66, "relative_to": 0.1},
    )
    random, arrays, verdicts = np.random.default_rng(0), dict(np.load(path)), set()
    for _ in range(500):
        names = random.choice(list(arrays), random.integers(1, 3))
        forged = rewrite(path, **{name: odd_array(arrays[name], random) for name in names})
        try:
            verdicts.add(str(verify_certificate(forged))[:5])
        except CertificateError as error:
            verdicts.add(str(error))
    assert "Data:" in verdicts and len(verdicts) > 40


def test_a_proof_does_not_pass_for_a_longer_holding_period():
    terms = {"costs": 0.3, "previous": np.full(6, 1 / 6), "gap": 1e-4, "max_var": 2}
    genuine = written(maximize_return, RETURNS, 0.1, holding_period=2, **terms)
    longer = maximize_return(RETURNS, 0.1, holding_period=3, **terms)
    assert longer.expected_return > genuine["bound"] and refusal(genuine) is None
    assert refusal(genuine | NO_PORTFOLIO | {"holding_period": 3.0})
