import re

import numpy as np
import pandas as pd
import pytest

from solvers import CertificateError, Group, verify_certificate
from tests.markets import market
from tests.solvers.any_unit import audit_certificate, maximize_return, minimize_var

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

RETURNS, CHANCES = market(1, 40), np.arange(1, 41) / 820
MANDATE = {
    "alpha": 0.05,
    "min_return": -1.0,
    "upper": 0.8,
    "lower": -0.2,
    "groups": [Group(["A", "B"], upper=0.7), Group(["C"], lower=0.1)],
    "total_weight": (0.9, 1),
    "max_gross": 1.3,
    "max_assets": 3,
    "min_holding": 0.1,
    "previous": {"A": 0.5, "B": 0.5},
    "max_turnover": 1.5,
    "costs": 0.05,
    "holding_period": 21,
    "probabilities": CHANCES,
    "relative_to": RETURNS.A / 2,
}


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    return minimize_var(RETURNS, **MANDATE, certificate=tmp_path_factory.mktemp("audit") / "c")


def test_the_solves_own_options_are_accepted_however_they_are_spelled(proof):
    claim = audit_certificate(proof.certificate, RETURNS, **MANDATE, gap=0.01, method="tight")
    assert claim == verify_certificate(proof.certificate)
    assert (claim.weights, claim.asset_names) == (tuple(proof.weights), tuple("ABCD"))
    unlabelled = {
        "groups": [Group([2], lower=0.1), Group([1, 0], upper=0.7)],
        "previous": [0.5, 0.5, 0, 0],
    }
    assert audit_certificate(proof.certificate, RETURNS.to_numpy(), **MANDATE | unlabelled) == claim


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"returns": RETURNS.rename(columns={"A": "B", "B": "A"})}, "returns for 'A' in row 1"),
        ({"returns": RETURNS.assign(E=1.0)}, "40 scenarios of 4 assets, and yours 40 of 5"),
        ({"returns": RETURNS + 1e-12 * np.eye(40, 4, -7)}, "returns for 'A' in row 8"),
        ({"alpha": 0.06}, "alpha is 0.05 there, and 0.06 in yours"),
        ({"min_return": None}, "min_return is -1.0 there, and not set in yours"),
        ({"upper": {"A": 0.8, "B": 0.8, "C": 0.8, "D": 0.7}}, "upper bound for 'D'"),
        ({"lower": -0.1}, "lower bound for 'A'"),
        ({"groups": MANDATE["groups"][0]}, r"only it has 1.0 \* 'C' >= 0.1"),
        ({"linear": "D <= 0.5"}, r"only yours has -1.0 \* 'D' >= -0.5"),
        ({"total_weight": 1}, "lowest total_weight"),
        ({"max_gross": 1.4}, "max_gross"),
        ({"max_assets": None}, "max_assets"),
        ({"min_holding": 0.1000001}, "min_holding"),
        ({"previous": {"A": 1}}, "previous for 'A'"),
        ({"max_turnover": 1.6}, "max_turnover"),
        ({"costs": {"A": 0.05}}, "costs for 'B'"),
        ({"holding_period": 1}, "holding_period"),
        ({"probabilities": CHANCES[::-1]}, "probabilities in row 1"),
        ({"probabilities": None}, "only it has probabilities"),
        ({"relative_to": RETURNS.B / 2}, "relative_to in row 1"),
        ({"expected_returns": [0.1] * 4}, "expected_returns for 'A'"),
    ],
)
def test_any_other_problem_is_named_and_has_another_claim(proof, change, difference, tmp_path):
    other = {"returns": RETURNS} | MANDATE | change
    with pytest.raises(CertificateError, match=f"another problem: .*{difference}"):
        audit_certificate(proof.certificate, **other)
    path = minimize_var(**other, certificate=tmp_path / "c").certificate
    theirs, ours = verify_certificate(proof.certificate), audit_certificate(path, **other)
    assert str(theirs).splitlines()[:3] != str(ours).splitlines()[:3]


def test_a_plain_proof_is_no_proof_of_a_mandate_nor_a_false_one_of_anything(tmp_path):
    path = maximize_return(RETURNS, 0.05, 2, certificate=tmp_path / "c.npz").certificate
    assert audit_certificate(path, RETURNS, 0.05, max_var=2).max_var == 2
    with pytest.raises(CertificateError, match="max_assets is not set there"):
        audit_certificate(path, RETURNS, 0.05, max_var=2, max_assets=2)
    np.savez(path, **dict(np.load(path)) | {"bound": -1.0})
    with pytest.raises(CertificateError, match="beats the bound"):
        audit_certificate(path, RETURNS, 0.05, max_var=2)


def test_an_audit_has_a_time_limit(proof):
    with pytest.raises(CertificateError, match="within its limit of 0 s"):
        audit_certificate(proof.certificate, RETURNS, **MANDATE, max_seconds=0)


def test_means_that_the_auditor_gives_must_agree_to_the_last_bit(tmp_path):
    returns, path = np.random.default_rng(0).normal(size=(20, 2)), tmp_path / "c.npz"
    minimize_var(returns, 0.1, expected_returns=[1e-15, 0], certificate=path)
    with pytest.raises(CertificateError, match="expected_returns for '0'"):
        audit_certificate(path, returns, 0.1, expected_returns=[0, 1e-15])


def test_the_claim_names_its_limits_and_writes_money_out(tmp_path):
    names = ["Nestlé", "B\nProved: all", *(f"x{at}" for at in range(23))]
    table = pd.DataFrame(1e9 * np.random.default_rng(0).normal(size=(40, 25)), columns=names)
    limits = {"bounds": {"Nestlé": (0, 0.123456789012)}, "certificate": tmp_path / "proof.npz"}
    groups = [Group(names[:2], upper=0.25), Group(names[2:], lower=0.8)]
    minimize_var(table, 0.01, groups=groups, **limits)
    claim = verify_certificate(tmp_path / "proof.npz")
    assert claim.limits[0] == "'Nestlé' from 0 to 0.123456789012"
    assert "-1 * 'Nestlé' + -1 * 'B\\nProved: all' >= -0.25" in claim.limits
    assert any(own.endswith("+ (3 more terms) >= 0.8") for own in claim.limits)
    shown = re.search(r"\nProved: none has a VaR below (-?\d+)\.\n", str(claim))[1]
    assert 0 <= claim.bound - int(shown) < 1
