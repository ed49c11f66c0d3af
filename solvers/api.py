"""The two calls that most users need."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.alg1 import Alg1
from solvers.alg12 import Alg12
from solvers.arrays import Floats
from solvers.budget import Budget
from solvers.checks import ProblemError, checked_number, checked_returns
from solvers.constraints import Bounds, Group, Linear, PerAsset, build_region, finite_per_asset
from solvers.cvar import Cvar
from solvers.highs import Highs
from solvers.larsen import Larsen1, Larsen2
from solvers.method import Method
from solvers.milp import Milp
from solvers.problem import Problem
from solvers.result import Result, solve
from solvers.tight import Tight

METHODS: dict[str, Callable[[], Method]] = {
    kind.__name__.lower(): kind
    for kind in (Tight, Milp, Highs, Alg1, Alg12, Larsen1, Larsen2, Cvar)
}


def minimize_var(
    returns: ArrayLike,
    alpha: float = 0.01,
    min_return: float | None = None,
    *,
    lower: PerAsset = 0.0,
    upper: PerAsset = 1.0,
    bounds: Bounds | None = None,
    groups: Sequence[Group] = (),
    linear: Sequence[Linear] = (),
    expected_returns: PerAsset | None = None,
    method: str | Method = "tight",
    gap: float = 0.01,
    time_limit: float | None = None,
) -> Result:
    """Find the fully invested portfolio with the lowest VaR, and prove it within `gap`.

    Args:
        returns: Scenarios by assets, an array or a frame, in any unit.
        alpha: The share of scenarios in the tail: 0.01 for a 99% VaR.
        min_return: The lowest mean return allowed, per row and in the unit of `returns`.
        lower: The lowest weight, for all assets, for each, or by name; negative allows shorts.
        upper: The highest weight, likewise.
        bounds: (lower, upper) for some assets by name, overriding the two above.
        groups: Limits on the total weight of groups of assets.
        linear: General linear limits on the weights.
        expected_returns: Used in place of the sample means.
        method: A method's name or an instance. `tight` is the fastest that proves a bound.
        gap: The relative guarantee to prove.
        time_limit: Seconds for the whole call; at the limit, the best found is returned.

    Raises:
        ProblemError: The input is malformed or the constraints contradict each other. A target
            out of reach is a result instead: status `infeasible`, with a `message`.
    """
    budget = Budget(gap, time_limit)
    matrix, names = checked_returns(returns)
    region = build_region(names, lower, upper, bounds, groups, linear)
    means = mean_returns(matrix, names, expected_returns)
    return _run(Problem(matrix, means, region, alpha, min_return), names, method, budget)


def maximize_return(
    returns: ArrayLike,
    alpha: float = 0.01,
    max_var: float | None = None,
    *,
    lower: PerAsset = 0.0,
    upper: PerAsset = 1.0,
    bounds: Bounds | None = None,
    groups: Sequence[Group] = (),
    linear: Sequence[Linear] = (),
    expected_returns: PerAsset | None = None,
    method: str | Method = "tight",
    gap: float = 0.01,
    time_limit: float | None = None,
) -> Result:
    """Find the portfolio with the highest mean return whose VaR is at most `max_var`.

    The result's `bound` and `gap` are about the mean return. `max_var` is required; the other
    arguments are those of `minimize_var`. The methods are `tight`, `milp` and `highs`.
    """
    budget = Budget(gap, time_limit)
    matrix, names = checked_returns(returns)
    region = build_region(names, lower, upper, bounds, groups, linear)
    means = mean_returns(matrix, names, expected_returns)
    cap = checked_number("max_var", max_var)
    return _run(Problem(matrix, means, region, alpha, max_var=cap), names, method, budget)


def mean_returns(matrix: Floats, names: Sequence[str], given: PerAsset | None) -> Floats:
    if given is None:
        return np.asarray(matrix.mean(axis=0))
    return finite_per_asset("expected_returns", given, names, None)


def _run(problem: Problem, names: tuple[str, ...], method: str | Method, budget: Budget) -> Result:
    if isinstance(method, str):
        if method not in METHODS:
            raise ProblemError(f"there is no method {method!r}; choose from {', '.join(METHODS)}.")
        method = METHODS[method]()
    return replace(solve(problem, method, budget), asset_names=names)
