"""Returns that are probably not meant."""

import re
from collections.abc import Sequence

import numpy as np

from solvers.inputs.stale_prices import is_cash
from solvers.inputs.tables import Scenarios, looks_like_a_date
from solvers.model.arrays import Flags, Floats, dense
from solvers.model.checks import Accept, accepted_names, doubt, warn
from solvers.model.problem import Problem

_FEWEST_ROWS, _ROWS_EXAMINED = 5, 250
_AN_INDEX = re.compile(r"(?i)benchmark|^(market )?index$")


def with_those_accepted(returns: object, accept: Accept) -> list[str]:
    """What was accepted when the returns were read need not be accepted again."""
    earlier = getattr(returns, "attrs", {}).get("accept", ())
    return [*earlier, *accepted_names(accept)]


def doubt_returns(scenarios: Scenarios, accept: Accept, levels_meant: bool = False) -> None:
    """A negative VaR cap shows that levels are meant, such as gross returns or revenues."""
    matrix, names = scenarios.matrix[:_ROWS_EXAMINED], scenarios.names
    rows, assets = scenarios.matrix.shape
    turned = (
        f"returns has {rows} scenarios of {assets} assets, and looks transposed: "
        "each row must be a date or scenario, and each column an asset."
    )
    if not scenarios.dated and looks_like_a_date(names[-1]):
        doubt("transposed", turned, accept)
    elif not scenarios.dated and assets >= 3 * max(rows, 4):
        warn(turned)  # a few stresses of many books have that shape too
    if rows < _FEWEST_ROWS:
        return
    counters = _are_counters(scenarios.matrix) & (assets > 1)
    for at in np.flatnonzero(counters)[:1]:
        message = f"column {names[at]!r} of returns counts the rows or the time: leave it out."
        doubt("counter", message, accept)
    for at in () if levels_meant else np.flatnonzero(_are_prices(matrix, counters))[:1]:
        message = f"column {names[at]!r} looks like prices, and not returns: use pct_change()."
        doubt("prices", message, accept)


def doubt_index(names: Sequence[str], accept: Accept) -> None:
    for name in filter(_AN_INDEX.search, names if len(names) > 1 else ()):
        remedy = "name it in relative_to, or leave it out"
        doubt("index", f"column {name!r} is named like an index, and no asset: {remedy}.", accept)


def warn_of_no_loss(
    problem: Problem, names: Sequence[str], weights: Floats, var: float, always: bool = False
) -> None:
    """A lowest VaR that is no loss. The holding whose own quantile is highest gets the blame.

    Unless `always`, it says nothing of cash.
    """
    if var > 0 or problem.max_var is not None or not len(held := np.flatnonzero(weights)):
        return
    columns = (dense(problem.risk.table[:, [at]])[:, 0] * weights[at] for at in held)
    alone = map(problem.risk.quantile_of, columns)
    safest = int(max(zip(alone, np.abs(weights[held]), held, strict=True))[2])
    sizes = problem.risk.sample_sizes.mean(axis=0)
    is_like_cash = is_cash(names[safest]) or 0 < sizes[safest] < sizes.max() / 10
    if is_like_cash and not always:
        return
    warn(
        f"this VaR says that no loss is possible. It comes from column {names[safest]!r}. Unless "
        "that is cash, it is nearly always a misreading: check that it is an asset, and holds "
        "gains rather than losses, prices or labels."
    )


def _are_counters(matrix: Floats) -> Flags:
    """Whole numbers in order, or the rows' numbers in any order."""
    head = matrix[:_ROWS_EXAMINED]
    steps, are_counters = np.diff(head, axis=0), (head == head.round()).all(axis=0)
    for at in np.flatnonzero(are_counters & ~(steps > 0).all(axis=0) & ~(steps < 0).all(axis=0)):
        own = matrix[:, at]
        is_shuffled = np.ptp(own) == len(own) - 1 > 10 and own.min() >= 0
        are_counters[at] = is_shuffled and len(np.unique(own)) == len(own)
    return np.asarray(are_counters)


def _are_prices(matrix: Floats, counters: Flags) -> Flags:
    """Positive, and near their last value. Gross returns and outputs do not follow each other."""
    positive = (matrix > 0).all(axis=0) & ~counters
    if not positive.any():
        return np.asarray(positive)
    level, steps = np.median(matrix, axis=0), np.diff(matrix, axis=0)
    steady = positive & (np.median(np.abs(steps), axis=0) < 0.15 * level)
    follow = steps.var(axis=0) < matrix.var(axis=0)
    if len(matrix) < 30:  # too few to show that
        follow |= (level > 1.5) & steps.any(axis=0)
    # A risk-free rate is positive and steady too, but no larger than the returns beside it.
    reach = np.abs(matrix[:, ~steady & ~counters]).max(initial=0)
    return np.asarray(steady & (level > reach) & follow)
