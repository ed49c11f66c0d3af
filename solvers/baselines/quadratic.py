"""The two usual yardsticks, minimum variance and equal weights, as QPs in Clarabel."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pyscipopt import quicksum
from scipy import sparse

from solvers.lp.forked import run_forked
from solvers.lp.form_model import FormModel
from solvers.lp.portfolio_lp import Undecided
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.expression import TOLERANCE, Expression
from solvers.model.method import Outcome
from solvers.model.problem import Problem
from solvers.model.standard_form import StandardForm
from solvers.model.terms import ALL_TERMS, CONVEX_TERMS
from solvers.reductions.normalization import unit_free

_PRECISION, _DUST = 1e-10, 1e-8
_RESOLVED, _MOST_SOLVES = 0.01, 4  # a deviation under this share of its unit is solved for again
_WIDEST_SPREAD, _FAR = 1e7, 1e4
_MANY_ASSETS = 1000  # from which Clarabel takes seconds between two looks at its clock


@dataclass(frozen=True)
class Variance:
    """The lowest sample variance, against any index. SCIP first chooses holdings and steps."""

    takes: ClassVar = ALL_TERMS

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        region, timed_out = problem.constraints, False
        weights = lowest_variance(problem.relaxed(), budget)
        if region.is_convex:
            return Outcome(weights)
        if region.violation(weights) >= TOLERANCE:  # unlike where nearly all is cash
            weights, timed_out = _by_scip(problem, _deviation(problem, weights), budget)
        convex = problem.within(region.holding_as(weights))
        return Outcome(lowest_variance(convex, budget), timed_out=timed_out)


@dataclass(frozen=True)
class Equal:
    """Equal weights or, if they break a constraint, the nearest that do not."""

    takes: ClassVar = CONVEX_TERMS | {"probabilities"}

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        if problem.violation(equal := plainly_equal(problem)) < _PRECISION:
            return Outcome(equal)
        ones = np.ones(problem.assets)
        return Outcome(_minimize(_Model(problem), np.diag(ones), -equal, ones, budget))


def plainly_equal(problem: Problem) -> Floats:
    """Equal weights, whatever the limits other than that on their sum."""
    total = float(np.clip(1, *problem.constraints.total_weight))
    return np.full(problem.assets, total / problem.assets)


class _Model(FormModel):
    """The constraints and any target. A one after the weights stands for any index."""

    def __init__(self, problem: Problem) -> None:
        targets = problem.limits if problem.max_var is None else ()
        super().__init__(StandardForm(problem.constraints, Expression(), targets))
        index = [] if problem.relative_to is None else [self.one]
        self.first_columns = [*range(self.assets), *index]


def lowest_variance(convex: Problem, budget: Budget) -> Floats:
    if convex.assets < _MANY_ASSETS:
        return _lowest_variance(convex, budget)
    answers: list[Floats] = []
    run_forked(lambda tell: tell(_lowest_variance(convex, budget)), answers.append, budget)
    if not answers:
        raise OutOfTime
    return answers[0]


def _lowest_variance(convex: Problem, budget: Budget) -> Floats:
    """Clarabel's tolerances are absolute, and a far larger asset may have set the problem's unit.

    So while the deviation found is tiny, it solves again with that deviation as the unit.
    """
    model, covariance = _Model(convex), _covariance(convex)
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


def _covariance(problem: Problem) -> Floats:
    """Of the model's first columns. That of a constant one is exactly zero."""
    index, (least, most) = problem.relative_to, problem.constraints.total_weight
    table = problem.returns if index is None else np.column_stack([problem.returns, -index])
    table = table - table[0]
    if index is not None and least == most != 0:
        # The assets bear the index, which would otherwise have to cancel out in the sum.
        table[:, :-1] += table[:, -1:] / most
        table[:, -1] = 0.0
    return np.atleast_2d(np.cov(table, rowvar=False, bias=True, aweights=problem.probabilities))


def _minimize(
    model: _Model, square: Floats, linear: Floats, scales: Floats, budget: Budget
) -> Floats:
    """x @ square @ x / 2 + linear @ x, over the first columns, each counted in its scale."""
    import clarabel

    count, first = len(model.bounds), model.first_columns[: len(scales)]
    all_scales = np.ones(count)
    all_scales[first] = scales
    placing = sparse.csr_array((scales, (range(len(first)), first)), (len(first), count))
    matrix, *sides = model.matrix()
    matrix = sparse.vstack([matrix * all_scales, sparse.eye_array(count)], "csr")
    lower, upper = np.hstack([sides, _bounds_in_scale(np.transpose(model.bounds), all_scales)])
    equal = lower == upper
    capped, floored = ~equal & (upper < np.inf), ~equal & (lower > -np.inf)

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, budget.remaining
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _PRECISION
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.triu(placing.T @ sparse.csr_array(square) @ placing)),
        linear @ placing,
        sparse.csc_matrix(sparse.vstack([matrix[equal], matrix[capped], -matrix[floored]])),
        np.concatenate([upper[equal], upper[capped], -lower[floored]]),
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(capped.sum() + floored.sum())],
        settings,
    ).solve()
    if str(solution.status) == "MaxTime":
        raise OutOfTime
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        raise Undecided(f"Clarabel ended with the status {solution.status}.")
    counts = np.array(solution.x[: model.assets])
    return np.where(np.abs(counts) < _DUST, 0.0, counts * scales[: model.assets])


def _bounds_in_scale(bounds: Floats, scales: Floats) -> Floats:
    """Or a large asset could hedge by a weight that is only within the tolerance of its bound.

    Bounds that are then far away would spoil that tolerance, and are checked afterwards.
    """
    scaled, outward = bounds / scales, np.array([[-1.0], [1.0]])
    return np.where((scales < 1) & (outward * scaled >= _FAR), outward * np.inf, scaled)


def _by_scip(problem: Problem, lowest: float, budget: Budget) -> tuple[Floats, bool]:
    """The weights, and whether time ran out. SCIP approximates each of a sum of squares by itself.

    Its tolerances are absolute too. The unit is `lowest`, the deviation with any holdings.
    """
    model, covariance = _Model(problem), _covariance(problem)
    milp = (loaded := ScipModel(model, Scip(settings="no_aggregation"), budget)).model
    milp.setParams({"nlp/disable": True, "limits/gap": budget.gap})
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
        entries = list(zip(model.first_columns, loadings.tolist(), strict=True))
        milp.addCons(loaded.sum(entries) == factor)
        milp.addCons(factor * factor <= square)
        squares.append(square)
    milp.setObjective(quicksum(squares), "minimize")
    ending, values, _ = loaded.solve_traced(budget.until(0.8))
    if values is None:
        raise OutOfTime
    return values[: problem.assets], ending == "stopped"
