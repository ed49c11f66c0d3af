"""Each asset's part of a portfolio's VaR.

By Euler's rule that part is the asset's expected loss, given that the portfolio loses its VaR. One
scenario would be a noisy estimate of it. So each asset's loss is fitted by a straight line in the
portfolio's, over the scenarios near the quantile, and read off at the VaR. The assets' losses add
up to the portfolio's, and so do their lines: nothing has to be scaled to fit.
"""

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.model.problem import Problem

_FEWEST_NEIGHBOURS = 15  # on either side, where there are so many


def contributions(problem: Problem, weights: Floats) -> Floats:
    outcomes = problem.outcomes(weights)
    var = -problem.quantile_of(outcomes)
    near, closeness = _near_the_quantile(problem, outcomes)
    losses = losses_by_asset(problem, weights, near)
    parts = closeness @ losses
    spread = (losses - parts).sum(axis=1)
    if (variance := closeness @ spread**2) > (1e-9 * np.abs(losses).max()) ** 2:
        slopes = (closeness * spread) @ (losses - parts) / variance
        parts += slopes * (var - parts.sum())
    parts[np.argmax(np.abs(parts))] += var - parts.sum()  # rounding errors
    return np.asarray(parts + 0.0)


def losses_by_asset(problem: Problem, weights: Floats, scenarios: Indices) -> Floats:
    """Rows that add up to the portfolio's loss. Each asset bears the cost of its own trade."""
    losses = -problem.returns[scenarios] * weights
    if problem.costs is not None:
        losses += problem.costs * np.abs(weights - problem.constraints.start)
    if problem.relative_to is not None:
        losses += np.outer(problem.relative_to[scenarios], _parts_of_the_index(weights))
    return np.asarray(losses)


def _parts_of_the_index(weights: Floats) -> Floats:
    """Where weights add up to one, each asset is set against its own weight of the index."""
    if abs(weights.sum() - 1) < 1e-6:
        return np.asarray(weights / weights.sum())
    sizes = np.abs(weights) if weights.any() else np.ones(len(weights))
    return np.asarray(sizes / sizes.sum())


def _near_the_quantile(problem: Problem, outcomes: Floats) -> tuple[Indices, Floats]:
    """Scenarios, and weights that add up to one and fall with the probability between them and it.

    The window is as wide as the tail on either side, and narrows slowly as the tail gets long.
    """
    last = outcomes[problem.worst(outcomes, tails=2, more=_FEWEST_NEIGHBOURS + 1)[-1]]
    near = np.flatnonzero(outcomes <= last)
    given = problem.probabilities
    chances = np.full(len(near), 1 / problem.scenarios) if given is None else given[near]
    # Tied scenarios, of which an optimum has many, are equally near in whatever order they come.
    level = problem.quantile_of(outcomes)
    step = 1e-9 * float(np.abs(outcomes[near]).mean()) or 1.0
    ties = np.unique(np.round((outcomes[near] - level) / step), return_inverse=True)[1]
    masses = np.bincount(ties, chances)
    ends = np.cumsum(masses)
    distances = np.maximum(ends - masses - problem.alpha, problem.alpha - ends).clip(min=0)
    narrowing = min(1.0, 4 * max(problem.tail_of(outcomes), 1) ** -0.2)
    reach = max(problem.alpha * narrowing, _FEWEST_NEIGHBOURS * float(chances.mean()))
    closeness = chances * (1 - distances[ties] / reach).clip(min=0)
    return near, closeness / closeness.sum()
