"""Random problems with steps and minimum sizes, and their optima.

Where every weight has a step, that is found by trying all portfolios, and otherwise by the MILP of
`milp_cases`. `python -m tests.solvers.limits.whole_cases [FIRST_SEED END_SEED]` runs them likewise.
"""

import sys
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from tests.solvers.limits.cases import Case
from tests.solvers.limits.milp_cases import AIMS, KINDS, lowest_loss, main, random_loss


def _losses(loss, portfolios):
    """`Loss.value` of each."""
    linear = np.abs(portfolios - loss.centre) @ loss.prices - portfolios @ loss.means
    if not (risk := loss.risk):
        return linear
    by_row = risk.index[:, None] - risk.table @ portfolios.T
    rows = (by_row[risk.labels == scenario] for scenario in range(len(risk.odds)))
    losses = np.array([own.max(axis=0) if len(own) else 0 * linear for own in rows])
    order, tail = np.argsort(-losses, axis=0), risk.alpha * int(risk.odds.sum())
    losses, filled = np.take_along_axis(losses, order, 0), np.cumsum(risk.odds[order], axis=0)
    if risk.is_cvar:
        shares = np.diff(np.minimum(filled / float(tail), 1), axis=0, prepend=0)
        return linear + (shares * losses).sum(axis=0)
    return linear + losses[(filled <= int(tail)).sum(axis=0), range(len(portfolios))]


def _by_enumeration(case):
    options, choices = case.options, []
    for low, high, step, least in zip(
        *map(options.get, ("lower", "upper", "step", "min_holding")), strict=True
    ):
        counts = [k for k in range(-40, 41) if not 0 < abs(k) < least / step - 1e-9]
        choices.append([k * step for k in counts if low / step - 1e-9 <= k <= high / step + 1e-9])
    every = np.array([*product(*choices)])
    is_admitted = np.count_nonzero(every, axis=1) <= (options["max_assets"] or np.inf)
    if (total := options["total_weight"]) is not None:
        is_admitted &= np.isclose(every.sum(axis=1), total, rtol=1e-9)
    for loss, cap in case.limits:
        is_admitted &= _losses(loss, every) <= cap + 1e-11 * max(abs(cap), 1)
    return _losses(case.objective, every)[is_admitted].min(initial=np.inf)


def _in_units(loss, units):
    risk = loss.risk and replace(loss.risk, table=loss.risk.table / units)
    means, prices, centre = loss.means / units, loss.prices / units, loss.centre * units
    return replace(loss, risk=risk, means=means, prices=prices, centre=centre)


@cache
def whole_case(seed):
    """With the lowest loss. Some caps are met exactly by a portfolio, and some weights are huge."""
    random, is_mixed = np.random.default_rng([seed, 1]), seed % 7 > 3
    n = int(random.integers(2, 7 if is_mixed else 6))
    upper = random.choice([0.3, 0.7, 1.0, 1.25], n)
    lower = random.choice([0, 0, 0, -0.6, 0.1], n) * (random.random() < 0.5)
    step = random.choice([0.1, 0.15, 0.25, 0.3, *[0.0] * 4 * is_mixed], n)
    step = np.where(random.random(n) < 0.2, upper, step)
    least = np.minimum(random.choice([0, 0, 0.2, 0.3, 0.55], n), upper) * (random.random() < 0.6)
    if random.random() < 0.1:
        least[:] = 0.25

    x = lower - 1
    for at in range(n):
        unit = step[at] or 0.01
        points = np.arange(-60, 126) * unit
        is_allowed = (points >= lower[at]) & (points <= upper[at] + 1e-9)
        is_allowed &= (points == 0) | (np.abs(points) >= least[at] - 1e-9)
        if not is_allowed.any():
            lower[at], is_allowed = 0, points == 0
        x[at] = random.choice(points[is_allowed]) * (lower[at] > 0 or random.random() < 0.8)
    total = round(x.sum(), 9) if x.sum() > 0.2 and random.random() < 0.35 else None
    most = max(np.count_nonzero(x), 1) if random.random() < 0.2 else None

    objective = random_loss(random, n, AIMS[seed // len(KINDS) % len(AIMS)])
    kinds = random.choice(["var", "var", "cvar", "mean", "cost"], random.integers(0, 4))
    limits = [random_loss(random, n, kind) for kind in kinds]
    sizes = [np.abs(own.risk.table).mean() if own.risk else 1 for own in limits]
    margins = sizes * random.normal(0.15, 0.2, len(limits)) * (random.random(len(limits)) < 0.8)
    caps = [own.value(x) + margin for own, margin in zip(limits, margins, strict=True)]

    def in_units(units):
        by_asset = {"lower": lower, "upper": upper, "step": step, "min_holding": least}
        options = {name: own * units + 0.0 for name, own in by_asset.items()}
        options |= {"total_weight": total and total * units, "max_assets": most}
        scaled = [(_in_units(own, units), cap) for own, cap in zip(limits, caps, strict=True)]
        return Case(_in_units(objective, units), scaled, options)

    optimum = (_by_enumeration if step.all() else lowest_loss)(in_units(1))
    return in_units(random.choice([1, 1, 20, 10_000])), optimum


if __name__ == "__main__":
    first, end = map(int, sys.argv[1:] or (0, 1000))
    sys.exit(main(first, end, whole_case))
