"""Random problems with several limits and steps, and their optima by enumeration.

Nothing here uses the package's arithmetic. Each choice of whole weights, of holdings and of tails
leaves one LP for SciPy.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from solvers import Cost, CVaR, Mean, VaR


@dataclass
class Risk:
    table: np.ndarray
    index: np.ndarray
    labels: np.ndarray  # the scenario of each row
    odds: np.ndarray  # by scenario, whole numbers
    alpha: Fraction
    is_cvar: bool
    is_sparse: bool

    def measure(self):
        options = {"relative_to": self.index} if self.index.any() else {}
        if not np.array_equal(self.labels, range(len(self.odds))):
            options |= {"worst_of": self.labels, "scenario_count": len(self.odds)}
        if np.ptp(self.odds):
            options["probabilities"] = dict(enumerate(self.odds / self.odds.sum()))
            if "worst_of" not in options:
                options["probabilities"] = self.odds / self.odds.sum()
        table = sparse.coo_array(self.table) if self.is_sparse else self.table
        return (CVaR if self.is_cvar else VaR)(table, float(self.alpha), **options)

    def value(self, x):
        by_row = self.index - self.table @ x
        losses = np.array([max(by_row[self.labels == s], default=0) for s in range(len(self.odds))])
        if self.is_cvar:
            excess = (self.odds @ np.maximum(losses - cut, 0) / self.odds.sum() for cut in losses)
            return min(cut + own / self.alpha for cut, own in zip(losses, excess, strict=True))
        return min(cut for cut in losses if self._fits(losses > cut))

    def tails(self):
        if self.is_cvar:
            return [()]
        sets = (s for k in range(4) for s in combinations(range(len(self.odds)), k))
        fitting = [set(s) for s in sets if self._fits([*s])]
        return [s for s in fitting if not any(s < other for other in fitting)]

    def rows(self):
        """Each with its index and its scenario. A scenario without a row has one of zeros."""
        yield from zip(self.table, self.index, self.labels, strict=True)
        for scenario in set(range(len(self.odds))).difference(self.labels):
            yield 0 * self.table[0], 0.0, scenario

    def _fits(self, dropped):
        return Fraction(int(self.odds[dropped].sum()), int(self.odds.sum())) <= self.alpha


@dataclass
class Loss:
    """risk - means @ x + prices @ |x - centre|. It is stated as a gain if it is `turned`."""

    risk: Risk | None
    means: np.ndarray
    prices: np.ndarray
    centre: np.ndarray
    turned: bool

    def measure(self):
        terms = [self.risk.measure()] if self.risk else []
        terms += [-Mean(self.means)] * bool(self.means.any())
        terms += [Cost(self.prices, self.centre)] * bool(self.prices.any())
        return -sum(terms) if self.turned else sum(terms)

    def value(self, x):
        risk = self.risk.value(x) if self.risk else 0
        return risk - self.means @ x + self.prices @ np.abs(x - self.centre)


@dataclass
class Case:
    objective: Loss
    limits: list  # of losses with their caps
    options: dict

    @property
    def sign(self):
        return -1 if self.objective.turned else 1

    @property
    def arguments(self):
        limits = [
            own.measure() >= -cap if own.turned else own.measure() <= cap
            for own, cap in self.limits
        ]
        aim = "maximize" if self.objective.turned else "minimize"
        return {aim: self.objective.measure(), "subject_to": limits, **self.options}

    def admits(self, x, slack=1e-6):
        lower, upper, step, least = map(self.options.get, ("lower", "upper", "step", "min_holding"))
        counts, total = x[step > 0] / step[step > 0], self.options["total_weight"]
        return (
            ((lower <= x) & (x <= upper)).all()
            and np.allclose(counts, counts.round(), rtol=0, atol=1e-12)
            and ((x == 0) | (np.abs(x) >= least * (1 - 1e-15))).all()
            and np.count_nonzero(x) <= (self.options.get("max_assets") or len(x))
            and (total is None or abs(x.sum() - total) <= slack)
            and all(own.value(x) <= cap + slack for own, cap in self.limits)
        )

    def lowest_loss(self):
        losses = [self.objective, *(own for own, _ in self.limits)]
        choices = product(*(own.risk.tails() if own.risk else [()] for own in losses))
        whole = list(zip(self.options["lower"], self.options["upper"], strict=True))
        lps = [self._lp(losses, tails) for tails in choices]
        best = np.inf
        for relaxed, at in sorted((lp(whole), at) for at, lp in enumerate(lps)):
            for bounds in product(*map(self._ranges, range(len(whole)))):
                if relaxed < best - 1e-10:
                    best = min(best, lps[at](bounds))
        return best

    def _ranges(self, asset):
        names = ("lower", "upper", "step", "min_holding")
        lower, upper, step, least = (self.options[name][asset] for name in names)
        ranges = [(lower, -least), (0, 0), (least, upper)] if least else [(lower, upper)]
        if not step:
            return [(low, high) for low, high in ranges if low <= high]
        points = (count * step for count in range(-20, 21))
        return [(x, x) for x in points if any(a - 1e-9 <= x <= b + 1e-9 for a, b in ranges)]

    def _lp(self, losses, tails):
        """The unknowns are the weights and, for each loss, its trades, a cut-off and excesses."""
        n, most = len(self.objective.means), 8
        unknown, rows, totals = np.eye(n + len(losses) * (n + 1 + most)), [], []
        x, others = unknown[:n], []
        for own, tail, (*sizes, cut) in zip(
            losses, tails, unknown[n:].reshape(len(losses), n + 1 + most, -1), strict=True
        ):
            trades, excess = np.array(sizes[:n]), np.array(sizes[n:])
            others += [(0, None)] * (n + most) + [(None, None)]
            for sign, at in product((1, -1), range(n)):
                rows.append((sign * x[at] - trades[at], sign * own.centre[at]))
            total = own.prices @ trades - own.means @ x
            if risk := own.risk:
                for row, index, s in risk.rows():
                    if s not in tail:
                        rows.append((-row @ x - cut - risk.is_cvar * excess[s], -index))
                chances = risk.odds / risk.odds.sum() / float(risk.alpha) * risk.is_cvar
                total = total + cut + chances @ excess[: len(chances)]
            totals.append(total)
        rows += [(total, cap) for total, (_, cap) in zip(totals[1:], self.limits, strict=True)]
        if (total := self.options["total_weight"]) is not None:
            rows += [(x.sum(axis=0), total), (-x.sum(axis=0), -total)]
        matrix, caps = map(np.array, zip(*rows, strict=True))

        def lowest(bounds):
            solved = linprog(totals[0], matrix, caps, bounds=[*bounds, *others])
            return solved.fun if solved.success else np.inf

        return lowest


def _random_risk(random, n, is_cvar):
    count = int(random.integers(4, 7))
    labels = np.arange(count)
    if random.random() < 0.35:
        labels = random.integers(0, count, count + 3)
    table = random.standard_t(3, (len(labels), n)).round(random.choice([0, 3]))
    table *= (random.random(table.shape) < 0.8) * random.choice([1, 1, 50])
    index = random.normal(size=len(labels)).round(3) * (random.random() < 0.3)
    odds = random.integers(2, 5, count) if random.random() < 0.3 else np.ones(count, dtype=int)
    alpha = Fraction(int(random.integers(20, 33)), 100)
    return Risk(table, index, labels, odds, alpha, is_cvar, random.random() < 0.3)


def _random_loss(random, n, kind):
    risk = None if kind in ("mean", "cost") else _random_risk(random, n, kind == "cvar")
    means = random.normal(size=n) * (kind == "mean" or random.random() < 0.25)
    prices = random.random(n) * (kind == "cost" or random.random() < 0.25)
    centre = random.uniform(-0.5, 1, n) * (random.random() < 0.5)
    return Loss(
        risk, means, prices, centre, turned=random.random() < (0.8 if kind == "mean" else 0.2)
    )


@cache
def random_case(seed):
    """With the lowest loss, which for some is infinite."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 4))
    lower, upper = -random.choice([0, 0, 0.6], n), random.choice([0.7, 1.0], n)
    step = np.where(random.random(n) < 0.2, upper, random.choice([0, 0, 0.25, 0.3], n))
    least = random.choice([0, 0, 0.35, 0.55], n) * (seed % 2)
    counts = np.trunc(random.uniform(lower, upper + 0.2).clip(max=upper) / np.maximum(step, 1e-3))
    x = counts * np.maximum(step, 1e-3)
    x[np.abs(x) < least] = 0
    total = float(x.sum()) if x.sum() > 0.1 and random.random() < 0.4 else None
    options = {"lower": lower + 0.0, "upper": upper, "step": step, "min_holding": least}

    objective = _random_loss(random, n, ("mean", "cost", "var", "cvar")[seed // 2 % 4])
    kinds = [
        "var",
        random.choice(["var", "cvar"]),
        *random.choice(["cvar", "mean", "cost"], seed % 3),
    ]
    limits = [_random_loss(random, n, kind) for kind in kinds]
    sizes = [np.abs(own.risk.table).mean() if own.risk else 1 for own in limits]
    caps = [
        own.value(x) + size * random.normal(0.1, 0.1)
        for own, size in zip(limits, sizes, strict=True)
    ]
    case = Case(objective, list(zip(limits, caps, strict=True)), options | {"total_weight": total})
    return case, case.lowest_loss()
