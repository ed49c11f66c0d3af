"""Which means a `Problem` can reach, and a portfolio that meets its target."""

import math

import numpy as np

from solvers.lp.extremes import maximizer
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.expression import Expression
from solvers.model.problem import Problem
from solvers.model.region import PLAINLY_MET

NONE_IN_TIME = (
    "within the time limit, no portfolio that meets the steps, the limits on holdings and any "
    "target was found or ruled out: raise time_limit, or loosen those. Steps that differ may need "
    "a range for total_weight."
)


def highest_mean_weights(problem: Problem, budget: Budget) -> Floats:
    """Whatever their VaR."""
    if (weights := maximizer(problem.constraints, problem.net_mean, budget)) is None:
        raise ProblemError("the constraints leave no portfolio.")
    return weights


def why_unattainable(problem: Problem, budget: Budget) -> tuple[str | None, Floats | None]:
    """Why no portfolio reaches the target, if that is found out in time; or any that does."""
    if problem.min_return is None:
        return None, None
    weights = None
    if not len(problem.constraints.rows) and not problem.terms:
        highest = float(problem.constraints.box_maximum(problem.means[None])[0])
    else:
        try:
            highest = problem.mean(weights := _meeting_the_target(problem, budget))
        except OutOfTime:
            reason, _ = why_unattainable(problem.relaxed(), budget)
            return reason and f"even without the limits on holdings, {reason}", None
    if problem.min_return <= highest + 1e-12 * problem.net_mean.unit:
        return None, weights
    digits = 3 if f"{highest:.3g}" != f"{problem.min_return:.3g}" else 15
    net = f", net of costs spread over a holding_period of {problem.holding_period:g}"
    return (
        f"the highest mean return within these bounds is {highest:.{digits}g} per row"
        f"{'' if problem.costs is None else net}; "
        f"you asked for {problem.min_return:.{max(digits, 6)}g}."
    ), None


def plainly_unattainable(problem: Problem) -> str | None:
    """Likewise, but within moments: for a check ahead of the solve, which would search again."""
    return why_unattainable(problem, Budget().part(0))[0]


def plain_portfolio(problem: Problem, budget: Budget, known: Floats | None = None) -> Floats:
    """Admissible weights found without search: as near equal as a line from a vertex gets."""
    region = problem.region
    vertex = _meeting_the_target(problem, budget) if known is None else known
    if region.terms or problem.costs is not None:
        return vertex
    step = 1 / problem.assets - vertex
    slacks = [vertex - region.lower, region.upper - vertex, region.rows @ vertex - region.floors]
    uses = np.concatenate([-step, step, -region.rows @ step])
    shares = np.concatenate(slacks)[uses > 0] / uses[uses > 0]
    return vertex + max(float(shares.min(initial=1.0)), 0.0) * step


def _meeting_the_target(problem: Problem, budget: Budget) -> Floats:
    """Weights that do and are quickly found; failing that, those of the highest mean."""
    if problem.constraints.previous is not None or problem.constraints.distances:
        untraded = problem.constraints.nearest_to_origin()
        if problem.violation(untraded) <= PLAINLY_MET:
            return untraded
    for attempt in (budget.part(0), budget):
        try:
            return highest_mean_weights(problem, attempt)
        except OutOfTime as late:
            if late.best is not None and problem.violation(late.best) <= 1e-9:
                return late.best
            if why_unattainable(problem.relaxed(), budget)[0]:
                break
    raise OutOfTime


def allows_single_assets(problem: Problem) -> bool:
    region = problem.constraints
    unlimited = not len(region.rows) and not problem.terms
    return unlimited and bool((region.lower <= 0).all() and (region.upper >= 1).all())


def mean_range(problem: Problem, budget: Budget) -> tuple[float, float]:
    """From the lowest to the highest asset mean, as far as the constraints allow.

    Under a mandate, such as one with leverage, from the lowest to the highest portfolio mean.
    """
    means, region = problem.means, problem.constraints
    if allows_single_assets(problem):
        return float(means.min()), float(means.max())
    if problem.terms:
        poorest = maximizer(region, Expression(means=-means), budget)
        highest = problem.mean(highest_mean_weights(problem, budget))
        return highest if poorest is None else problem.mean(poorest), highest
    vertices = (maximizer(region, Expression(means=sign * means), budget) for sign in (-1, 1))
    ends = [math.fsum(means * x) for x in vertices if x is not None]  # BLAS rounds by CPU type
    lowest, highest = np.clip([means.min(), means.max()], min(ends), max(ends))
    return float(lowest), float(highest)
