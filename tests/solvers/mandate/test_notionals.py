"""Weights in the millions, against brute force on the same problem in small weights."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers import Linear, audit_certificate, maximize_return, minimize_var
from tests.solvers.certificate.test_forged import NO_PORTFOLIO, by_earlier_names, refusal
from tests.solvers.mandate.cases import Mandated

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

MILLIONS = 3e7
TERMS = {
    "none": {},
    "limit": {"linear": [Linear(np.array([0, 1, -2.0, 0]), 0.1)], "max_assets": 3},
    "costs": {"costs": np.array([0, 0.1, 0.2, 0.1]), "previous": np.array([1, 0.3, -0.2, 0])},
    "turnover": {"max_turnover": 0.4, "previous": np.array([1, 0.3, -0.2, 0])},
    "gross": {"max_gross": 1.7},
    "total": {"total_weight": 1.1},
}


def hedging(name):
    """A book that is held at 1, in small hedges; the same in notionals; and the hedges' sizes."""
    random = np.random.default_rng(0)
    hedges = random.standard_t(4, (9, 3))
    returns = np.column_stack([hedges @ [0.5, -0.4, 0.2] + random.normal(0, 0.3, 9), hedges])
    bounds = {"lower": np.array([1, -1, -1, -1.0]), "upper": np.ones(4), "total_weight": None}
    small = Mandated(returns, Fraction(1, 8), bounds | TERMS[name], np.ones(9, dtype=int))
    adds_up = name in ("turnover", "gross", "total")
    sizes = np.array([1, MILLIONS, MILLIONS if adds_up else 200, MILLIONS])
    large = small.arguments | {"returns": returns / sizes}
    for key, value in small.options.items():
        if key in ("lower", "upper", "previous"):
            large[key] = value * sizes
        elif key == "costs":
            large[key] = value / sizes
        elif key == "linear":
            large[key] = [Linear(own.coefficients / sizes, own.lower) for own in value]
        elif key in ("max_turnover", "max_gross", "total_weight") and value:
            book = key != "max_turnover"
            large[key] = (value - book) * MILLIONS + book
    return (
        replace(
            small,
            options=small.options | {"total_weight": small.get("total_weight") or (None, None)},
        ),
        large,
        sizes,
    )


@pytest.mark.parametrize("name", TERMS)
def test_a_book_is_hedged_in_the_users_own_units(name, tmp_path):
    (small, large, sizes), path = hedging(name), tmp_path / "proof.npz"
    lowest, best = small.lowest_var(), minimize_var(**large, gap=1e-3, certificate=path)
    assert best.status == "certified" and best.bound <= lowest <= best.value_at_risk + 1e-7
    assert small.admits(best.weights / sizes, 1e-6) and best.weights[0] == 1
    assert best.value_at_risk == pytest.approx(small.var(best.weights / sizes))
    claim = audit_certificate(path, **large)
    assert (claim.bound, list(claim.weights)) == (best.bound, best.weights.tolist())

    false = by_earlier_names(np.load(path)) | NO_PORTFOLIO | {"bound": lowest + 1e-6}
    for change in ([0] * 4, [1, 0, 0, 0], [0, -3, 0, 0], [0, 5, 5, 5], [-900] * 4, [900] * 4):
        assert refusal(false | {"lots": false["lots"] + change})

    richest = maximize_return(**large, max_var=lowest + 0.3, gap=1e-3, certificate=path)
    assert richest.bound >= small.highest_mean(lowest + 0.3) >= richest.expected_return - 1e-7
    assert audit_certificate(path, **large, max_var=lowest + 0.3).bound == richest.bound
    assert minimize_var(**large, method="milp", gap=0).value_at_risk == pytest.approx(
        lowest, abs=1e-5
    )


@pytest.mark.parametrize("kind", ["groups", "boxes"])
def test_long_tails_are_proved_in_lots_too(kind, prove_by, tmp_path):
    prove_by(kind)
    hedges = np.random.default_rng(0).normal(size=(400, 3))
    returns = np.column_stack([hedges.sum(axis=1), hedges[:, :2] / MILLIONS])
    terms = {"bounds": [(1, 1), (-9e7, 9e7), (-5e7, 0)], "total_weight": None, "alpha": 0.1}
    best = minimize_var(returns, **terms, gap=0.3, certificate=tmp_path / "c.npz")
    assert audit_certificate(best.certificate, returns, **terms).bound == best.bound
    assert np.load(best.certificate)["proof"] == kind
