"""What the bounds and the total weight alone rule out, and the proofs of that, without a search.

The problems here are lifted ones, and rows are numbered as in a certificate.
"""

import numpy as np

from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.weight_model import WeightModel
from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.model.problem import Problem
from solvers.model.region import Region
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.lifting import Lifted

_Conflict = tuple[Indices, Floats]


def best_outcomes(problem: Problem, scenarios: Indices) -> Floats:
    """For each scenario, a return that no portfolio reaches in it."""
    return _out_of_reach(problem.region, problem.returns[scenarios])


def plain_ceiling(lifted: Lifted) -> float:
    """A level that no portfolio reaches, found without a tree."""
    problem = lifted.problem
    if problem.max_var is not None:
        return float(_out_of_reach(problem.region, problem.means[None])[0])
    return float(_more_than_a_tail(lifted)[1][-1])


def proof_of_plain_ceiling(lifted: Lifted) -> TreePiece:
    problem = lifted.problem
    if problem.max_var is not None:
        mean = lifted.certificate_layout.mean.numbers
        return _piece([], [_with_upper_bounds(lifted, mean, np.ones(1), problem.means)])
    lost, outcomes = _more_than_a_tail(lifted)
    return proof_of_losses(lifted, lost, outcomes[-1])


def proof_of_losses(lifted: Lifted, lost: Indices, floor: float) -> TreePiece:
    """The top of a tree, in which keeping any of these scenarios is a leaf: none reaches `floor`.

    The case that drops them all is left open, unless they do not fit into the tail.
    """
    problem = lifted.problem
    fitting = np.count_nonzero(np.cumsum(problem.risk.masses[lost]) <= problem.risk.tail_mass)
    lost, region, conflicts = lost[: fitting + 1], problem.region, []
    for scenario, best in zip(lost, best_outcomes(problem, lost), strict=True):
        returns = problem.returns[scenario]
        rows, exact = _with_upper_bounds(lifted, scenario[None], np.ones(1), returns)
        # Single precision, rounded up, keeps the whole file's multipliers at half the size.
        single = np.append(1, (exact[1:] * (1 + 2.0**-23)).astype(np.float32))
        binding = np.flatnonzero(region.upper_prices(returns))
        loss = (single - exact)[1:] @ (region.upper - region.lower)[binding]
        conflicts.append((rows, single if best + loss <= floor else exact))
    return _piece(lost.tolist(), conflicts, one_drop_too_many=bool(len(lost) > fitting))


def proof_that_target_is_too_high(lifted: Lifted) -> TreePiece:
    """One conflict: the mean, and the limits that bind at the highest mean."""
    problem, layout = lifted.problem, lifted.certificate_layout
    region, lp = problem.constraints, PortfolioLP(WeightModel(problem.constraints))
    lp.set_objective(enumerate(problem.means))
    lp.solve()
    multipliers = np.append(lp.shadow_prices()[1:], 1.0)
    rows = np.append(layout.limits.numbers, layout.mean.numbers)
    gains, used = multipliers @ np.vstack([region.rows, problem.means]), multipliers > 0
    return _piece([], [_with_upper_bounds(lifted, rows[used], multipliers[used], gains)])


def _out_of_reach(region: Region, directions: Floats) -> Floats:
    sizes = np.abs(directions).max(axis=1) * region.gross_exposure
    # A certificate's bound must cover the incumbent too, whose total may be off by 1e-8.
    margin = 2e-8 + 1e-12 * len(region.lower)
    return np.asarray(region.box_maximum(directions) + margin * (1 + sizes))


def _more_than_a_tail(lifted: Lifted) -> tuple[Indices, Floats]:
    """Bad scenarios that cannot all be dropped, and their best outcomes, lowest first."""
    problem = lifted.problem
    scenarios, lower = problem.worst(lifted.average_outcomes, 4, 1), problem.constraints.lower
    if np.ptp(lower):  # such bounds may leave only portfolios that are far from equal weights
        centre = lower + (1 - lower.sum()) / problem.assets
        scenarios = np.union1d(scenarios, problem.worst(problem.returns @ centre, 4, 1))
    outcomes = best_outcomes(problem, scenarios)
    fitting = risk.count_within(outcomes, problem.risk.masses[scenarios], problem.risk.tail_mass)
    lowest = risk.worst(outcomes, fitting + 1)
    return scenarios[lowest], outcomes[lowest]


def _with_upper_bounds(
    lifted: Lifted, rows: Indices, multipliers: Floats, gains: Floats
) -> _Conflict:
    """These rows, which add up to `gains`, with the upper bounds that bind at its maximum."""
    prices = lifted.problem.region.upper_prices(gains)
    binding = np.flatnonzero(prices)
    bounds = lifted.certificate_layout.upper_bounds.numbers[binding]
    return np.append(rows, bounds), np.append(multipliers, prices[binding])


def _piece(
    kept: list[int], conflicts: list[_Conflict], one_drop_too_many: bool = False
) -> TreePiece:
    """Each conflict closes a leaf by itself: that which keeps its scenario, or else the root."""
    count, last = len(conflicts), [0] * one_drop_too_many
    branches = [node for scenario in kept for node in (-scenario - 1, 0)]
    return TreePiece.of(
        tree=(branches or [0]) + last,
        leaf_sizes=[1] * count + last,
        leaf_units=[0] * count + [1] * one_drop_too_many,
        packed=range(count),
        packed_weights=[1] * count,
        conflict_sizes=[len(rows) for rows, _ in conflicts],
        members=np.concatenate([rows for rows, _ in conflicts]),
        multipliers=np.concatenate([multipliers for _, multipliers in conflicts]),
    )
