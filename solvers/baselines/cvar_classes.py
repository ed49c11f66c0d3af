"""Minimum CVaR over many scenarios, by solving it over the means of a few classes of them.

Merging scenarios can only lower a portfolio's CVaR, and leaves it as it is if no class straddles
its VaR. So classes are split at the VaR of each optimum in turn, until that loses nothing by them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget, OutOfTime
from solvers.model.method import Outcome
from solvers.model.problem import Problem

_EXACT = 1e-9
_MOST_CLASSES_FOR_AN_ASSET = 10


def by_classes(
    problem: Problem, solve: Callable[[Problem, Budget], Outcome], budget: Budget
) -> Outcome:
    """`solve` gives the minimum CVaR of a problem with few scenarios. `problem` is normalised."""
    chances = problem.probabilities
    chances = np.full(problem.scenarios, 1 / problem.scenarios) if chances is None else chances
    classes, lowest = np.zeros(problem.scenarios, dtype=np.int64), -np.inf
    best, weights = np.inf, None
    while True:
        merged = _merged(problem, chances, classes)
        try:
            outcome = solve(merged, budget)
        except OutOfTime:
            return Outcome(weights, timed_out=True)
        if outcome.weights is None:
            return outcome
        outcomes, means = problem.outcomes(outcome.weights), merged.outcomes(outcome.weights)
        level, merged_level = problem.quantile_of(outcomes), merged.quantile_of(means)
        value = risk.cvar(outcomes, chances, level, problem.alpha)
        bound = risk.cvar(
            means, np.bincount(classes, chances).astype(float), merged_level, problem.alpha
        )
        if value < best:
            best, weights = value, outcome.weights
            budget.record(weights=weights)
        if outcome.timed_out or best <= bound + _EXACT * max(abs(bound), 1):
            return Outcome(weights, timed_out=outcome.timed_out)
        if bound > lowest + _EXACT:  # or the same classes might come round again
            classes = _near_ones_alone(means, merged_level, problem.assets)[classes]
        lowest, count = max(bound, lowest), classes.max()
        classes = _renumbered(3 * classes + (outcomes < merged_level) + (outcomes < level))
        if classes.max() == count and len(means) == count + 1:  # only rounding is left
            return Outcome(weights)


def _merged(problem: Problem, chances: Floats, classes: Indices) -> Problem:
    masses = np.bincount(classes, chances).astype(float)
    shares = chances / np.maximum(masses, 1e-300)[classes]
    averaging = sparse.csc_array((shares, classes, np.arange(len(classes) + 1)))
    index = None if problem.relative_to is None else averaging @ problem.relative_to
    merged = replace(
        problem, returns=averaging @ problem.returns, probabilities=masses, relative_to=index
    )
    vars(merged).update(unit=problem.unit, mean_unit=problem.mean_unit)
    return merged


def _near_ones_alone(means: Floats, level: float, assets: int) -> Indices:
    """A new class for each: those far under the level become one, and so do those far above it."""
    near = risk.worst(np.abs(means - level), _MOST_CLASSES_FOR_AN_ASSET * assets)
    classes = (means > level).astype(np.int64)
    classes[near] = 2 + np.arange(len(near))
    return _renumbered(classes)


def _renumbered(classes: Indices) -> Indices:
    """From zero, and without gaps."""
    return np.asarray((np.cumsum(np.bincount(classes) > 0) - 1)[classes])
