"""A standard form as columns and rows, but for the rows of its scenarios."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from solvers.lp.big_m import big_m
from solvers.lp.weight_model import Entries, Row, WeightModel, entries_of
from solvers.model.expression import Expression
from solvers.model.standard_form import StandardForm


class FormModel(WeightModel):
    """Each risk is a column, its *level*, which scenarios' rows must keep at most its value.

    Attributes:
        levels: By the numbers of `form.risks`.
        limit_rows: Of the limits in force.
    """

    def __init__(self, form: StandardForm) -> None:
        super().__init__(form.constraints)
        self.form = form
        self.levels = {
            number: self.add_column(-np.inf, big_m(risk, self.region), risk.value)
            for number, risk in form.risks.items()
        }
        self.objective, constant = self._linear(0, form.objective)
        if constant:  # a solver's relative gap must see it
            self.objective.append((self.one, constant))
        self.limit_rows: list[int] = []
        for number, (expression, floor, _) in enumerate(form.limits_in_force, 1):
            entries, constant = self._linear(number, expression)
            self.limit_rows.append(len(self.rows))
            self.rows.append(Row(entries, floor - constant))

    @cached_property
    def one(self) -> int:
        """A column that is fixed at one."""
        return self.add_column(1.0, 1.0, lambda _: 1.0)

    def _linear(self, number: int, expression: Expression) -> tuple[Entries, float]:
        means, constant = expression.means, expression.constant
        summed = defaultdict(float, [] if means is None else entries_of(means))
        if expression.risk:
            summed[self.levels[number]] = 1.0
        for cost in expression.costs:
            entries, fixed = self.distance(cost.centre, cost.rates)
            constant -= fixed
            for column, price in entries:
                summed[column] -= price
        return list(summed.items()), constant
