"""An accepted file's own portfolio is among those that its bound covers."""

import os
import re
from fractions import Fraction

import numpy as np
import pytest

from solvers import CertificateError, Group, Linear, maximize_return, minimize_var
from solvers.certificate.layout import ALL_ARRAYS
from tests.solvers.certificate.rational import Stated, exact
from tests.solvers.certificate.test_forged import (
    NO_PORTFOLIO,
    by_earlier_names,
    refusal,
    verified,
    written,
)

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

SEEDS = range(*map(int, os.environ.get("CERTIFICATE_SEEDS", "0 10").split()))
RETURNS = np.random.default_rng(0).normal(size=(60, 6)) * [1, 4, 1, 4, 1, 4]
TENTHS = {"groups": [Group([0, 1], 0.1, 0.1), Group([2, 3], 0.2, 0.2), Group([4, 5], 0.7, 0.7)]}
MANDATES = [
    {"linear": Linear([1, -1], upper=0.4), "upper": 0.8},
    {"total_weight": (0.7, 1), "costs": 0.1, "previous": [0.3, 0.7], "holding_period": 3},
    {"lower": -0.5, "upper": 1.5, "max_gross": 1.4, "relative_to": [0.1, 0, -0.2, 0.3, 0]},
    {"min_holding": 0.3, "max_assets": 2, "probabilities": [0.1, 0.1, 0.2, 0.3, 0.3]},
    {"previous": [0.1, 0.9], "max_turnover": 0.6, "total_weight": (0.9, 1.1)},
]


def edited(values, random):
    """One entry or all, by a last bit or by much."""
    values = np.array(values)
    if values.dtype.kind == "U":
        return np.char.add(values, "x")
    if not values.size:
        added = random.random() if values.dtype.kind == "f" else random.choice([1, 2])
        return np.append(values, added) if values.ndim == 1 else values
    chosen = random.random(values.shape) < random.choice([0.4, 1])
    if values.dtype.kind != "f":
        return values.astype(int) + chosen * random.integers(-1, 2, values.shape)
    size = random.choice([2e-16, 1e-9, 1e-7, 1e-3, 0.3, 1e7])
    return values + chosen * size * random.choice([-1, 1])


def with_its_figures(arrays, claims_the_optimum):
    """As a forger would state them, so that nothing but the proof stands in the way."""
    try:
        stated = Stated(by_earlier_names(arrays))
    except CertificateError:
        return arrays
    var, mean = stated.var(stated.weights), stated.mean(stated.weights)
    figures = {"value_at_risk": np.array([float(var)]), "expected_return": np.array([float(mean)])}
    bound = (
        np.nextafter(float(mean), np.inf) if stated.is_capped else np.nextafter(float(var), -np.inf)
    )
    return arrays | figures | ({"bound": np.array(bound)} if claims_the_optimum else {})


@pytest.mark.parametrize("seed", SEEDS)
def test_whatever_is_edited_an_accepted_claim_is_true_and_covers_its_portfolio(seed):
    random, mandate = np.random.default_rng(seed), MANDATES[seed % 5]
    returns = random.normal(size=(5, 3 if "min_holding" in mandate else 2)).round(2)
    safest = minimize_var(returns, 0.2, **mandate)
    if seed % 2:
        genuine = written(
            maximize_return, returns, 0.2, safest.value_at_risk + 0.2, gap=1e-5, **mandate
        )
    else:
        genuine = written(minimize_var, returns, 0.2, safest.expected_return, gap=1e-5, **mandate)
    assert verified(genuine).bound == genuine["bound"]

    optima, verdicts = {}, []
    for name in [name for name in ALL_ARRAYS if name in genuine and name != "format"]:
        alone = genuine | {name: edited(genuine[name], random)}
        for forged in (alone, with_its_figures(alone, random.random() < 0.3), alone | NO_PORTFOLIO):
            verdicts.append(refusal(forged) is None)
            if not verdicts[-1]:
                continue
            claim, stated = verified(forged), Stated(by_earlier_names(forged))
            if claim.problem_hash not in optima:
                optima[claim.problem_hash] = stated.least_loss()
            least = -claim.bound if stated.is_capped else claim.bound
            assert least <= optima[claim.problem_hash], name
            if claim.weights is not None:
                weights = exact(claim.weights)
                assert least <= stated.loss(weights) and stated.miss(weights) < 1e-5, name
    assert 0.1 < np.mean(verdicts) < 0.9


def with_one_conflict(arrays, weights, members):
    """These weights as the optimum, 'proved' without any scenario."""
    proof = {
        "tree": [0],
        "leaf_sizes": [1],
        "packed": [0],
        "packed_weights": [1],
    }
    proof |= {
        "conflict_sizes": [len(members)],
        "members": members,
        "multipliers": [1.0] * len(members),
    }
    forged = arrays | proof | {"weights": weights, "row_scales": np.ones(len(arrays["row_scales"]))}
    return with_its_figures({name: np.asarray(own) for name, own in forged.items()}, True)


