"""Saying why the most profitable portfolio under a cap holds nothing."""

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.checks import warn
from solvers.model.problem import Problem
from solvers.model.region import SMALLEST_WEIGHT


def warn_of_empty_book(problem: Problem, weights: Floats) -> None:
    if problem.max_var is None or np.abs(weights).max() > SMALLEST_WEIGHT:
        return
    if (problem.means <= 0).all():
        warn(
            "the portfolio is empty, because nothing earns anything: no asset has a mean return "
            "above zero. If the table holds losses without their premiums, add the premiums to "
            "it, or give each asset's expected profit as expected_returns."
        )
    else:
        warn("the portfolio is empty: nothing was found that earns anything within the limits.")
