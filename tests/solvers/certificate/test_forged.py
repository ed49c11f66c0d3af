"""No forgery with a false claim is accepted. What is false is decided by brute force."""

from collections import Counter
from dataclasses import replace
from functools import cache
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from solvers import CertificateError, Linear
from solvers.certificate.check import checked_arrays, verify_arrays
from solvers.certificate.file import Deadline
from solvers.certificate.layout import COMMON, stem
from solvers.certificate.measures import measures_of
from solvers.certificate.one_var import as_one_var
from tests.solvers.any_unit import maximize_return, minimize_var
from tests.solvers.brute_force import Case, random_case
from tests.solvers.tight.helpers import deep_case

NO_PORTFOLIO = dict.fromkeys(("weights", "value_at_risk", "expected_return"), np.zeros(0))


def written(solve, *arguments, **options):
    with TemporaryDirectory() as folder:
        return by_earlier_names(
            np.load(solve(*arguments, **options, certificate=f"{folder}/c").certificate)
        )


def by_earlier_names(stored):
    """A problem with one VaR as format 6 states it, where each term is one array to forge."""
    arrays = checked_arrays({name: np.asarray(own) for name, own in stored.items()}, 8)
    risk, old = as_one_var(arrays, measures_of(arrays))
    var, mean = arrays["measure_values"].reshape(2, -1)[:: -1 if len(old["max_var"]) else 1]
    old |= {"format": np.array(6), "value_at_risk": var, "expected_return": mean}
    old["returns"] = risk.table.dense(np.arange(risk.rows))
    later = [name for name in COMMON if name.startswith(("measure_", "cost_", "selection_"))]
    later += ["proof", "split"]
    return {name: own for name, own in old.items() if stem(name) == name and name not in later}


@cache
def deep():
    problem, _ = deep_case(1)
    return written(minimize_var, problem.returns, 0.18, upper=0.3, gap=1e-4)


def verified(arrays):
    """test_file.py has the way from a file to its arrays."""
    stored = {name: np.asarray(own) for name, own in arrays.items()}
    return verify_arrays(checked_arrays(stored, 8), 8, Deadline(np.inf))


def refusal(arrays):
    try:
        verified(arrays)
    except CertificateError as error:
        return str(error)
    return None


def optimum(arrays):
    """Of the problem that the arrays state, infinite if it has no portfolio."""
    limits = [Linear(*pair) for pair in zip(arrays["limits"], arrays["floors"], strict=True)]
    tail = int(arrays["alpha"] * len(arrays["returns"]))
    parts = (arrays[name] for name in ("means", "lower", "upper"))
    case = Case(arrays["returns"], tail, *parts, [], limits, None)
    if len(arrays["max_var"]):
        return case.highest_mean(arrays["max_var"][0])
    return case.lowest_var(next(iter(arrays["min_return"]), None))


def nudged(values, random):
    values = np.array(values, dtype=float)
    if values.size:
        chosen = random.random(values.shape) < random.choice([0.1, 0.5, 1])
        values += chosen * random.normal(size=values.shape) * 10.0 ** random.uniform(-3, 0.5)
    return values


def other_problem(arrays, random):
    m = len(arrays["returns"])
    changes = [
        {"returns": nudged(arrays["returns"], random)},
        {"returns": arrays["returns"][random.permutation(m)] + random.random()},
        {"alpha": arrays["alpha"] + 1 / m if arrays["alpha"] < 0.3 else arrays["alpha"]},
        {"lower": arrays["lower"] - random.random()},
        {"upper": arrays["upper"] + random.random()},
        {name: nudged(arrays[name], random) for name in ("means", "limits")},
        {"floors": arrays["floors"] - 1, "min_return": arrays["min_return"] - 1},
        {"max_var": arrays["max_var"] + random.random()},
        {"max_var": arrays["min_return"], "min_return": arrays["max_var"]},
    ]
    return arrays | changes[random.integers(len(changes))]


def without_leaves(arrays, first, count):
    ends = np.cumsum([0, *arrays["leaf_sizes"]], dtype=int)
    leaves, packed = slice(first, first + count), slice(ends[first], ends[first + count])
    cuts = {"leaf_sizes": leaves, "packed": packed, "packed_weights": packed}
    return arrays | {name: np.delete(arrays[name], cut) for name, cut in cuts.items()}