def test_limits_that_contradict_each_other_in_binary_prove_no_bound():
    genuine = written(minimize_var, RETURNS, 0.05, **TENTHS)
    upper_limits = 66 + np.flatnonzero(genuine["floors"] < 0)
    forged = with_one_conflict(genuine, [0, 0.1, 0, 0.2, 0, 0.7], upper_limits)
    assert "conflict 0" in refusal(forged)
    assert "conflict 0" in refusal(forged | NO_PORTFOLIO | {"bound": np.inf})


@pytest.mark.parametrize(
    ("edits", "members"),
    [
        ({"max_gross": [1 - 1e-9]}, [66]),
        ({"min_total": [1 + 1e-9], "max_gross": np.zeros(0), "row_scales": np.ones(70)}, [67, 68]),
    ],
)
def test_limits_that_only_the_files_portfolio_nearly_meets_prove_no_bound(edits, members):
    genuine = written(minimize_var, RETURNS, 0.05, max_gross=1)
    forged = with_one_conflict(genuine | edits, np.eye(6)[1], members)
    assert "does not cover the file's own portfolio" in refusal(forged)
    assert verified(forged | NO_PORTFOLIO | {"bound": np.inf}).weights is None


@pytest.mark.parametrize("time_limit", [None, 1e-9])
@pytest.mark.parametrize(
    "limits",
    [
        TENTHS,
        {"max_assets": 3, "upper": 1 / 3},
        {"upper": 1 / 6},
        {"lower": [0.1, 0.2, 0.3, 0.1, 0.1, 0.2]},
        {"min_holding": 0.2, "upper": 0.2},
        {"previous": [0.1, 0.2, 0.7, 0, 0, 0], "max_turnover": 0, "costs": 0.1},
        {"total_weight": 0.3, "max_gross": 0.3, "upper": 0.1, "lower": -0.1},
    ],
)
def test_the_solver_proves_its_bound_under_such_limits(limits, time_limit):
    genuine = written(minimize_var, RETURNS, 0.05, time_limit=time_limit, **limits)
    claim = verified(genuine)
    assert (claim.bound, claim.weights) == (genuine["bound"], tuple(genuine["weights"]))


def test_a_bound_that_just_fails_to_cover_its_portfolio_gives_way_and_says_so():
    returns = np.array([[-1.0, -2.0]])
    genuine = written(minimize_var, returns, 0, time_limit=1e-9)
    short = with_its_figures(genuine | {"weights": np.array([1 - 1e-10, 0])}, False)
    claim = verified(short | {"bound": 1 - 1e-12})
    assert 1 - 2e-9 < claim.bound <= claim.value_at_risk < 1 - 1e-12
    assert "not quite the file's 0.999999999999" in str(claim)


@pytest.mark.parametrize("huge", ["costs", "relative_to", "returns"])
def test_a_huge_number_elsewhere_allows_the_portfolio_nothing(huge):
    genuine = written(maximize_return, RETURNS, 0.05, 1.5, costs=np.eye(6)[5])
    values = {
        "costs": 1e7 * np.eye(6)[5],
        "relative_to": -1e7 * np.eye(60)[0],
        "returns": RETURNS * [1e9, 1, 1e9, 1e9, 1e9, 1e9],
    }
    forged = with_its_figures(genuine | {huge: values[huge], "weights": np.eye(6)[1]}, False)
    assert "above the cap" in refusal(forged)


def test_limits_are_printed_whole():
    limits = {
        "min_holding": 0.2000004,
        "max_gross": 1.0000001,
        "upper": 0.49999999,
        "costs": 0.0100000001,
    }
    printed = re.findall(r"[\d.]*\d", str(verified(written(minimize_var, RETURNS, 0.05, **limits))))
    assert set(limits.values()) <= {float(Fraction(own)) for own in printed if own.count(".") == 1}


def test_dust_in_an_asset_with_huge_returns_is_a_position():
    genuine = written(maximize_return, np.array([[0, -1.0], [0, 3]]), 0, 0.5)
    huge = {"returns": 1e12 * genuine["returns"], "weights": np.array([1 - 9e-10, 9e-10])}
    assert "above the cap" in refusal(with_its_figures(genuine | huge, False))


def test_a_huge_mean_hides_no_other_mean_that_is_not_the_scenarios():
    returns, options = np.array([[1, 4, 1e10], [1, 6, 1e10]]), {"upper": [1, 1, 0]}
    stated = written(minimize_var, returns, 0, expected_returns=[1, 0.5, 1e10], **options)
    assert "not the scenarios' own" in str(verified(stated))
    assert "scenarios' own" not in str(verified(written(minimize_var, returns, 0, **options)))
