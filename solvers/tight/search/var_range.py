"""The span over which VaR caps are worth varying."""

import numpy as np

from solvers.lp.attainable import highest_mean_weights, plain_portfolio
from solvers.model.budget import Budget
from solvers.model.problem import Problem
from solvers.reductions.normalization import Normalization
from solvers.reductions.scaling import Scaling
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted


def var_range(problem: Problem, budget: Budget) -> tuple[float, float]:
    """From the lowest VaR that a short search finds to that of the highest-mean portfolio."""
    from solvers.tight.search.choice import search_for  # loads Numba

    problem = Scaling(problem).apply()
    boldest = highest_mean_weights(problem, budget)
    best = Incumbent(Lifted(Normalization(problem).apply()))
    best.offer(plain_portfolio(problem, budget, boldest))
    best.offer(boldest)
    search_for(best, seed=0, stop=np.zeros(1, dtype=np.int64)).explore(starts=4, kicks=4)
    return -best.value * problem.unit, -problem.quantile(boldest)
