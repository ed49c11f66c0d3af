"""Random problems with two to four limits, and their optima by a MILP that is written here.

`python -m tests.solvers.limits.milp_cases [FIRST_SEED END_SEED]` gives each to `tight`, with each
kind of proof leading in turn, and audits its certificate.
"""

import sys
import tempfile
import warnings
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.certificates import kinds_led_by
from solvers import CertificateError, ProblemWarning, Tight, audit_certificate, optimize
from solvers.tight import engine
from solvers.tight.kinds import kinds_for
from solvers.tight.method import Unproved
from tests.solvers.limits.cases import Case, Loss, Risk

KINDS = ("conflicts", "boxes", "groups", "hulls", None)
AIMS = ("mean", "cost", "var", "cvar")


def _random_risk(random, n, is_cvar):
    count = int(random.integers(12, 40))
    labels = np.arange(count)
    if random.random() < 0.35:
        labels = random.integers(0, count, 2 * count)
    table = random.standard_t(3, (len(labels), n)).round(random.choice([0, 3, 9]))
    if random.random() < 0.25:  # as claims are
        table = -np.abs(table)
    table *= (random.random(table.shape) < random.choice([0.4, 1])) * random.choice(
        [1, 1, 50, 0.01]
    )
    index = np.abs(table).mean() * random.normal(size=len(labels)) * (random.random() < 0.3)
    odds = random.integers(1, 5, count) if random.random() < 0.3 else np.ones(count, dtype=int)
    alpha = Fraction(int(random.choice([0, 5, 10, 13, 20], p=[0.04, 0.2, 0.3, 0.26, 0.2])), 100)
    alpha = alpha or Fraction(is_cvar, 100)
    return Risk(table, index, labels, odds, alpha, is_cvar, random.random() < 0.4)


def random_loss(random, n, kind):
    risk = None if kind in ("mean", "cost") else _random_risk(random, n, kind == "cvar")
    size = np.abs(risk.table).mean() if risk else 1
    means = size * random.normal(0.5, 1, n) * (kind == "mean" or random.random() < 0.2)
    prices = size * random.random(n) * (kind == "cost" or random.random() < 0.15)
    centre = random.uniform(-0.5, 1, n) * (random.random() < 0.5)
    return Loss(risk, means, prices, centre, random.random() < (0.8 if kind == "mean" else 0.2))


