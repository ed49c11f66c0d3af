"""The calls that most users need."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solvers.baselines.cvar import Cvar
from solvers.baselines.gurobi import Gurobi
from solvers.baselines.highs import Highs
from solvers.baselines.quadratic import Equal, Variance
from solvers.inputs.bounds import Bounds
from solvers.inputs.building import build_problem
from solvers.inputs.constraints import Groups, Linears
from solvers.inputs.labels import PerAsset, finite_per_asset
from solvers.inputs.mandate import TotalWeight
from solvers.inputs.probabilities import checked_probabilities
from solvers.inputs.return_doubts import doubt_returns, warn_of_no_loss, with_those_accepted
from solvers.inputs.tables import checked_returns
from solvers.model import risk
from solvers.model.budget import Budget, OutOfTime, Progress
from solvers.model.checks import Accept, ProblemError, checked_alpha, checked_number
from solvers.model.contributions import contributions
from solvers.model.method import Method
from solvers.model.patience import NONE_IN_TIME
from solvers.model.result import Result, Status, amending_interrupt, leaving_on_interrupt, solve
from solvers.paper.alg1 import Alg1
from solvers.paper.alg12 import Alg12
from solvers.paper.larsen import Larsen1, Larsen2
from solvers.paper.milp import Milp
from solvers.resampling.resampled import Resampled
from solvers.tight import Tight
from solvers.tight.recorded import solve_recorded

_MILPS, _OTHERS = (
    (Milp, Highs, Gurobi),
    (Alg1, Alg12, Larsen1, Larsen2, Cvar, Variance, Equal, Resampled),
)
METHODS: dict[str, Callable[[], Method]] = {
    **{kind.__name__.lower(): kind for kind in (Tight, *_MILPS, *_OTHERS)},
    **{f"{kind.__name__.lower()}_strong": partial(kind, strong=True) for kind in _MILPS},
}


class Options(TypedDict, total=False):
    """The keyword arguments of both calls. `minimize_var` describes them."""

    lower: PerAsset | None
    upper: PerAsset | None
    bounds: Bounds | None
    groups: Groups | None
    linear: Linears | None
    expected_returns: PerAsset | None
    total_weight: TotalWeight
    max_gross: float | None
    max_assets: int | None
    min_holding: float | None
    previous: PerAsset | None
    max_turnover: float | None
    costs: PerAsset | None
    holding_period: float
    probabilities: ArrayLike | None
    relative_to: ArrayLike | str | None
    accept: Accept
    method: str | Method
    gap: float
    time_limit: float | None
    threads: int
    progress: Progress | None
    certificate: str | os.PathLike[str] | None


def minimize_var(
    returns: ArrayLike,
    alpha: float = 0.01,
    min_return: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the portfolio with the lowest VaR, and prove it within `gap`.

    Args:
        returns: Scenarios by assets in any unit: an array, or a pandas, polars or pyarrow table.
        alpha: The share of scenarios in the tail: 0.01 for a 99% VaR.
        min_return: The lowest mean return allowed, per row and in the unit of `returns`.
        lower: The lowest weight (0), for all assets, for each, or by name; negative allows shorts.
        upper: The highest weight (1), likewise.
        bounds: (lower, upper) for all assets, for each, or by name, overriding the two above.
        groups: Limits on the total weight of groups of assets, or labels for `linear` to use.
        linear: General linear limits on the weights, also as text such as "A >= 2 * B".
        expected_returns: Used in place of the sample means.
        total_weight: The sum of the weights (1): a number, a pair, or None for no limit.
        max_gross: A limit on the sum of absolute weights: 1.6 for 130/30, with a negative `lower`.
        max_assets: A limit on the number of holdings.
        min_holding: A weight is zero, or at least this in size.
        previous: The weights held now, for each asset or by name.
        max_turnover: A limit on the sum of absolute changes from `previous`.
        costs: For each unit traded, in the unit of `returns`, for all assets or each. They are
            taken off every scenario and the mean. Without `previous`, all is bought.
        holding_period: The rows over which a cost is spread in the mean and its target (1). The
            VaR still bears all of it.
        probabilities: Of the scenarios. Those in the tail add up to at most alpha, and sample
            means use them. A column, or a level of the index, called `probability` gives them too.
        relative_to: A series to take off every scenario and the mean, or the name of the column
            of `returns` that holds it, which is then no asset.
        accept: The doubts to let pass, by the names that their refusals give.
        method: A method's name or an instance. The default, `tight`, is the fastest to prove.
        gap: The relative guarantee to prove (0.01).
        time_limit: Seconds for the whole call; at the limit, the best found is returned.
        threads: Cores for `tight` (1).
        progress: Called by `tight` about once a second, with the seconds used, the best value
            and the bound.
        certificate: A path at which `tight` writes its proof, for `verify_certificate`.

    Raises:
        ProblemError: The input is malformed, the constraints contradict each other, or it is
            probably not meant, such as prices or a limit in another unit. A target out of reach
            is a result instead: status `infeasible`, with a `message`.
    """
    return _solve(returns, alpha, min_return, None, **options)


