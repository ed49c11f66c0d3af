"""Each asset's part of a portfolio's VaR, and that of any index or liabilities.

By Euler's rule that part is the asset's expected loss, given that the portfolio loses its VaR. One
scenario would be a noisy estimate of it. So each asset's loss is fitted by a straight line in the
portfolio's, over the scenarios near the quantile, and read off at the VaR. The assets' losses add
up to the portfolio's, and so do their lines: nothing has to be scaled to fit.
"""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices, dense
from solvers.model.problem import Problem

_FEWEST_NEIGHBOURS = 30
_MOST_LEVERAGE = 0.9
_MOST_CELLS = 2 * 10**7


class Contributions(NamedTuple):
    """By asset. With the part of `relative_to`, which has fields of its own, they make the VaR."""

    parts: Floats
    standard_errors: Floats
    index_part: float | None = None
    index_standard_error: float | None = None


def contributions(problem: Problem, weights: Floats) -> Contributions:
    outcomes = problem.outcomes(weights)
    var = -problem.risk.quantile_of(outcomes)
    near, closeness = _near_the_quantile(problem, outcomes)
    losses = losses_by_source(problem, weights, near)
    centred = losses - closeness @ losses
    spread = centred.sum(axis=1)
    variance = closeness @ spread**2
    # Where all these scenarios are tied at the VaR, the line is flat.
    is_flat = variance <= (1e-9 * np.abs(losses).max()) ** 2
    in_slope = np.zeros(len(near)) if is_flat else closeness * spread / variance
    in_part = closeness + in_slope * (var - closeness @ losses.sum(axis=1))
    # The line bends towards a scenario of high leverage, and so hides some of its residual.
    leverage = np.minimum(closeness + in_slope * spread, _MOST_LEVERAGE)
    residuals = (centred - np.outer(spread, in_slope @ centred)) / (1 - leverage)[:, None]
    parts = _within_what_was_seen(closeness @ losses + in_part @ centred, losses, var)
    tail = losses_by_source(problem, weights, problem.worst(outcomes))
    unseen = (in_part @ in_part) * _furthest_mix(tail, parts)
    errors = np.sqrt(in_part**2 @ residuals**2 + unseen**2)
    errors = np.minimum(errors, np.ptp(np.vstack([losses, tail]), axis=0) / 2)
    if problem.relative_to is None:
        return Contributions(parts, errors)
    return Contributions(parts[:-1], errors[:-1], float(parts[-1]), float(errors[-1]))


def losses_by_source(problem: Problem, weights: Floats, scenarios: Indices) -> Floats:
    """Rows that add up to the loss: each asset's, with the cost of its trade, then any index's."""
    losses = -dense(problem.risk.table[scenarios]) * weights
    if problem.costs is not None:
        losses += problem.costs * np.abs(weights - problem.constraints.origin)
    if problem.relative_to is None:
        return np.asarray(losses)
    return np.column_stack([losses, problem.relative_to[scenarios]])


def _near_the_quantile(problem: Problem, outcomes: Floats) -> tuple[Indices, Floats]:
    """The scenarios whose outcomes are nearest, and weights that fall with the distance.

    They hold twice the tail's probability, or less as the tail gets long. Nearness in rank would
    not do: the next scenario of the tail may be a catastrophe many times the size of the VaR.
    """
    last = outcomes[problem.worst(outcomes, tails=3, more=_FEWEST_NEIGHBOURS + 1)[-1]]
    given = problem.probabilities
    near = np.flatnonzero((outcomes <= last) & (True if given is None else given > 0))
    chances = np.full(len(near), 1 / problem.scenarios) if given is None else given[near]
    distances = np.abs(outcomes[near] - problem.risk.quantile_of(outcomes))
    # An optimum has many scenarios at the VaR, which only rounding tells apart.
    noise = 1e-9 * float(np.abs(outcomes[near]).mean()) or 1.0
    distances[distances <= noise] = 0
    narrowing = min(1.0, 4 * max(problem.risk.tail_of(outcomes), 1) ** -0.2)
    order, wanted = np.argsort(distances), 2 * problem.alpha * narrowing * (1 + 1e-9)
    count = max(int(np.searchsorted(np.cumsum(chances[order]), wanted)), _FEWEST_NEIGHBOURS)
    reach = max(distances[order[min(count, len(near) - 1)]], noise)
    within = np.flatnonzero(distances < reach)
    within = within[:: 1 + len(within) * problem.assets // _MOST_CELLS]  # as when all are tied
    # None counts for more than the whole tail, or one likely quiet year would decide the fit.
    closeness = np.minimum(chances[within], problem.alpha or 1.0) * (1 - distances[within] / reach)
    return near[within], closeness / closeness.sum()


def _furthest_mix(tail: Floats, parts: Floats) -> Floats:
    """How far from its part each asset is in any scenario of the tail, shrunk to the VaR's size.

    A rare book may by chance have no loss near the VaR, and so no residuals. The error therefore
    allows for one more neighbour of this kind.
    """
    var, totals = parts.sum(), tail.sum(axis=1, keepdims=True)
    if var <= 0 or not len(tail):
        return np.zeros(len(parts))
    return np.asarray(np.abs(tail * (var / np.maximum(totals, var)) - parts).max(axis=0))


def _within_what_was_seen(parts: Floats, losses: Floats, var: float) -> Floats:
    """A line can overshoot, and so make a hedge of a book that never gains."""
    lowest, highest = losses.min(axis=0), losses.max(axis=0)
    parts = parts.clip(lowest, highest)
    missing = var - parts.sum()
    room = highest - parts if missing > 0 else parts - lowest
    if room.any():
        parts += room * np.clip(missing / room.sum(), -1, 1)
    parts[np.argmax(np.abs(parts))] += var - parts.sum()  # rounding errors
    return np.asarray(parts + 0.0)