@cache
def random_case(seed):
    """With the lowest loss, which for some is infinite."""
    random, is_for_boxes = np.random.default_rng(seed), KINDS[seed % len(KINDS)] == "boxes"
    n = int(random.integers(2, 5 if is_for_boxes else 7))
    lower = -random.choice([0, 0, 0.6], n) * (random.random() < 0.5) + 0.0
    upper = random.choice([0.7, 1.0, 2.5], n)
    x, total = random.uniform(lower, upper), None
    if random.random() < 0.35:
        x, total, upper = random.dirichlet(np.ones(n)), 1.0, np.maximum(upper, 1)
    least = 0.3 * (random.random() < 0.12 and not is_for_boxes)
    options = {"lower": lower, "upper": upper, "step": 0 * x, "min_holding": 0 * x + least}

    objective = random_loss(random, n, AIMS[seed // len(KINDS) % len(AIMS)])
    others = random.choice(["var", "var", "cvar", "cvar", "mean", "cost"], random.integers(1, 4))
    limits = [random_loss(random, n, kind) for kind in ("var", *others)]
    sizes = [np.abs(own.risk.table).mean() if own.risk else 1 for own in limits]
    margins = sizes * random.normal(0.1, 0.25, len(limits))
    caps = [own.value(x) + margin for own, margin in zip(limits, margins, strict=True)]
    case = Case(objective, list(zip(limits, caps, strict=True)), options | {"total_weight": total})
    return case, lowest_loss(case)


class _Model:
    """Rows are dicts by column, and each is at most its cap."""

    def __init__(self):
        self.bounds, self.whole, self.rows = [], [], []

    def column(self, lower=0.0, upper=np.inf, whole=False):
        self.bounds.append((lower, upper))
        self.whole.append(whole)
        return len(self.bounds) - 1

    def dense(self, row):
        return np.bincount(list(row), list(row.values()), len(self.bounds))

    def lowest(self, objective):
        """Again with the binaries fixed, so that no big M leaks."""
        rows = LinearConstraint(
            [self.dense(row) for row, _ in self.rows], ub=[c for _, c in self.rows]
        )
        costs, (lower, upper) = self.dense(objective), np.array(self.bounds, dtype=float).T
        whole, exact = np.array(self.whole), {"mip_rel_gap": 0}
        found = milp(
            costs, constraints=rows, bounds=Bounds(lower, upper), integrality=whole, options=exact
        )
        if found.x is None:
            return np.inf
        lower[whole] = upper[whole] = found.x[whole].round()
        found = milp(costs, constraints=rows, bounds=Bounds(lower, upper))
        return np.inf if found.x is None else found.fun


def _loss_in(model, loss, reach):
    total = dict(enumerate(-loss.means))
    for at in np.flatnonzero(loss.prices):
        total[trade := model.column()] = loss.prices[at]
        model.rows += [({at: sign, trade: -1}, sign * loss.centre[at]) for sign in (1, -1)]
    if risk := loss.risk:
        total[cut := model.column(-np.inf)] = 1
        big = 2 * (np.abs(risk.table) @ reach + np.abs(risk.index)).max()
        beyond = [model.column() if risk.is_cvar else model.column(0, 1, True) for _ in risk.odds]
        for row, index, scenario in risk.rows():
            relief = {cut: -1, beyond[scenario]: -1 if risk.is_cvar else -big}
            model.rows.append((dict(enumerate(-row)) | relief, -index))
        if risk.is_cvar:
            total |= dict(zip(beyond, risk.odds / risk.odds.sum() / float(risk.alpha), strict=True))
        else:
            model.rows.append(
                (dict(zip(beyond, risk.odds, strict=True)), int(risk.alpha * risk.odds.sum()))
            )
    return total


def lowest_loss(case):
    lower, upper, least, step = map(case.options.get, ("lower", "upper", "min_holding", "step"))
    model, reach = _Model(), np.maximum(-lower, upper)
    assets = list(map(model.column, lower, upper))
    most, sides = case.options.get("max_assets"), {}
    for at in np.flatnonzero(step):
        count = model.column(-np.inf, np.inf, whole=True)
        model.rows += [({at: sign, count: -sign * step[at]}, 0) for sign in (1, -1)]
    for at in np.flatnonzero(least + bool(most)):
        long, short = (model.column(0, 1, True) for _ in range(2))
        sides |= {long: 1, short: 1}
        model.rows.append(({at: 1, long: -upper[at], short: least[at]}, 0))
        model.rows.append(({at: -1, long: least[at], short: lower[at]}, 0))
        model.rows.append(({long: 1, short: 1}, 1))
    model.rows += [(sides, most)] * bool(most)
    for sign, total in product((1, -1), filter(None, [case.options["total_weight"]])):
        model.rows.append((dict.fromkeys(assets, sign), sign * total))
    for loss, cap in case.limits:
        model.rows.append((_loss_in(model, loss, reach), cap))
    return model.lowest(_loss_in(model, case.objective, reach))


def trial(seed, path, seconds=None, case_of=random_case):
    """The kind of proof in the certificate, the status, and what is wrong, if anything."""
    (case, optimum), kind = case_of(seed), KINDS[seed % len(KINDS)]
    arguments = case.arguments | {"accept": ("counter", "prices", "unit")}
    gap = 0.3 if kind == "groups" else (0.01, 0.05, 1e-4)[seed % 3]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ProblemWarning)
        found = (
            kind == "groups" and optimize(**arguments, method=Unproved(Tight())).weights is not None
        )
        with mock.patch.object(
            engine, "kinds_for", kinds_led_by(kind, found) if kind else kinds_for
        ):
            result = optimize(**arguments, gap=gap, certificate=path, time_limit=seconds)
        try:
            claim = audit_certificate(result.certificate or "none was written", **arguments)
        except CertificateError as error:
            return kind or "any", result.status, f"refused: {error}"
    lowest = claim.bound if claim.is_minimised else -claim.bound
    return str(np.load(path)["proof"]), result.status, _fault(case, optimum, result, lowest)


def _fault(case, optimum, result, lowest):
    tolerance = 1e-7 * max(abs(optimum), 1) if optimum < np.inf else 0
    if lowest > optimum + tolerance:
        return "a false bound"
    if result.status != "infeasible" and lowest != case.sign * result.bound:
        return "accepted for a weaker bound"
    if (x := result.weights) is not None:
        if not case.admits(x):
            return "a portfolio that breaks a limit"
        if abs(case.sign * result.objective - case.objective.value(x)) > 1e-8:
            return "a wrong objective"
    return ""


def main(first=0, end=1000, case_of=random_case):
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, end):
            kind, status, fault = trial(seed, Path(folder, "proof.npz"), 5, case_of)
            if fault or status not in ("certified", "infeasible"):
                print(f"seed {seed}, {kind}, {status} {fault}", flush=True)
            counts[kind, status, fault.partition(":")[0] or "accepted"] += 1
    for own, count in sorted(counts.items()):
        print(f"{count:5}  {', '.join(own)}")
    return int(any(verdict != "accepted" for *_, verdict in counts))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
