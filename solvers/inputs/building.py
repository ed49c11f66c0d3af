"""From the arguments of a call to a checked Problem."""

from numpy.typing import ArrayLike

from solvers.inputs.bounds import Bounds
from solvers.inputs.constraints import Groups, Linears, build_region
from solvers.inputs.labels import PerAsset
from solvers.inputs.mandate import Limits, TotalWeight, checked_costs, mean_returns
from solvers.inputs.probabilities import checked_probabilities
from solvers.inputs.return_doubts import doubt_index, doubt_returns, with_those_accepted
from solvers.inputs.series import split_off_index
from solvers.inputs.stale_prices import doubt_stale_prices
from solvers.inputs.tables import checked_returns
from solvers.inputs.term_doubts import doubt_level, doubt_means, doubt_terms
from solvers.model.checks import Accept
from solvers.model.problem import Problem


def build_problem(
    returns: ArrayLike,
    alpha: float,
    min_return: float | None,
    max_var: float | None,
    /,
    *,
    lower: PerAsset | None = 0.0,
    upper: PerAsset | None = 1.0,
    bounds: Bounds | None = None,
    groups: Groups | None = (),
    linear: Linears | None = (),
    expected_returns: PerAsset | None = None,
    total_weight: TotalWeight = 1.0,
    max_gross: float | None = None,
    max_assets: int | None = None,
    min_holding: float | None = None,
    previous: PerAsset | None = None,
    max_turnover: float | None = None,
    costs: PerAsset | None = None,
    holding_period: float = 1,
    probabilities: ArrayLike | None = None,
    relative_to: ArrayLike | str | None = None,
    accept: Accept = None,
) -> tuple[Problem, tuple[str, ...]]:
    """With the names of its assets. `minimize_var` describes the arguments."""
    scenarios = checked_returns(returns)
    is_a_program = relative_to is not None and expected_returns is not None
    levels_meant = max_var is not None and (max_var <= 0 or is_a_program)
    accept = with_those_accepted(returns, accept)
    doubt_returns(scenarios, accept, levels_meant)
    doubt_stale_prices(scenarios, accept)
    assets, index = split_off_index(scenarios, relative_to, returns, levels_meant, accept)
    matrix, names = assets.matrix, assets.names
    doubt_index(names, accept)
    chances = checked_probabilities(probabilities, returns, len(scenarios.matrix), accept)
    mandate = Limits.checked(
        names, total_weight, max_gross, max_assets, min_holding, previous, max_turnover
    )
    region = build_region(names, lower, upper, bounds, groups, linear, mandate, accept)
    means, rates = (
        mean_returns(matrix, names, expected_returns, chances),
        checked_costs(costs, names),
    )
    problem = Problem(
        matrix,
        means,
        region,
        alpha,
        min_return,
        max_var,
        costs=rates,
        probabilities=chances,
        relative_to=index,
        holding_period=holding_period,
    )
    doubt_terms(problem, accept)
    if not levels_meant:
        doubt_level(problem, accept)
        if expected_returns is not None:
            doubt_means(problem, accept)
    return problem, names
