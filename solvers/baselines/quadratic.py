"""The two usual yardsticks, minimum variance and equal weights, as QPs in Clarabel."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pyscipopt import Model, quicksum

from solvers.lp.extremes import choose_holdings, dot
from solvers.lp.forked import forked_answer
from solvers.lp.portfolio_lp import Undecided
from solvers.lp.weight_model import ProblemModel, Row
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.method import Outcome, unit_free
from solvers.model.problem import TOLERANCE, Problem
from solvers.model.terms import ALL_TERMS, CONVEX_TERMS

_PRECISION, _DUST = 1e-10, 1e-8
_RESOLVED, _MOST_SOLVES = 0.01, 4  # a deviation under this share of its unit is solved for again
_WIDEST_SPREAD, _FAR = 1e7, 1e4
_MANY_ASSETS = 1000  # from which Clarabel takes seconds between two looks at its clock


@dataclass(frozen=True)
class Variance:
    """The lowest sample variance, against any index. SCIP first chooses limited holdings."""

    takes: ClassVar = ALL_TERMS

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        region, timed_out = problem.constraints, False
        free = lowest_variance(problem.without_limits_on_holdings, budget)
        if not region.limits_holdings:
            return Outcome(free)
        if region.violation(free) < TOLERANCE:  # as where nearly all is cash
            convex = replace(problem, constraints=region.holding_as(free))
        else:
            risk = partial(_variance, problem, _deviation(problem, free))
            convex, timed_out = choose_holdings(problem, budget, risk)
        return Outcome(lowest_variance(convex, budget), timed_out=timed_out)


@dataclass(frozen=True)
class Equal:
    """Equal weights or, if they break a constraint, the nearest that do not."""

    takes: ClassVar = CONVEX_TERMS | {"probabilities"}

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        total = float(np.clip(1, *problem.constraints.total_weight))
        equal = np.full(problem.assets, total / problem.assets)
        if problem.violation(equal) < _PRECISION:
            return Outcome(equal)
        model, ones = ProblemModel(problem), np.ones(problem.assets)
        return Outcome(_minimize(model, np.diag(ones), -equal, ones, budget))


def lowest_variance(convex: Problem, budget: Budget) -> Floats:
    work = partial(_lowest_variance, convex, budget)
    return work() if convex.assets < _MANY_ASSETS else forked_answer(work, budget)


def _lowest_variance(convex: Problem, budget: Budget) -> Floats:
    """Clarabel's tolerances are absolute, and a far larger asset may have set the problem's unit.

    So while the deviation found is tiny, it solves again with that deviation as the unit.
    """
    model = ProblemModel(convex)
    covariance = _covariance(model, convex)
    sizes, unit = np.sqrt(covariance.diagonal()), 1.0
    best = _minimize(model, covariance, 0 * sizes, np.ones(len(sizes)), budget)
    for _ in range(_MOST_SOLVES - 1):
        if not 0 < (deviation := _deviation(convex, best)) < _RESOLVED * unit:
            break
        unit, usual = deviation, max(deviation, _smallest(sizes))
        try:
            scales = usual / np.maximum(sizes, usual)
            finer = _minimize(model, covariance / unit**2, 0 * sizes, scales, budget)
        except Undecided:
            break
        if convex.violation(finer) < _DUST and _deviation(convex, finer) < deviation:
            best = finer
    return best


def _deviation(problem: Problem, weights: Floats) -> float:
    variance = np.cov(problem.outcomes(weights), bias=True, aweights=problem.probabilities)
    return float(np.sqrt(variance))


def _smallest(deviations: Floats) -> float:
    return float(deviations[deviations > 0].min(initial=1))


def _covariance(model: ProblemModel, problem: Problem) -> Floats:
    """Of the model's first columns. That of a constant one is exactly zero."""
    table, (least, most) = model.returns - model.returns[0], problem.constraints.total_weight
    if problem.relative_to is not None and least == most != 0:
        # The assets bear the index, which would otherwise have to cancel out in the sum.
        table[:, : problem.assets] += table[:, -1:] / most
        table[:, -1] = 0.0
    return np.atleast_2d(np.cov(table, rowvar=False, bias=True, aweights=problem.probabilities))


