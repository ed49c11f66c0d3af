"""Whether the checker accepts the solver's own certificates, on seeded problems that strain both.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.certificates [FIRST_SEED END_SEED]
"""

import math
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from solvers import (
    CertificateError,
    Group,
    Problem,
    ProblemError,
    ProblemWarning,
    Result,
    maximize_return,
    minimize_var,
    value_at_risk,
    verify_certificate,
)
from solvers.model.arrays import Floats
from solvers.tight import engine
from solvers.tight.boxes.proof import BoxProof
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.groups.proof import GroupProof
from solvers.tight.hulls.proof import HullProof
from solvers.tight.lifted import Lifted
from solvers.tight.schedule.proof_kind import ProofKind

KINDS = ("conflicts", "boxes", "groups")
ACCEPTED = "accepted"


class Trial(NamedTuple):
    kind: str  # of the proof in the file, which for a trivial bound is always by conflicts
    status: str
    verdict: str


def random_problem(seed: int) -> Callable[..., Result]:
    """A call that lacks only its settings. Its size suits the kind of proof that is its turn."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    assets = int(random.integers(2, 5 if kind == "boxes" else 8))
    scenarios = int(random.integers(300, 2000) if kind == "boxes" else random.integers(40, 200))
    alpha = float(random.choice([0.02, 0.05] if kind == "boxes" else [0.05, 0.1]))
    scale = 10.0 ** random.choice([0, 0, -6, -4, -2, 3, 7])
    offset = random.choice([0, 0, 0, 1, 1e2, 1e4, 1e6]) * random.choice([1, 1, -1])

    returns = random.standard_t(4, (scenarios, assets)) * random.uniform(0.5, 2, assets)
    returns += random.normal(0, 0.1, assets)
    if random.random() < 0.15:  # ties
        returns = returns.round(1)
    if random.random() < 0.1:  # some huge rows
        returns[: int(scenarios * random.choice([0.03, 0.08]))] *= 1e5
    options: dict[str, Any] = {"gap": random.choice([1e-2, 1e-2, 1e-4, 1e-6, 0])}
    options["accept"] = accept = ("unit", "prices")  # the sizes are odd on purpose
    index = np.zeros(scenarios)
    if random.random() < 0.2:  # funds that follow an index closely
        index = random.standard_t(4, scenarios) * random.choice([1, 30, 3000])
        options["relative_to"] = scale * index
    returns = scale * (returns + index[:, None] + offset)

    held = random.dirichlet(np.full(assets, 3.0)).round(2)
    held[held.argmax()] += 1 - held.sum()
    options |= _mandate(random, held, scale, limits_holdings=kind != "boxes")
    if random.random() < 0.15:
        options["probabilities"] = random.dirichlet(np.full(scenarios, 5.0))

    # Near what the weights held now have, so that most problems have a portfolio.
    net, chances = returns - scale * index[:, None], options.get("probabilities")
    goal = random.choice(["lowest", "target", "cap"], p=[0.45, 0.25, 0.3])
    if goal == "cap":
        if random.random() < 0.5:  # or the offset would put every mean within the gap
            options["expected_returns"] = scale * (random.normal(0, 0.1, assets) + index.mean())
        cap = value_at_risk(net, held, alpha, probabilities=chances, accept=accept)
        cap += scale * random.uniform(-0.1, 0.2)
        return partial(maximize_return, returns, alpha, cap, **options)
    target = np.average(net @ held, weights=chances) + scale * random.uniform(-0.03, 0.01)
    return partial(minimize_var, returns, alpha, target if goal == "target" else None, **options)


def _mandate(
    random: np.random.Generator, held: Floats, scale: float, limits_holdings: bool
) -> dict[str, Any]:
    first_two = round(held[:2].sum(), 2)
    turnover = float(random.choice([0.02, 0.1, 0.4, 1]))
    chances_and_terms: list[tuple[float, dict[str, Any]]] = [
        (0.45, {"previous": held, "max_turnover": turnover}),
        (0.2, {"previous": held, "costs": 0.02 * scale, "holding_period": random.choice([1, 5])}),
        (0.25, {"upper": round(held.max() + 0.1, 2)}),
        (0.1, {"lower": -0.2, "max_gross": 1.3}),
        (0.1, {"total_weight": (0.9, 1.0)}),
        (0.15, {"groups": [Group([0, 1], first_two - 0.1, first_two + 0.05)]}),
        (0.1 * limits_holdings, {"min_holding": held[held > 0].min()}),
    ]
    options: dict[str, Any] = {}
    for chance, terms in chances_and_terms:
        if random.random() < chance:
            options |= terms
    return options


def kinds_led_by(kind: str, has_a_portfolio: bool = False) -> Callable[[Lifted], list[ProofKind]]:
    """Conflicts stand by, as the others cannot decide every problem."""

    def kinds(lifted: Lifted) -> list[ProofKind]:
        conflicts = ConflictProof(lifted)
        if kind == "hulls":
            return [HullProof(lifted), conflicts]
        if kind == "boxes" and BoxProof.suits(lifted):
            return [BoxProof(lifted), conflicts]
        if kind == "groups" and lifted.tails.tail_masses.any():
            always_has_one = isinstance(form := lifted.form, Problem) and form.max_var is None
            always_has_one &= lifted.stated.constraints.is_convex
            is_rounded = lifted.stated.constraints.needs_rounding
            return [
                GroupProof(lifted, conflicts),
                *[conflicts] * (not (always_has_one or has_a_portfolio) or is_rounded),
            ]
        return [conflicts]

    return kinds


def trial(seed: int, path: Path, seconds: float = 1.0) -> Trial:
    """A certificate counts as accepted only with the very bound of its result."""
    kind = KINDS[seed % len(KINDS)]
    with mock.patch.object(engine, "kinds_for", kinds_led_by(kind)), warnings.catch_warnings():
        warnings.simplefilter("ignore", ProblemWarning)
        try:
            result = random_problem(seed)(certificate=path, time_limit=seconds)
        except ProblemError as error:
            return Trial(kind, "error", f"not solved: {error}")
    if result.certificate is None:
        return Trial(kind, result.status, f"not written: {result.message}")
    with np.load(path) as arrays:
        kind = str(arrays["proof"])
    try:
        bound = verify_certificate(path).bound
    except CertificateError as error:
        return Trial(kind, result.status, f"refused: {error}")
    is_same = math.isinf(bound) if result.bound is None else bound == result.bound
    return Trial(kind, result.status, ACCEPTED if is_same else "accepted for a weaker bound")


def main(first: int = 0, end: int = 1000) -> int:
    counts = Counter[Trial]()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, end):
            own = trial(seed, Path(folder, "proof.npz"))
            if own.verdict != ACCEPTED:
                print(f"seed {seed}, {own.kind}, {own.status}: {own.verdict}", flush=True)
            counts[own._replace(verdict=own.verdict.partition(":")[0])] += 1
    for own, count in sorted(counts.items()):
        print(f"{count:5}  {', '.join(own)}")
    return int(any(own.verdict != ACCEPTED for own in counts))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
