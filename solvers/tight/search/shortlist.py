"""A few promising assets to search among first, where holdings are limited and assets are many.

Among hundreds of assets the search takes minutes to close the surplus holdings one by one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.baselines.quadratic import lowest_variance
from solvers.lp.extremes import is_empty
from solvers.lp.portfolio_lp import Undecided
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget, OutOfTime
from solvers.model.problem import Problem

_MANY_SIDES = 150


def is_wide(problem: Problem) -> bool:
    return problem.constraints.limits_holdings and len(problem.constraints.sides) >= _MANY_SIDES


def shortlists(problem: Problem, budget: Budget) -> Iterator[tuple[Indices, Problem]]:
    """Lists of assets, the shortest first, each with the problem in which no other is held.

    They have the largest weights in the portfolio of lowest variance with any number of holdings.
    """
    region, convex = problem.constraints, problem.without_limits_on_holdings
    try:
        sizes = np.abs(lowest_variance(convex, budget))
        earnings = np.abs(convex.means * convex.richest)
    except (OutOfTime, Undecided):
        return
    needed = np.flatnonzero(region.must_hold | (region.start != 0))
    room = region.gross_exposure / region.min_holding if region.min_holding else np.inf
    count = int(min(region.max_assets or np.inf, room, np.count_nonzero(sizes)))
    for length in (count, 2 * count):
        # The best earners keep a high return target within reach.
        chosen = [needed, _largest(sizes, length), _largest(earnings, length // 2)]
        assets = np.unique(np.concatenate(chosen))
        if 1 < len(assets) <= problem.assets / 2 and not is_empty(_among(convex, assets).region):
            yield assets, _among(problem, assets)


def _largest(values: Floats, count: int) -> Indices:
    return np.argsort(-values, kind="stable")[: min(count, np.count_nonzero(values))]


def _among(problem: Problem, assets: Indices) -> Problem:
    region = problem.constraints
    narrow = replace(
        problem,
        returns=np.ascontiguousarray(problem.returns[:, assets]),
        means=problem.means[assets],
        costs=None if problem.costs is None else problem.costs[assets],
        constraints=replace(
            region,
            lower=region.lower[assets],
            upper=region.upper[assets],
            rows=np.ascontiguousarray(region.rows[:, assets]),
            previous=None if region.previous is None else region.previous[assets],
        ),
    )
    vars(narrow).update(unit=problem.unit, mean_unit=problem.mean_unit)
    return narrow
