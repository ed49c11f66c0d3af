"""Proofs that leave out what steps and minimum sizes forbid: no false one is accepted."""

from pathlib import Path

import numpy as np
import pytest

from solvers import CertificateError, Mean, audit_certificate, optimize, verify_certificate
from solvers.certificate.holes import Holes
from tests.solvers.certificate.provers import form_of, hull_tree, packed, stated
from tests.solvers.certificate.test_forged import nudged, refusal, verified
from tests.solvers.limits.test_tight import ODD
from tests.solvers.limits.whole_cases import whole_case

pytestmark = pytest.mark.filterwarnings("ignore::solvers.ProblemWarning")

NO_PORTFOLIO = dict.fromkeys(("weights", "measure_values"), np.zeros(0))
ONE_WEIGHT = {"maximize": Mean([1.0]), "subject_to": [Mean([-1.0]) >= -0.7], "total_weight": None}


def by_halves(tree, leaves, halves=(0, -1), points=(0.75, 0.75)):
    """Rows: two lengths, the objective, the limit, and the halves x <= 0.5 and x >= 1."""
    conflicts = [{2: 1, 4: 1}, {3: 1, 5: 1}]
    return packed(tree, leaves, conflicts, 6) | {"halves": halves, "half_points": points}


@pytest.mark.parametrize(
    "proof",
    [
        by_halves([-5, 0, 0], [[0], [1]]),
        by_halves([6, 0, 0], [[0], [1]]),
        hull_tree([1, 0, 0], [0.75], [[(0, 1)], [(1, 1)]]),
    ],
)
def test_a_split_proves_what_the_steps_allow_and_no_more(proof):
    genuine = stated(form_of(**ONE_WEIGHT, **ODD, step=0.5), 0.501, weights=[0.5]) | proof
    assert "whole steps on 1" in str(verified(genuine)) and "in steps of 0.5" in str(
        verified(genuine)
    )
    assert refusal(genuine | NO_PORTFOLIO | {"bound": 0.5})
    for step in (0.0, 0.1, 0.25 / 2):
        assert refusal(genuine | {"step": [step]})
    assert refusal({name: own for name, own in genuine.items() if name != "step"})
    off_its_step = {"weights": [0.45], "measure_values": [0.45, -0.45]}
    assert "no whole multiple" in refusal(genuine | off_its_step)


@pytest.mark.parametrize(
    "forged",
    [
        by_halves([0], [[0]]),  # a half that is not in force
        by_halves([0], [[0, 1]]),
        by_halves([5, 0, 0], [[0], [1]]),  # each in the other's leaf
        by_halves([-5, 0, 0], [[0], [0]]),
        by_halves([-5, 0, 0], [[0], [1]], points=(0.25, 0.75)),  # of different holes
        by_halves([-5, -6, 0, 0, 0], [[0], [0], [1]]),
    ],
)
def test_a_half_holds_only_where_the_tree_has_put_it_in_force(forged):
    assert refusal(stated(form_of(**ONE_WEIGHT, **ODD, step=0.5), 0.501) | forged)


def test_a_holding_under_its_own_minimum_is_refused():
    form = form_of(maximize=Mean([1.0, 1]), total_weight=None, min_holding=[0.2, 0.6], **ODD)
    proof = hull_tree([0], [], [[(0, 1)]])
    assert refusal(stated(form, 2.1, weights=[0.2, 0.6]) | proof) is None
    assert "below the minimum" in refusal(stated(form, 2.1, weights=[0.6, 0.2]) | proof)


@pytest.mark.parametrize("seed", range(12))
def test_no_hole_holds_an_admissible_weight_and_the_solver_leaves_out_no_more(seed):
    case, random = whole_case(seed)[0], np.random.default_rng(seed)
    form = form_of(**case.arguments, **ODD)
    region, holes = form.constraints, Holes(stated(form, 0.0))
    for asset in range(form.assets):
        low, high, step, least = (
            case.options[name][asset] for name in ("lower", "upper", "step", "min_holding")
        )
        tried = np.arange(-99, 99) * step if step else np.append(np.linspace(low, high), least)
        allowed = tried[(tried >= region.lower[asset]) & (tried <= region.upper[asset])]
        allowed = allowed[(allowed == 0) | (np.abs(allowed) >= least)]
        for point in random.uniform(region.lower[asset], region.upper[asset], 50):
            below, above = holes.at(asset, point)
            assert not ((below < allowed) & (allowed < above)).any()
            theirs = region.holes_at(np.array([point]), np.array([asset]))[:, 0]
            assert theirs == pytest.approx([below, above], rel=1e-14)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("kind", ["conflicts", "hulls"])
def test_no_forgery_of_a_solvers_proof_passes_the_optimum(kind, seed, prove_by, tmp_path):
    (case, optimum), random = whole_case(seed), np.random.default_rng(seed)
    prove_by(kind, "conflicts")
    path = optimize(**case.arguments, **ODD, gap=1e-5, certificate=tmp_path / "c.npz").certificate
    genuine = dict(np.load(path)) | NO_PORTFOLIO
    assert refusal(genuine) is None
    if optimum < np.inf:
        sign = -genuine["measure_signs"][0]
        false = genuine | {"bound": sign * (optimum + 1e-7 * max(abs(optimum), 1))}
        names = ("tree", "halves", "half_points", "splits", "split_points", "members", "packed")
        assert refusal(false)
        for name in (name for name in names if np.size(false.get(name, ()))):
            change = nudged if name.endswith("points") else lambda own, _: random.permutation(own)
            assert refusal(false | {name: change(false[name], random)}), name


def test_the_stored_sample_is_accepted_and_audited():
    path = Path(__file__).with_name("samples") / "format_7_whole.npz"
    gains = np.outer([1, -2, 3, -1, 2], [1, 0.5]) + np.outer([2, 1, -3, 0, -1], [0, 1])
    problem = {"returns": gains, "alpha": 0.2, "step": [0.25, 0], "min_holding": [0, 0.3], **ODD}
    assert audit_certificate(path, **problem) == verify_certificate(path)
    with pytest.raises(CertificateError, match=r"min_holding for '1' is 0\.3 there, and 0\.2"):
        audit_certificate(path, **problem | {"min_holding": [0, 0.2]})