def maximize_return(
    returns: ArrayLike,
    alpha: float = 0.01,
    max_var: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find the portfolio with the highest mean return whose VaR is at most `max_var`.

    The result's `bound` and `gap` are about the mean return. `max_var` is required; the other
    arguments are those of `minimize_var`. The methods are `tight`, `milp` and `highs`.
    """
    return _solve(returns, alpha, None, checked_number("max_var", max_var), **options)


def value_at_risk(
    returns: ArrayLike,
    weights: PerAsset,
    alpha: float = 0.01,
    *,
    probabilities: ArrayLike | None = None,
    accept: Accept = None,
) -> float:
    """The loss exceeded in at most floor(alpha * m) of the m scenarios; a loss is positive.

    Weights given by name are matched by name, and assets that they leave out are not held.
    With `probabilities`, those of the greater losses add up to at most alpha.
    """
    scenarios, accept = checked_returns(returns), with_those_accepted(returns, accept)
    doubt_returns(scenarios, accept)
    matrix, names = scenarios.matrix, scenarios.names
    if np.isscalar(weights) and len(names) > 1:
        raise ProblemError(f"weights has 1 value for {len(names)} assets.")
    index = getattr(weights, "index", ()) if hasattr(weights, "iloc") else ()
    if not scenarios.labelled and not set(map(str, index)) <= set(names):
        weights = np.asarray(weights)  # an array has no names to match
    held = finite_per_asset("weights", weights, names, 0.0)
    outcomes, alpha = matrix @ held, checked_alpha(alpha)
    if (chances := checked_probabilities(probabilities, returns, len(matrix), accept)) is None:
        return 0.0 - risk.quantile(outcomes, risk.tail_count(alpha, len(matrix)))
    tail = risk.count_within(
        outcomes, risk.masses_of(chances), risk.tail_count(alpha, risk.WHOLE_MASS)
    )
    return 0.0 - risk.quantile(outcomes, tail)


def _solve(
    returns: ArrayLike,
    alpha: float,
    min_return: float | None,
    max_var: float | None,
    /,
    *,
    method: str | Method = "tight",
    gap: float = 0.01,
    time_limit: float | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    certificate: str | os.PathLike[str] | None = None,
    **terms: Any,
) -> Result:
    budget = Budget(gap, time_limit, threads, progress)
    try:
        with budget.in_force(), leaving_on_interrupt(None):
            problem, names = build_problem(returns, alpha, min_return, max_var, **terms)
    except OutOfTime:
        return Result(Status.TIME_LIMIT, message=NONE_IN_TIME, seconds=budget.elapsed)
    with amending_interrupt(partial(replace, asset_names=names)):
        if certificate is None:
            result = solve(problem, _method(method), budget)
        else:
            result = solve_recorded(problem, _method(method), budget, names, certificate)
    result = replace(result, asset_names=names)
    if result.weights is None or result.value_at_risk is None:
        return result
    with leaving_on_interrupt(result):
        warn_of_no_loss(problem, names, result.weights, result.value_at_risk)
        return replace(result, contributions=contributions(problem, result.weights).parts)


def _method(method: str | Method) -> Method:
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    if isinstance(method, str | type) or not hasattr(method, "solve"):
        raise ProblemError(
            f"there is no method {method!r}; choose from {', '.join(METHODS)}, "
            "or give an instance such as Tight()."
        )
    return method
