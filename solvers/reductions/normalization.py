"""Each expression divided by its unit, so that solvers' tolerances fit any unit of the user's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, wraps
from typing import Any, Generic, TypeVar, cast

from solvers.model.arrays import divided
from solvers.model.budget import Budget
from solvers.model.expression import Expression, Limit
from solvers.model.method import Outcome
from solvers.model.standard_form import StandardForm

Form = TypeVar("Form", bound=StandardForm)
Solve = TypeVar("Solve", bound=Callable[[Any, Any, Budget], Outcome])


@dataclass(frozen=True)
class Normalization(Generic[Form]):
    original: Form

    def apply(self) -> Form:
        limits = tuple(
            Limit(_normalized(expression), floor / expression.unit, name)
            for expression, floor, name in self.original.limits
        )
        return replace(self.original, objective=_normalized(self.original.objective), limits=limits)

    def invert(self, outcome: Outcome) -> Outcome:
        bound, seen = outcome.bound, outcome.lowest_var_seen
        return replace(
            outcome,
            bound=bound and bound * self.original.objective.unit,
            lowest_var_seen=seen and seen * self.original.limits[0].expression.unit,
        )


def _normalized(expression: Expression) -> Expression:
    unit = expression.unit
    own = expression.restated(partial(divided, unit=unit), lambda weights: weights)
    if (risk := own.risk) and risk.relative_to is not None:
        risk = replace(risk, relative_to=risk.relative_to / unit)
    return replace(own, risk=risk, constant=own.constant / unit, unit=1.0)


def unit_free(solve: Solve) -> Solve:
    """Let a method see the problem normalised."""

    @wraps(solve)
    def in_users_unit(self: object, problem: StandardForm, budget: Budget) -> Outcome:
        normalization = Normalization(problem)
        normalized = normalization.apply()
        # A user's method may call on ours for another problem, whose values are not for its trace.
        trace = budget.trace if problem is budget.subject else None
        with budget.about(normalized, trace, problem.objective.unit):
            return normalization.invert(solve(self, normalized, budget))

    return cast(Solve, in_users_unit)