def _minimize(
    model: ProblemModel, square: Floats, linear: Floats, scales: Floats, budget: Budget
) -> Floats:
    """x @ square @ x / 2 + linear @ x, over the first columns, each counted in its scale."""
    import clarabel
    from scipy import sparse

    columns, others = len(model.bounds), (0, len(model.bounds) - len(scales))
    all_scales = np.pad(scales, others, constant_values=1)
    rows = [*model.rows, *map(_bounds_in_scale, range(columns), model.bounds, all_scales)]
    equations = [(row.entries, 1, row.upper) for row in rows if row.lower == row.upper]
    sides = equations + [
        (row.entries, sign, sign * side)
        for row in rows
        for sign, side in ((1, row.upper), (-1, row.lower))
        if row.lower < row.upper and np.isfinite(side)
    ]
    cells = [(sign * a, i, j) for i, (entries, sign, _) in enumerate(sides) for j, a in entries]
    values, *places = zip(*cells, strict=True)
    objective = sparse.csc_matrix(np.triu(square * np.outer(scales, scales)))
    objective.resize(columns, columns)
    values = all_scales[list(places[1])] * values

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, budget.remaining
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _PRECISION
    solution = clarabel.DefaultSolver(
        objective,
        np.pad(linear * scales, others),
        sparse.csc_matrix((values, places), (len(sides), columns)),
        np.array([limit for *_, limit in sides]),
        [
            clarabel.ZeroConeT(len(equations)),
            clarabel.NonnegativeConeT(len(sides) - len(equations)),
        ],
        settings,
    ).solve()
    if str(solution.status) == "MaxTime":
        raise OutOfTime
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        raise Undecided(f"Clarabel ended with the status {solution.status}.")
    counts = np.array(solution.x[: model.assets])
    return np.where(np.abs(counts) < _DUST, 0.0, counts * scales[: model.assets])


def _bounds_in_scale(column: int, bounds: tuple[float, float], scale: float) -> Row:
    """Or a large asset could hedge by a weight that is only within the tolerance of its bound.

    Bounds that are then far away would spoil that tolerance, and are checked afterwards.
    """
    lower, upper = (own / scale for own in bounds)
    if scale < 1:
        lower, upper = lower if lower > -_FAR else -np.inf, upper if upper < _FAR else np.inf
    return Row([(column, 1 / scale)], lower, upper)


def _variance(
    problem: Problem, lowest: float, milp: Model, model: ProblemModel, columns: list[Any]
) -> Any:
    """As a sum of squares, each of which SCIP can approximate by itself.

    SCIP's tolerances are absolute too. The unit is `lowest`, the deviation with any holdings.
    """
    milp.setParam("nlp/disable", True)
    covariance = _covariance(model, problem)
    sizes = np.sqrt(covariance.diagonal())
    unit = max(lowest, _RESOLVED * _smallest(sizes))
    # SCIP takes a weight within its tolerance of zero as not held, and would hedge with that.
    if (spread := sizes.max() / unit) > _WIDEST_SPREAD:
        raise ProblemError(
            f"one asset moves {spread:.1g} times as much as the best portfolio, too much for "
            "variance to choose holdings: give all assets in one unit, or leave it out."
        )
    if spread > 1 / _RESOLVED:
        milp.setParam("numerics/feastol", 1e-7)
    # Each column in its own unit, or a large one would leave the others' factors to rounding.
    scales = np.maximum(sizes, unit)
    variances, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    factors = (directions * np.sqrt(variances.clip(0))).T * scales / unit
    squares = []
    for loadings in factors[variances > _PRECISION]:
        factor, square = milp.addVar(lb=None), milp.addVar()
        milp.addCons(dot(columns, loadings) == factor)
        milp.addCons(factor * factor <= square)
        squares.append(square)
    return quicksum(squares)
