"""Checked results: the only place where a status is decided."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from pathlib import Path

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.lots import lots_of, problem_in_lots
from solvers.model.method import Method, Outcome, maximizes_return, obstacle, unheeded
from solvers.model.patience import NONE_IN_TIME, each_side_solve_within
from solvers.model.problem import TOLERANCE, Problem
from solvers.model.trace import Point, Trace

_WIDEST_SCALE = 1e4
_OUT_OF_SCALE = (
    "some returns are so much larger than this portfolio's usual ones that the solver cannot "
    "resolve it; give all assets and rows in one unit, or leave those out."
)


class Status(StrEnum):
    """How a solve ended. Each compares equal to its name in lower case.

    Attributes:
        CERTIFIED: The bound proves the gap that was asked for.
        FEASIBLE: There is a portfolio, but not that proof.
        TIME_LIMIT: Time ran out. The result has the best portfolio and bound so far.
        INFEASIBLE: No portfolio meets the target or the cap, and `message` says what can be met.
    """

    CERTIFIED = "certified"
    FEASIBLE = "feasible"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"


class FalseClaim(RuntimeError):
    """A method's portfolio or bound failed the check."""


@dataclass(frozen=True, eq=False)
class Result:
    """A portfolio and what is proved about it, in the unit of the returns.

    Attributes:
        status: `certified`, `feasible`, `time_limit` or `infeasible`.
        weights: The portfolio, checked against the constraints; None if none was found.
        asset_names: In the order of the weights.
        value_at_risk: Recomputed from the weights, net of costs and any index. A loss is positive.
        expected_return: The mean return, net likewise.
        contributions: Each asset's part of the VaR, estimated from the scenarios near it. They
            add up to the VaR, less the part of any `relative_to`. A negative one marks a hedge.
        bound: No portfolio has a lower VaR or, from `maximize_return`, a higher mean. None if
            nothing is proved.
        gap: The distance to the bound, as a share of the objective.
        message: Why there is no portfolio or no proof.
        turnover: The sum of the absolute changes from `previous`, if that or `costs` was given.
        cost: What those trades cost.
        certificate: The path of the proof, if one was written.
        seconds: The time that it took.
        phases: The seconds of each part.
        counts: Nodes and iterations.
        trace: The points (seconds, value, bound) at which the objective or the bound improved.
    """

    status: Status
    weights: Floats | None = None
    value_at_risk: float | None = None
    expected_return: float | None = None
    bound: float | None = None
    gap: float | None = None
    message: str | None = None
    asset_names: tuple[str, ...] = ()
    seconds: float = 0.0
    phases: dict[str, float] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    certificate: Path | None = None
    turnover: float | None = None
    cost: float | None = None
    trace: tuple[Point, ...] = field(default=(), repr=False)
    contributions: Floats | None = None


def solve(problem: Problem, method: Method, budget: Budget) -> Result:
    """Run a method, and believe nothing of its answer that can be recomputed."""
    if lots_of(problem.constraints) is not None:
        with amending_interrupt(partial(out_of_lots, problem)):
            return out_of_lots(problem, solve(problem_in_lots(problem), method, budget))
    if problem.max_var is not None and not maximizes_return(method):
        raise ProblemError(
            f"{type(method).__name__} cannot maximise the return under a VaR cap; "
            "use tight, milp or highs."
        )
    if terms := unheeded(method, problem.terms):
        raise ProblemError(
            f"{type(method).__name__} cannot take {terms}; use tight, milp or highs."
        )
    if reason := obstacle(method, problem):
        raise ProblemError(f"{reason}.")
    with budget.in_force():
        if reason := known_to_be_unattainable(problem):
            result = Result(Status.INFEASIBLE, message=reason)
        else:
            with _blaming_the_scale(problem):
                result = _run(problem, method, budget)
    return _with_effort(budget, result)


def _leave_on(interrupt: KeyboardInterrupt, result: Result | None) -> None:
    """Whoever catches Ctrl-C finds this in its attribute `result`."""
    vars(interrupt)["result"] = result


