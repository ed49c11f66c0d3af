"""Certificates by groups and by boxes cannot be bent to a false claim."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from solvers import CertificateError, verify_certificate
from solvers.certificate import box_rows
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.brute_force import random_case
from tests.solvers.certificate.test_file import odd_array, rewrite
from tests.solvers.certificate.test_forged import (
    NO_PORTFOLIO,
    nudged,
    optimum,
    other_problem,
    other_proof,
    refusal,
    written,
)

SAMPLES = Path(__file__).with_name("samples")


def sample(number):
    return dict(np.load(SAMPLES / f"format_{number}.npz"))


def other_boxes(arrays, random):
    cuts, axes, kind = arrays["cuts"], len(arrays["frame"]), random.integers(6)
    if kind == 0 and cuts.any():  # a leaf goes, with the cut above it
        at = random.choice(np.flatnonzero(cuts == 0))
        cuts = np.delete(cuts, [np.flatnonzero(cuts[:at])[-1], at])
        runs = {"run_lengths": [np.count_nonzero(cuts == 0)], "run_easings": [0.0]}
        return arrays | {"cuts": cuts, "foci": arrays["foci"][axes:], **runs}
    changes = [
        {"cuts": np.where(cuts, random.integers(1, axes + 1, len(cuts)), 0)},
        {"frame": nudged(arrays["frame"], random)},
        {"frame": arrays["frame"] * 10.0 ** random.integers(-8, 8) + random.integers(-3, 4)},
        {"frame": arrays["frame"][:, :1] + 1e-13 * arrays["frame"]},
        {"foci": random.integers(-128, 129, len(arrays["foci"]))},
        {"run_easings": arrays["run_easings"] + 10.0 ** random.integers(-3, 300)},
    ]
    return arrays | changes[kind]


def other_groups(arrays, random):
    groups, allowances = arrays["groups"], arrays["allowances"]
    changes = [
        {"groups": random.integers(len(allowances) + 1, size=len(groups))},
        {"groups": np.ones_like(groups)},
        {"allowances": allowances - (random.random(len(allowances)) < 0.6)},
        {"allowances": random.permutation(allowances)},
        {"allowances": np.append(allowances, 2**30)},
    ]
    kind = random.integers(len(changes) + 2)
    return arrays | changes[kind] if kind < len(changes) else other_proof(arrays, random)


@pytest.mark.parametrize(("kind", "bend"), [("boxes", other_boxes), ("groups", other_groups)])
@pytest.mark.parametrize("seed", [2, 5, 6, 9, 10])
def test_a_false_bound_is_refused_however_the_proof_is_bent(kind, bend, seed, prove_by):
    prove_by(kind)
    random, case = np.random.default_rng(seed), random_case(seed)
    case.returns = random.standard_t(4, (8, len(case.means)))
    if seed % 2:
        genuine = written(maximize_return, max_var=case.lowest_var() + 0.05, **case.arguments)
    else:
        genuine = written(minimize_var, **case.arguments)
    assert refusal(genuine) is None and {"boxes": "frame"}.get(kind, kind) in genuine

    for attempt in range(3):
        stated = (other_problem(genuine, random) if attempt else genuine) | NO_PORTFOLIO
        best, better = optimum(stated), -1 if len(stated["max_var"]) else 1
        for bound in (best + better * 1e-6, best + better, better * np.inf) * bool(
            np.isfinite(best)
        ):
            forged = stated | {"bound": bound}
            for round_ in range(12):
                assert refusal(forged), (attempt, bound, round_)
                forged = bend(forged if round_ % 3 else stated | {"bound": bound}, random)


@pytest.mark.parametrize("number", [4, 5])
def test_a_stored_sample_proves_its_bound_and_not_that_of_a_longer_tail(number):
    arrays = sample(number)
    assert verify_certificate(SAMPLES / f"format_{number}.npz").bound == arrays["bound"]
    longer = minimize_var(arrays["returns"], 0.3, gap=0.5)
    assert longer.value_at_risk < arrays["bound"]
    assert refusal(arrays | NO_PORTFOLIO | {"alpha": 0.3})


def test_each_step_of_a_proof_by_groups_is_checked():
    genuine = sample(4)
    groups, allowances = genuine["groups"], genuine["allowances"]
    branched = np.abs(genuine["tree"][np.flatnonzero(genuine["tree"])[0]]) - 1
    forgeries = {
        "do not add up": {"allowances": allowances - np.eye(len(allowances), dtype=int)[0]},
        "does not rule": {"allowances": allowances + 1},
        "ends before": {"allowances": np.append(allowances, 0)},
        "about another group": {"groups": np.where(np.arange(len(groups)) == branched, 0, groups)},
        "scenario of another group": {
            "groups": groups * np.isin(range(len(groups)), np.abs(genuine["tree"]) - 1)
        },
    }
    for reason, changes in forgeries.items():
        assert reason in refusal(genuine | changes)


def test_each_step_of_a_proof_by_boxes_is_checked():
    genuine = sample(5)
    cuts, frame, axes = genuine["cuts"], genuine["frame"], len(genuine["frame"])
    one_leaf = {"cuts": [0], "foci": [0] * axes, "run_lengths": [1], "run_easings": [0.0]}
    deep = {"cuts": [1] * 21 + [0] * 22, "foci": [0] * 22 * axes, "run_lengths": [22]}
    forgeries = {
        "leaves out portfolios": {"frame": 1.5 * frame},
        "singular": {"frame": 0 * frame},
        "an axis less": {"frame": frame[:, 1:]},
        "ends before": {"cuts": cuts[:-1]},
        "goes on after": {"cuts": np.append(cuts, [1, 0])},
        "leaf 0 is not ruled out": one_leaf,
        "halved too often": one_leaf | deep,
        "foci has the wrong length": {"foci": genuine["foci"][1:]},
        "run_lengths does not add up": {"run_lengths": genuine["run_lengths"] + 1},
    }
    for reason, changes in forgeries.items():
        assert reason in refusal(genuine | changes)


def one_box(size, bound):
    """Two assets that both lose `size` in the only scenario."""
    flat = dict.fromkeys(("means", "lower", "anchor", "previous", "costs"), np.zeros(2))
    proof = {"cuts": [0], "foci": [0], "run_lengths": [1], "run_easings": [0.0]}
    data = {"returns": np.full((1, 2), -size), "relative_to": [0.0], "asset_names": ["A", "B"]}
    rest = {
        "upper": np.ones(2),
        "lots": [0, 0],
        "limits": np.zeros((0, 2)),
        "frame": [[-1.0, 1.0]],
        "alpha": 0.0,
    }
    return sample(5) | NO_PORTFOLIO | flat | proof | data | rest | {"bound": bound}


@pytest.mark.parametrize("size", [1e-200, 0.1, 1 / 3, 1.0, 7.7, 1e200])
def test_rounding_counts_against_a_box(size):
    assert refusal(one_box(size, size * (1 - 1e-11))) is None
    assert "not ruled out" in refusal(one_box(size, size))


@pytest.mark.parametrize("seed", range(20))
def test_the_checkers_rows_are_never_under_their_slacks(seed):
    random, exact = np.random.default_rng(seed), np.vectorize(Fraction, otypes=[object])
    frame = random.uniform(-1, 1, (1 + seed % 6, 2 + seed % 6))
    slacks = random.normal(size=(10, frame.shape[1])) * 10.0 ** random.integers(-99, 99, (10, 1))
    offsets, *slopes, scales = exact(box_rows._safe(slacks, frame))
    excess = offsets + exact(frame.T) @ np.array(slopes) - exact(slacks.T) * scales
    assert excess.min() > 2.0**-45 and excess.max() < 1e-11


@pytest.mark.parametrize("number", [4, 5])
def test_no_array_however_odd_ends_in_anything_but_a_verdict(number, tmp_path):
    arrays, random, verdicts = sample(number), np.random.default_rng(0), set()
    np.savez(path := tmp_path / "c.npz", **arrays)
    own = sorted(arrays.keys() - sample(9 - number).keys())
    for _ in range(150):
        names = [random.choice(own), random.choice(list(arrays))][: random.integers(1, 3)]
        forged = rewrite(path, **{name: odd_array(arrays[name], random) for name in names})
        try:
            verdicts.add(str(verify_certificate(forged))[:5])
        except CertificateError as error:
            verdicts.add(str(error))
    assert len(verdicts) > 15


def test_a_sum_within_rounding_error_of_the_tail_rules_no_box_out():
    """The first asset keeps the second scenario, which the box's centre loses by a hair."""
    two = {"returns": np.array([[-9, -9], [1, -1 - 2e-12]]), "relative_to": np.zeros(2)}
    assert "not ruled out" in refusal(one_box(1.0, 0.0) | two | {"alpha": 0.5})
