"""Terms that are probably not meant, most of them for being in another unit.

Percent and fractions are a factor of 100 apart. Each threshold lies between the sizes that a term
has in the unit of the returns, and those that it has in the other.
"""

from dataclasses import replace

import numpy as np

from solvers.model.arrays import Floats, dense, is_sparse
from solvers.model.checks import Accept, doubt, warn
from solvers.model.problem import Problem
from solvers.model.tail_risk import TailRisk
from solvers.reductions.scaling import Scaling

_SAME_UNIT = "It must be in the unit of the returns"


def doubt_terms(problem: Problem, accept: Accept) -> None:
    problem = Scaling(problem).apply()
    if problem.costs is not None:
        _doubt_costs(problem.costs[problem.costs > 0] / problem.unit, accept)
    if problem.relative_to is not None:
        _doubt_index(problem.relative_to, _sample(problem).table, accept)
    least, most = problem.constraints.total_weight
    absolute = problem.max_var is None and problem.relative_to is None
    if absolute and least <= 0 <= most and problem.violation(np.zeros(problem.assets)) <= 0:
        warn(
            "this mandate allows holding nothing, which will hardly be beaten, though that can "
            "take very long to prove: set a return target, or a VaR cap."
        )


def doubt_level(problem: Problem, accept: Accept) -> None:
    """For a target or a cap that the user typed."""
    problem = Scaling(problem).apply()
    if problem.min_return:
        _doubt_target(problem.min_return, problem, accept)
    if problem.max_var is not None and problem.max_var > 0:
        _doubt_cap(problem.max_var, problem, accept)


def doubt_means(problem: Problem, accept: Accept) -> None:
    """For expected returns that the user gave in place of the sample's."""
    given, sample = np.abs(problem.means).max(), np.abs(problem.risk.table.mean(axis=0)).max()
    is_too_small = 0 < given < min(sample / 30, problem.unit / 300)
    if is_too_small or given > max(10 * sample, 2 * problem.unit):
        sizes = f"expected_returns reaches {given:.3g} in size, and the sample means {sample:.3g}."
        doubt("unit", f"{sizes} {_SAME_UNIT}, and for one row.", accept)


def _doubt_costs(in_typical_returns: Floats, accept: Accept) -> None:
    if (ratio := np.median(in_typical_returns)) > 3 or in_typical_returns.max() < 0.004:
        example = "10 basis points are 0.1 in percent, and 0.001 in fractions"
        size = f"costs is {ratio:.2g} times the typical return."
        doubt("unit", f"{size} {_SAME_UNIT}: {example}.", accept)


def _doubt_index(index: Floats, returns: Floats, accept: Accept) -> None:
    moves, usual = float(index.std()), float(np.median(returns.std(axis=0)))
    # A risk-free rate or a hurdle hardly moves, and stays on one side of zero.
    too_calm = moves < usual / 25 and index.min() < 0 < index.max() and moves > abs(index.mean())
    if usual and (too_calm or moves > 25 * usual):
        size = f"relative_to moves {moves / usual:.2g} times as much as the typical asset."
        doubt("unit", f"{size} {_SAME_UNIT}: 1% is 1 in percent, and 0.01 in fractions.", accept)


def _doubt_target(target: float, problem: Problem, accept: Accept) -> None:
    largest = float(np.abs(problem.means).max())
    reach = largest * problem.constraints.gross_exposure + abs(problem.index_mean)
    message = (
        f"min_return is {target:g}, and the largest mean of an asset is {largest:.3g} in size. "
        f"{_SAME_UNIT}, and for one row."
    )
    if largest and target > max(10 * reach, problem.unit):
        warn(message)  # no portfolio reaches it, as the result says
    elif abs(target) < min(largest / 30, problem.unit / 1000):
        doubt("unit", message, accept)


def _doubt_cap(cap: float, problem: Problem, accept: Accept) -> None:
    region, sample = problem.constraints, _sample(problem)
    net = sample.table if sample.relative_to is None else sample.table - sample.relative_to[:, None]
    volatilities = net.std(axis=0)
    message = (
        f"max_var is {cap:g}, and the assets' volatilities run from {volatilities.min():.3g} "
        f"to {volatilities.max():.3g}. {_SAME_UNIT}: 2% is 2 in percent, and 0.02 in fractions."
    )
    is_invested = region.total_weight[0] >= 1 and region.lower.min() >= 0
    is_absolute = is_invested and problem.relative_to is None
    if is_absolute and cap < volatilities.min() / 10:
        warn(message)  # hardly any portfolio meets it, as the result says
    elif volatilities.any() and (
        cap > 30 * volatilities.max() * region.gross_exposure
        or (is_absolute and cap < np.median(volatilities) / 25)
    ):
        doubt("unit", message, accept)


def _sample(problem: Problem) -> TailRisk:
    """All of a dense table; of a sparse one, as many rows as are cheap to fill in."""
    if not is_sparse((risk := problem.risk).table):
        return risk
    sample = risk.on(np.arange(0, risk.scenarios, 1 + risk.scenarios * problem.assets // 2**22))
    return replace(sample, table=dense(sample.table))


def doubt_idle_limit(what: str, limit: float, reach: float, shorts: bool, accept: Accept) -> None:
    """A limit on weights that lies beyond their `reach` is likely in percent."""
    # With shorts, a limit such as 2 is a natural way to say "no limit".
    if max(abs(reach), 5 if shorts else 1) + 1e-9 < abs(limit) <= 300:
        remedy = f"weights are fractions, so {limit:g}% is {limit / 100:g}"
        doubt("unit", f"{what} is {limit:g}, which cannot bind: {remedy}.", accept)
