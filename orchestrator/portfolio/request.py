"""What one portfolio's command was asked, and its goals as they are shown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import pandas as pd

from orchestrator.config.schema import Config
from orchestrator.config.statement import Goal, MeasureConfig
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import Period
from orchestrator.instances.goals import title
from orchestrator.instances.grid import Grid
from orchestrator.instances.sources import Cut
from orchestrator.portfolio.shares import Quotes
from orchestrator.portfolio.timetable import Timetable
from orchestrator.store.tasks import Task
from solvers import Problem
from solvers.inputs.assets import Assets
from solvers.model.arrays import Floats
from solvers.model.expression import Expression
from solvers.model.standard_form import StandardForm


class ShownGoal(NamedTuple):
    """What is shown is `sign` times the expression's gain: -1 for a loss, and else 1."""

    name: str
    meaning: str
    goal: Goal
    expression: Expression
    sign: float

    def value(self, weights: Floats) -> float:
        return self.sign * self.expression.value(weights) + 0.0

    def restated(self, stated: float) -> float:
        """From a figure as the results have it, or back."""
        return self.sign * self.expression.sign * stated + 0.0

    @property
    def measure(self) -> Literal["weight", "return", "number"]:
        own = self.goal.measure
        if own.alpha is not None or own.is_mean or own.is_cost:
            return "return"
        return "weight" if own.of == "weight" else "number"


@dataclass(frozen=True, eq=False)
class Request:
    """`notes` is what the user was told about the input."""

    config: Config
    task: Task
    grid: Grid
    data: Panel
    held_out: pd.DataFrame
    quotes: Quotes | None
    notes: list[str]
    timetable: Timetable

    @property
    def form(self) -> StandardForm:
        return self.task.instance.form

    @property
    def problem(self) -> Problem:
        """The form, if that has one VaR and one mean. Else it has the main ones, before costs."""
        return self.task.instance.problem

    @property
    def names(self) -> list[str]:
        return self.task.instance.block.names

    @cached_property
    def cut(self) -> Cut:
        block = self.task.instance.block
        return Cut(self.grid.source, block.rows, block.columns, self.config.half_life)

    @cached_property
    def costs(self) -> Floats:
        """Of trading a weight of one in each asset."""
        given = self.grid.options(self.grid.limits)["costs"]
        return Assets(self.grid.names).sizes("costs", given or 0)[self.task.instance.block.columns]

    @property
    def period(self) -> Period:
        """A mean in money is not worked up to a year, unless the user has said what a year is."""
        if self.data.overlap > 1:
            return Period("row")
        is_yearly = self.data.unit != "money" or self.data.periods_per_year
        return self.data.period if is_yearly else self.data.period._replace(per_year=None)

    @cached_property
    def goals(self) -> list[ShownGoal]:
        """The objective and the limits, if the page is to explain them."""
        if not self.config.has_terms:
            return []
        expressions, shown = self.form.expressions, []
        for goal, own in zip(
            self.config.goals or map(_goal_of, expressions), expressions, strict=True
        ):
            is_level = self.cannot_lose(own if own.risk else self.problem.net_quantile)
            is_level &= not goal.measure.from_mean
            sign = 1.0 if is_level and own.risk else own.sign
            name = title(goal.measure, self.data, is_level)
            meaning = title(replace(goal.measure, name=None), self.data, is_level)
            shown.append(ShownGoal(name, meaning * (meaning != name), goal, own, sign))
        return shown

    def cannot_lose(self, expression: Expression) -> bool:
        """As with the output of wind farms. Its quantile is then a level that is reached."""
        if (risk := expression.risk) is None or self.form.constraints.lower.min() < 0:
            return False
        return bool(risk.table.min() >= 0 < risk.table.max() and risk.offsets.max() <= 0)


def _goal_of(expression: Expression) -> Goal:
    """One of the two that a problem has without `objective` and `limits`."""
    risk = expression.risk
    measure = MeasureConfig(var=risk.alpha) if risk else MeasureConfig(of="mean")
    return Goal("", measure, int(expression.sign), [])