def other_proof(arrays, random):
    """One change of the kinds that a forger might hope would go unnoticed."""
    tree, kind = arrays["tree"], random.integers(6)
    node, leaf = random.integers(len(tree)), random.integers(len(arrays["leaf_sizes"]))
    at = np.flatnonzero(tree == 0)[leaf % np.count_nonzero(tree == 0)]
    if kind == 0 and tree[:at].any():  # a leaf goes, with the branching above it
        above = np.flatnonzero(tree[:at])[-1]
        return without_leaves(arrays, leaf, 1) | {"tree": np.delete(tree, [above, at])}
    if kind == 1:  # one leaf stands for the whole tree
        last = len(arrays["leaf_sizes"]) - 1
        alone = without_leaves(without_leaves(arrays, leaf + 1, last - leaf), 0, leaf)
        return alone | {"tree": np.zeros(1, dtype=int)}
    if kind == 2:
        return arrays | {"tree": np.where(np.arange(len(tree)) == node, -tree, tree)}
    name = random.choice(["members", "multipliers", "row_scales", "packed_weights"])
    values = arrays[name].astype(float if arrays[name].dtype.kind == "f" else int)
    highest = len(arrays["row_scales"]) - 1 if name == "members" else 2**16 - 1
    extremes = [0, highest, 1, random.integers(highest)] + [1e-320, 1e149] * (name == "multipliers")
    chosen = random.random(len(values)) < random.choice([0.05, 0.5, 1])
    values[chosen] = random.choice(extremes)
    return arrays | {name: values}


@pytest.mark.parametrize("seed", range(24))
def test_a_false_bound_is_refused_however_the_proof_is_bent(seed, handicapped):
    random, case = np.random.default_rng(seed), random_case(seed + 1000)
    case = replace(case, returns=case.returns[:7], tail=min(case.tail, 2))
    arguments = {**case.arguments, "gap": 1e-4}
    if seed % 2:
        genuine = written(maximize_return, max_var=case.lowest_var() + 0.2, **arguments)
    else:
        genuine = written(minimize_var, min_return=case.means @ case.inside, **arguments)
    assert refusal(genuine) is None

    for attempt in range(4):
        # Without a portfolio, nothing but the proof stands in the forger's way.
        stated = (other_problem(genuine, random) if attempt else genuine) | NO_PORTFOLIO
        best, better = optimum(stated), -1 if len(stated["max_var"]) else 1
        if np.isinf(best):
            continue
        false = [best + better * 1e-6, best + better, better * np.inf]
        false += [genuine["bound"]] * bool(better * (genuine["bound"] - best) > 1e-6)
        for bound in false:
            forged = stated | {"bound": bound}
            for round_ in range(12):
                assert refusal(forged), (attempt, bound, round_)
                forged = other_proof(forged if round_ % 3 else stated | {"bound": bound}, random)


def test_a_deep_proof_cannot_be_bent_to_a_false_bound():
    random, false = np.random.default_rng(0), NO_PORTFOLIO | {"bound": 1e-7 - deep_case(1)[1]}
    assert refusal(deep()) is None
    assert all(refusal(other_proof(deep() | false, random)) for _ in range(60))


def test_a_proof_of_a_shorter_tail_fails_at_a_leaf_however_it_is_bent():
    """All its conflicts are true, so the tree and the packings alone must stop it."""
    random, longer = np.random.default_rng(0), deep() | NO_PORTFOLIO | {"alpha": 0.2}
    better = minimize_var(longer["returns"], 0.2, upper=0.3)
    assert better.value_at_risk < longer["bound"] - 1e-3
    reasons = Counter(refusal(other_proof(longer, random)) for _ in range(150))
    assert None not in reasons
    assert sum(count for reason, count in reasons.items() if "packing" in reason) > 50