@contextmanager
def leaving_on_interrupt(result: Result | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        _leave_on(interrupt, result)
        raise


@contextmanager
def amending_interrupt(amended: Callable[[Result], Result]) -> Iterator[None]:
    """Ctrl-C leaves this block with its result amended, or with None for one."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        result = getattr(interrupt, "result", None)
        _leave_on(interrupt, result and amended(result))
        raise


def known_to_be_unattainable(problem: Problem) -> str | None:
    """Why no portfolio reaches the return target, if that was found out in time."""
    try:
        return problem.unattainable()
    except OutOfTime:
        return None


def plainly_unattainable(problem: Problem) -> str | None:
    """Likewise, but within moments: for a check ahead of the solve, which would search again."""
    with each_side_solve_within(0):
        return known_to_be_unattainable(problem)


def out_of_lots(problem: Problem, result: Result) -> Result:
    """From a result of `problem_in_lots(problem)`."""
    if (lots := lots_of(problem.constraints)) is None or result.weights is None:
        return result
    return _with_trades(problem, replace(result, weights=result.weights * lots))


def _run(problem: Problem, method: Method, budget: Budget) -> Result:
    trace = Trace(maximizes=problem.max_var is not None)
    try:
        with budget.about(problem, trace):
            outcome = method.solve(problem, budget)
    except OutOfTime:
        outcome = Outcome(timed_out=True)
    except KeyboardInterrupt as interrupt:
        _leave_on(interrupt, _best_so_far(problem, trace, budget))
        raise
    return _checked(problem, _without_doubtful_bound(problem, method, outcome), trace, budget)


def _best_so_far(problem: Problem, trace: Trace, budget: Budget) -> Result | None:
    """Without a bound: only a method that ends can tell whether those on its way hold."""
    if trace.weights is None:
        return None
    outcome = Outcome(trace.weights, timed_out=True, message="the solve was interrupted.")
    try:
        return _with_effort(budget, _checked(problem, outcome, trace, budget))
    except (FalseClaim, ProblemError):  # which must not take the interrupt's place
        return None


def _with_effort(budget: Budget, result: Result) -> Result:
    return replace(
        result, seconds=budget.elapsed, phases=dict(budget.phases), counts=dict(budget.counts)
    )


def _checked(problem: Problem, outcome: Outcome, trace: Trace, budget: Budget) -> Result:
    result = _judge(problem, outcome, budget.gap)
    value = result.value_at_risk if problem.max_var is None else result.expected_return
    points = trace.ending_in(Point(budget.elapsed, value, result.bound))
    result = replace(result, message=result.message or outcome.message, trace=points)
    return _with_trades(problem, result)


@contextmanager
def _blaming_the_scale(problem: Problem) -> Iterator[None]:
    """A solver's failure, where the assets' sizes lie too far apart, is the input's to mend."""
    try:
        yield
    except Exception as error:
        sizes = problem.asset_sizes
        is_a_solvers = isinstance(error, RuntimeError) or type(error) is Exception  # as SCIP's are
        if not is_a_solvers or sizes.max() < _WIDEST_SCALE * sizes[sizes > 0].min(initial=np.inf):
            raise
        raise ProblemError(f"{str(error).rstrip('.')}: {_OUT_OF_SCALE}") from error


def _without_doubtful_bound(problem: Problem, method: Method, outcome: Outcome) -> Outcome:
    """A method that charges the mean with the whole cost has bounded another problem."""
    mean_matters = problem.min_return is not None or problem.max_var is not None
    unaware = problem.spreads_costs and unheeded(method, ["holding_period"])
    if mean_matters and unaware and isinstance(outcome, Outcome) and outcome.bound is not None:
        return replace(outcome, bound=None, message="the method does not take holding_period")
    return outcome


def _judge(problem: Problem, outcome: Outcome, gap: float) -> Result:
    if not isinstance(outcome, Outcome):
        raise FalseClaim(f"a method must return a solvers.Outcome, not {type(outcome).__name__}.")
    if outcome.infeasible:
        return _infeasible(problem, outcome)
    bound = float(outcome.bound) if outcome.bound is not None else None
    if bound is not None and not np.isfinite(bound):
        bound = None
    if outcome.weights is not None:
        weights = _admissible(problem, outcome.weights)
    elif not outcome.timed_out:
        raise FalseClaim("the method ended with neither a portfolio nor a proof that none exists.")
    elif problem.max_var is None:
        try:
            weights = _admissible(problem, problem.plain_portfolio())
        except OutOfTime:
            return Result(Status.TIME_LIMIT, bound=bound, message=NONE_IN_TIME)
    else:
        return Result(Status.TIME_LIMIT, bound=bound)

    var, mean = 0.0 - problem.quantile(weights), problem.mean(weights)
    if problem.max_var is not None and var > problem.max_var + TOLERANCE * problem.unit:
        raise FalseClaim(f"the portfolio's VaR, {var}, is above the cap of {problem.max_var}.")
    _refuse_a_miss_out_of_scale(problem, weights, var, mean)
    status = Status.TIME_LIMIT if outcome.timed_out else Status.FEASIBLE
    if bound is None:
        return Result(status, weights, var, mean)

    value, distance = (var, var - bound) if problem.max_var is None else (mean, bound - mean)
    if distance < -10 * problem.allowance(value, TOLERANCE):
        raise FalseClaim(f"the method's own portfolio, at {value}, beats its bound of {bound}.")
    if distance < 0:
        bound, distance = value, 0.0
    tolerance, message = TOLERANCE * problem.objective_unit, None
    is_fine = gap * abs(value) < tolerance
    if (
        is_fine
        and (own := _own_tolerance(problem, weights, problem.max_var is not None)) < tolerance
    ):
        # No method resolves less than the problem's tolerance, which here is too much to pass.
        distance, tolerance, message = max(distance, tolerance), own, _OUT_OF_SCALE
        bound = (
            min(bound, var - distance) if problem.max_var is None else max(bound, mean + distance)
        )
    if distance <= max(gap * abs(value), tolerance):
        status = Status.CERTIFIED
    proved = _relative_gap(value, distance, gap, tolerance)
    return Result(status, weights, var, mean, bound, proved, message)


def _own_tolerance(problem: Problem, weights: Floats, of_the_mean: bool) -> float:
    """What the tolerance may be at most, however large the assets that this portfolio lacks."""
    return 100 * TOLERANCE * problem.size_at(weights, of_the_mean)


def _refuse_a_miss_out_of_scale(problem: Problem, weights: Floats, var: float, mean: float) -> None:
    rows, floors = problem.constraints.rows, problem.constraints.floors
    sizes = np.abs(rows)
    smallest = np.where(sizes > 0, sizes, 1.0).min(axis=1)
    terms = sizes @ np.abs(weights) + np.abs(floors) + smallest
    if (floors - rows @ weights > 10 * TOLERANCE * terms).any():
        raise ProblemError(
            "the best portfolio found misses a linear limit whose coefficients lie too far apart "
            "for the solver to resolve; make the huge ones smaller, or bound those assets instead."
        )
    over = 0.0 if problem.max_var is None else var - problem.max_var
    under = 0.0 if problem.min_return is None else problem.min_return - mean
    if max(over, under) > 0 and max(over, under) > _own_tolerance(problem, weights, under > 0):
        missed = "cap" if over > 0 else "target"
        raise ProblemError(f"the best portfolio found misses the {missed}: {_OUT_OF_SCALE}")


def _with_trades(problem: Problem, result: Result) -> Result:
    weights, region = result.weights, problem.constraints
    if weights is None or (region.previous is None and problem.costs is None):
        return result
    turnover = float(np.abs(weights - region.start).sum())
    return replace(result, turnover=turnover, cost=problem.cost(weights))


def _relative_gap(value: float, distance: float, requested: float, floor: float) -> float:
    """The distance as a share of the value; about zero, of the size that the tolerance implies."""
    if abs(value) > 100 * floor:
        return distance / abs(value)
    return distance / max(abs(value), floor / (requested or 1.0))


def _infeasible(problem: Problem, outcome: Outcome) -> Result:
    if problem.max_var is None:
        raise FalseClaim("the method calls a problem infeasible that has admissible portfolios.")
    message = f"no portfolio within these bounds has a VaR of at most {problem.max_var:.6g}"
    if outcome.lowest_var_seen is not None:
        message += f"; the lowest found is {outcome.lowest_var_seen:.6g}"
    return Result(Status.INFEASIBLE, message=message + ".")


def _admissible(problem: Problem, claimed: Floats) -> Floats:
    weights, region = np.asarray(claimed, dtype=float), problem.region
    if weights.shape != (problem.assets,) or not np.isfinite(weights).all():
        raise FalseClaim(f"the portfolio is not {problem.assets} finite weights.")
    if (violation := problem.violation(weights)) > TOLERANCE:
        raise FalseClaim(f"the portfolio breaks a constraint by {violation:.3g}.")
    tidy = region.clipped(weights)
    # Beside a huge mean, even a rounding error in its weight can be what meets the target.
    if (violation := problem.violation(tidy)) > problem.assets * TOLERANCE:
        raise FalseClaim(f"once in bounds, the portfolio breaks a constraint by {violation:.3g}.")
    return tidy
