"""Blocked cross-validation: each stretch of rows, under a portfolio fitted on all the others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.lp.attainable import highest_mean_weights, why_unattainable
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.method import Method
from solvers.model.problem import Problem
from solvers.model.result import Result, Status
from solvers.solving.solve import solve
from solvers.tight.method import Tight, Unproved
from solvers.tight.recorded import can_record


class Unseen(NamedTuple):
    outcomes: Floats  # by scenario, net of any index but before costs
    timed_out: bool


def cross_validate(
    problem: Problem,
    method: Method,
    folds: int,
    budget: Budget,
    order: Indices | None = None,
    overlap: int = 0,
    must_finish: bool = False,
) -> Unseen:
    """Each fold is a stretch of the rows, taken in `order` if one is given.

    A fit does not see the `overlap` rows on either side of its fold, which share days with it.
    The folds share the budget's time. `tight` only searches: their proofs would be of no use.
    With `must_finish`, the first fit that runs out of time raises a `ProblemError`.
    """
    if problem.scenarios < folds:
        raise ProblemError(f"{folds} folds need as many rows, and there are {problem.scenarios}.")
    if isinstance(method, Tight) and can_record(method):
        method = Unproved(method)
    rows = np.arange(problem.scenarios) if order is None else order
    outcomes, timed_out = np.zeros(problem.scenarios), False
    for done, fold in enumerate(np.array_split(rows, folds)):
        seconds = budget.remaining / (folds - done)
        hidden = np.arange(fold[0] - overlap, fold[-1] + overlap + 1) if overlap else fold
        if not len(seen := rows[~np.isin(rows, hidden, kind="table")]):
            raise ProblemError(f"{problem.scenarios} overlapping rows are too few for folds.")
        result = _fit(_on(problem, seen), method, budget, seconds)
        if result.weights is None:
            raise ProblemError("one of its fits found no admissible portfolio in time.")
        timed_out |= result.status == Status.TIME_LIMIT
        if timed_out and must_finish:
            raise ProblemError("its fits need a higher time_limit.")
        outcomes[fold] = problem.outcomes(result.weights)[fold] + problem.cost(result.weights)
    return Unseen(outcomes, timed_out)


def order_by_content(problem: Problem) -> Indices:
    """A shuffle that gives the same scenarios in the same order, however they were listed."""
    columns = [problem.relative_to, problem.probabilities, *problem.returns.T]
    keys = [column for column in columns if column is not None]
    ranked = np.argsort(keys[-1], kind="stable")
    if not np.diff(keys[-1][ranked]).all():  # without ties, the last key alone decides
        ranked = np.lexsort(keys)
    return np.random.default_rng(0).permutation(ranked)


def _fit(problem: Problem, method: Method, budget: Budget, seconds: float) -> Result:
    """A target or a cap that these rows put out of reach is met as nearly as they allow."""
    if why_unattainable(problem, budget)[0]:
        try:
            return Result(Status.FEASIBLE, highest_mean_weights(problem, budget))
        except OutOfTime as late:
            return Result(Status.TIME_LIMIT, late.best)
    result = solve(problem, method, budget.part(seconds))
    if result.weights is not None:
        return result
    safest = solve(problem.asking(problem.min_return), method, budget.part(seconds))
    return safest if result.seconds < seconds else replace(safest, status=Status.TIME_LIMIT)


def _on(problem: Problem, rows: Indices) -> Problem:
    """Sample means are taken again, or they would have seen the fold."""
    rest = problem.risk.on(rows)
    if (chances := rest.probabilities) is not None:
        rest = replace(rest, probabilities=chances / chances.sum() if chances.any() else None)
    means = problem.means
    if np.array_equal(means, np.average(problem.returns, axis=0, weights=problem.probabilities)):
        means = np.average(rest.table, axis=0, weights=rest.probabilities)
    index_mean = float(np.average(rest.offsets, weights=rest.probabilities))
    return (
        problem.with_quantile(risk=rest).with_mean(means=means, constant=-index_mean).with_units()
    )