def by_hand(tree, leaves, **changes):
    """One asset that loses 1 in scenario 0 alone, which is a conflict by itself at a VaR of 0.5."""
    return {
        "format": 1,
        "returns": np.array([[-1.0], [0], [0], [0]]),
        "asset_names": ["A"],
        "alpha": 0.25,
        **dict.fromkeys(("means", "lower"), np.zeros(1)),
        "upper": np.ones(1),
        "limits": np.zeros((0, 1)),
        **dict.fromkeys(("floors", "min_return", "max_var"), np.zeros(0)),
        **NO_PORTFOLIO,
        "bound": 0.5,
        "tree": np.array(tree, dtype=int),
        "leaf_sizes": np.array([len(weights) for _, weights in leaves], dtype=int),
        "leaf_units": np.array([unit for unit, _ in leaves], dtype=int),
        "packed": np.array([0 for _, weights in leaves for _ in weights], dtype=int),
        "packed_weights": np.array([w for _, weights in leaves for w in weights], dtype=int),
        "conflict_sizes": [1],
        "members": [0],
        "multipliers": [1.0],
        "row_scales": np.ones(6),
    } | changes


@pytest.mark.parametrize(
    ("tree", "leaves", "reason"),
    [
        ([0], [(1, [1])], "leaf 0"),  # exactly as many drops as are allowed
        ([0], [(1, [1, 1, 5])], "leaf 0"),  # one conflict, counted again
        ([0], [(0, [9])], "leaf 0"),
        ([0], [(0, [])], "leaf 0"),
        ([-1, 0, 0], [(0, [1]), (0, [1])], "leaf 1"),  # a conflict whose member is dropped
        ([-1, 0, 0], [(0, [1]), (1, [])], "leaf 1"),  # a full tail is no overflow
        ([-1, 0], [(0, [1])], "ends before"),
        ([], [], "ends before"),
        ([-1, 0, -1, 0, 0], [(0, [1])] * 3, "once more"),
        ([-1, 0, 2, 0, 0], [(0, [1]), (1, []), (1, [])], "leaf 2"),
        ([-1, 0, 0], [(0, [1])], "differ"),
        ([-5, 0, 0], [(0, [1])] * 2, "drops a constraint"),
    ],
)
def test_the_first_step_that_fails_is_named(tree, leaves, reason):
    assert reason in refusal(by_hand(tree, leaves))


@pytest.mark.parametrize("size", [1e-290, 1.0, 1e290])
def test_the_last_bit_decides(size):
    def verdict(bound, **changes):
        returns = np.array([[-size], [0], [0], [0]])
        arrays = by_hand([0], [(1, [1])], returns=returns, alpha=0.0, bound=bound, **changes)
        return refusal(arrays)

    assert verdict(np.nextafter(size, 0)) is None
    assert "conflict 0" in verdict(size)
    assert "conflict 0" in verdict(size / 2, multipliers=[0.0])
    assert "multipliers must" in verdict(2 * size, multipliers=[-1.0])


def test_slacks_are_rounded_outward():
    """The second asset keeps the row, by far less than a rounded slack can show."""
    two = {"asset_names": ["A", "B"], "upper": np.ones(2), "limits": np.zeros((0, 2))}
    two |= dict.fromkeys(("means", "lower"), np.zeros(2)) | {"row_scales": np.ones(4)}
    for loss, holds in ((1e-300, True), (0.0, False), (-1e-300, False)):
        arrays = by_hand([0], [(1, [1])], returns=[[-1, -loss]], alpha=0.0, bound=0.0, **two)
        assert (refusal(arrays) is None) == holds


def test_a_portfolio_must_be_admissible_and_as_good_as_stated():
    returns, limit = deep_case(0)[0].returns, Linear(np.arange(9), upper=4)
    genuine = written(minimize_var, returns, 0.1, -1.0, upper=0.3, linear=limit)
    weights, var = genuine["weights"], genuine["value_at_risk"]
    forgeries = {
        "outside its bounds": {"weights": np.eye(9)[0]},
        "add up to their total": {"weights": 0.999 * weights},
        "break limit 0": {"weights": np.array([0] * 5 + [0.25] * 4)},
        "value_at_risk is not": {"value_at_risk": var - 1e-4},
        "expected_return is not": {"expected_return": genuine["expected_return"] + 1e-4},
        "below the target": {"min_return": genuine["expected_return"] + 1e-4},
        "beats the bound": {"bound": var[0] + 1e-4},
        "that there is none": {"bound": np.inf},
        "above the cap": {"min_return": np.zeros(0), "max_var": var - 1e-4},
    }
    for reason, changes in forgeries.items():
        assert reason in refusal(genuine | changes)
