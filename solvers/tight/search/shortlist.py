"""A few promising assets to search among first, where holdings are limited and assets are many.

Among hundreds of assets the search takes minutes to close the surplus holdings one by one.
"""

from collections.abc import Iterator

import numpy as np

from solvers.baselines.quadratic import lowest_variance
from solvers.lp.attainable import highest_mean_weights
from solvers.lp.extremes import any_weights
from solvers.lp.portfolio_lp import Undecided
from solvers.model.arrays import Floats, Indices, is_sparse
from solvers.model.budget import Budget, OutOfTime
from solvers.model.problem import Problem
from solvers.reductions.selection import Selection

_MANY_SIDES = 150


def is_wide(problem: Problem) -> bool:
    region = problem.constraints
    has_many = region.limits_holdings and len(region.sides) >= _MANY_SIDES
    return has_many and not is_sparse(problem.risk.table)


def shortlists(problem: Problem, budget: Budget) -> Iterator[Selection[Problem]]:
    """Lists of assets, the shortest first.

    They have the largest weights in the portfolio of lowest variance with any number of holdings.
    """
    region, convex = problem.constraints, problem.relaxed()
    try:
        sizes = np.abs(lowest_variance(convex, budget))
        earnings = np.abs(convex.means * highest_mean_weights(convex, budget))
    except (OutOfTime, Undecided):
        return
    needed = np.flatnonzero(region.must_hold | (region.origin != 0))
    room = region.gross_exposure / region.min_holding if region.min_holding else np.inf
    count = int(min(region.max_assets or np.inf, room, np.count_nonzero(sizes)))
    for length in (count, 2 * count):
        # The best earners keep a high return target within reach.
        chosen = [needed, _largest(sizes, length), _largest(earnings, length // 2)]
        assets = np.unique(np.concatenate(chosen))
        if 1 < len(assets) <= problem.assets / 2:
            narrow = Selection(convex, assets).apply()
            if any_weights(narrow.region, budget) is not None:
                yield Selection(problem, assets)


def _largest(values: Floats, count: int) -> Indices:
    return np.argsort(-values, kind="stable")[: min(count, np.count_nonzero(values))]
