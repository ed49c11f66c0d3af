"""The spans over which return targets and VaR caps are worth varying."""

import numpy as np

from solvers.lp import maximizer
from solvers.problem import Problem
from solvers.tight.incumbent import Incumbent
from solvers.tight.search.local import Search


def mean_range(problem: Problem) -> tuple[float, float]:
    """From the lowest to the highest asset mean, as far as the constraints allow."""
    means, region = problem.means, problem.constraints
    if not len(region.rows) and (region.lower <= 0).all() and (region.upper >= 1).all():
        return float(means.min()), float(means.max())
    ends = [means @ x for sign in (-1, 1) if (x := maximizer(region, sign * means)) is not None]
    lowest, highest = np.clip([means.min(), means.max()], *sorted(ends))
    return float(lowest), float(highest)


def var_range(problem: Problem) -> tuple[float, float]:
    """From the lowest VaR that a short search finds to that of the highest-mean portfolio."""
    best = Incumbent(problem.normalized())
    best.offer(problem.plain_portfolio())
    best.offer(problem.richest)
    Search(best, seed=0, stop=np.zeros(1, dtype=np.int64)).explore(starts=4, kicks=4)
    return -best.value * problem.unit, -problem.quantile(problem.richest)
