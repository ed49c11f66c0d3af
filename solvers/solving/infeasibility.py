"""Which of the limits cannot be met together, and how far each would have to give."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.expression import Expression
from solvers.model.result import Result, Status
from solvers.model.standard_form import StandardForm

_LEAST_SECONDS, _TIMES_THE_SOLVE = 10.0, 3.0


class Conflict:
    """`form` is known to be infeasible. `solve` is given others that are made from it."""

    def __init__(
        self, form: StandardForm, solve: Callable[[StandardForm, Budget], Result], budget: Budget
    ) -> None:
        self._form, self._solve = form, solve
        seconds = max(_LEAST_SECONDS, _TIMES_THE_SOLVE * budget.elapsed)
        self._budget = budget.part(min(seconds, budget.remaining))

    def in_words(self) -> str:
        members = self._members()
        *others, last = map(self._name, members)
        text = f"{last} cannot be met within the constraints"
        if others:
            text = f"{', '.join(others)} and {last} cannot be met together"
        advice = (self._advice(at, members, len(members) - done) for done, at in enumerate(members))
        return " ".join([f"{text}.", *filter(None, advice)])

    def _members(self) -> list[int]:
        """A deletion filter. A limit stays unless the others are proved infeasible without it."""
        members = list(range(len(self._form.limits)))
        # All VaRs at once first: without them it takes only LPs.
        of_vars = [at for at in members if self._form.limits[at].expression.is_var]
        trials = [of_vars] * (len(of_vars) > 1) + [[at] for at in reversed(members)]
        for done, left_out in enumerate(trials):
            others = [at for at in members if at not in left_out]
            if others and others != members:
                to_come = sum(own[0] in members for own in trials[done:]) + len(members)
                result = self._best(Expression(), others, 1 / to_come)
                members = others if result.status == Status.INFEASIBLE else members
        return members

    def _advice(self, at: int, members: list[int], left: int) -> str | None:
        """Beside all other limits; or beside those of this conflict, if there is another."""
        expression, everyone = self._form.limits[at].expression, list(range(len(self._form.limits)))
        for beside in (everyone, members)[: 1 + (members != everyone)]:
            result = self._best(expression, [other for other in beside if other != at], 1 / left)
            if result.objective is not None:
                rest = "" if beside is everyone else ", though other limits then still conflict"
                return f"For limit {at + 1}, {_attainable(expression, result.objective)}{rest}."
        return None

    def _best(self, objective: Expression, limits: Sequence[int], share: float) -> Result:
        chosen = tuple(self._form.limits[at] for at in limits)
        form = replace(self._form, objective=objective, limits=chosen)
        with suppress(ProblemError, OutOfTime):
            self._budget.check()
            return self._solve(form, self._budget.part(share * self._budget.remaining))
        return Result(Status.NOT_FOUND)

    def _name(self, at: int) -> str:
        expression, floor, name = self._form.limits[at]
        relation = "<=" if expression.sign < 0 else ">="
        return f"limit {at + 1} ({name} {relation} {expression.as_stated(floor):.6g})"


def _attainable(expression: Expression, value: float) -> str:
    """Rounded so that it can be met as it is printed."""
    is_cap = expression.sign < 0
    level = float(Context(6, ROUND_CEILING if is_cap else ROUND_FLOOR).create_decimal(value))
    return f"the {'lowest' if is_cap else 'highest'} level found that can be met is {level:.6g}"
