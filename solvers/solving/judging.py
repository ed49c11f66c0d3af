"""The only place where a status is decided. It believes nothing that can be recomputed."""

from dataclasses import replace

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError
from solvers.model.expression import TOLERANCE, Expression
from solvers.model.method import Outcome
from solvers.model.problem import Problem
from solvers.model.result import Result, Status
from solvers.model.standard_form import StandardForm

OUT_OF_SCALE = (
    "this portfolio is so small beside the bounds, or beside some returns, that the solver cannot "
    "resolve it; narrow the bounds, count the weights in a unit that makes them about one, give "
    "all assets and rows in one unit, or leave huge ones out."
)


class FalseClaim(RuntimeError):
    """A method's portfolio or bound failed the check."""


def judge(form: StandardForm, outcome: Outcome, gap: float) -> Result:
    if outcome.infeasible:
        return _infeasible(form, outcome)
    has_bound = outcome.bound is not None and np.isfinite(outcome.bound)
    bound = float(outcome.bound or 0.0) if has_bound else None
    if outcome.weights is None:
        if not (outcome.timed_out or outcome.gave_up):
            raise FalseClaim(
                "the method ended with neither a portfolio nor a proof that none exists."
            )
        status = Status.TIME_LIMIT if outcome.timed_out else Status.NOT_FOUND
        return Result(status, bound=bound, message=outcome.message)

    weights = _admissible(form, outcome.weights)
    _refuse_a_miss_out_of_scale(form, weights)
    result = Result(
        Status.TIME_LIMIT if outcome.timed_out else Status.FEASIBLE,
        weights,
        objective=form.objective.as_stated(form.objective.value(weights)),
        message=outcome.message,
    )
    if isinstance(form, Problem):
        var = result.objective if form.max_var is None else 0.0 - form.quantile(weights)
        result = replace(result, value_at_risk=var, expected_return=form.mean(weights))
    return result if bound is None else _with_bound(form, result, bound, gap)


def _with_bound(form: StandardForm, result: Result, bound: float, gap: float) -> Result:
    objective, value = form.objective, result.objective
    assert value is not None and result.weights is not None
    distance, tolerance = objective.sign * (bound - value), TOLERANCE * objective.unit
    if distance < -10 * max(TOLERANCE * abs(value), tolerance):
        raise FalseClaim(f"the method's own portfolio, at {value}, beats its bound of {bound}.")
    if distance < 0:
        bound, distance = value, 0.0
    is_fine = gap * abs(value) < tolerance
    if is_fine and (own := _own_tolerance(form, result.weights, objective)) < tolerance:
        # No method resolves less than the problem's tolerance, which here is too much to pass.
        if distance < tolerance:
            bound, distance = value + objective.sign * tolerance, tolerance
        result, tolerance = replace(result, message=OUT_OF_SCALE), own
    if distance <= max(gap * abs(value), tolerance):
        result = replace(result, status=Status.CERTIFIED)
    return replace(result, bound=bound, gap=_relative_gap(value, distance, gap, tolerance))


def _own_tolerance(form: StandardForm, weights: Floats, expression: Expression) -> float:
    """What the tolerance may be at most, however large the assets that this portfolio lacks."""
    return 100 * TOLERANCE * form.size_at(weights, expression)


def _relative_gap(value: float, distance: float, requested: float, floor: float) -> float:
    """The distance as a share of the value; about zero, of the size that the tolerance implies."""
    if abs(value) > 100 * floor:
        return distance / abs(value)
    return distance / max(abs(value), floor / (requested or 1.0))


def _admissible(form: StandardForm, claimed: Floats) -> Floats:
    weights = np.asarray(claimed, dtype=float)
    if weights.shape != (form.assets,) or not np.isfinite(weights).all():
        raise FalseClaim(f"the portfolio is not {form.assets} finite weights.")
    if (violation := form.violation(weights)) > TOLERANCE:
        raise FalseClaim(f"the portfolio breaks a constraint by {violation:.3g}.")
    tidy = form.constraints.clipped(weights)
    # Beside a huge mean, even a rounding error in its weight can be what meets the target.
    if (violation := form.violation(tidy)) > form.assets * TOLERANCE:
        raise FalseClaim(f"once in bounds, the portfolio breaks a constraint by {violation:.3g}.")
    return tidy


def _refuse_a_miss_out_of_scale(form: StandardForm, weights: Floats) -> None:
    rows, floors = form.constraints.rows, form.constraints.floors
    sizes = np.abs(rows)
    smallest = np.where(sizes > 0, sizes, 1.0).min(axis=1)
    terms = sizes @ np.abs(weights) + np.abs(floors) + smallest
    if (floors - rows @ weights > 10 * TOLERANCE * terms).any():
        raise ProblemError(
            "the best portfolio found misses a linear limit whose coefficients lie too far apart "
            "for the solver to resolve; make the huge ones smaller, or bound those assets instead."
        )
    for expression, floor, name in form.limits_in_force:
        miss = floor - expression.value(weights)
        if expression.risk and miss > TOLERANCE * expression.unit:
            raise FalseClaim(f"the portfolio's {name} is above the cap, by {miss:.3g}.")
        if miss > 0 and miss > _own_tolerance(form, weights, expression):
            missed = "cap" if expression.sign < 0 else "target"
            raise ProblemError(f"the best portfolio found misses the {missed}: {OUT_OF_SCALE}")


def _infeasible(form: StandardForm, outcome: Outcome) -> Result:
    if not isinstance(form, Problem):
        return Result(Status.INFEASIBLE, message="no portfolio meets all the limits.")
    if form.max_var is None:
        raise FalseClaim("the method calls a problem infeasible that has admissible portfolios.")
    within = "bounds" if form.constraints.is_convex else "bounds, steps and limits on holdings"
    message = f"no portfolio within these {within} has a VaR of at most {form.max_var:.6g}"
    if outcome.lowest_var_seen is not None:
        message += f"; the lowest found is {outcome.lowest_var_seen:.6g}"
    return Result(Status.INFEASIBLE, message=message + ".")
