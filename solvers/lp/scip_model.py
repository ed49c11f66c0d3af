"""A model loaded into SCIP."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscipopt.scip import Expr, ExprCons, Term

from solvers.lp import scip
from solvers.lp.weight_model import Entries, Row, WeightModel, rows_of
from solvers.model.arrays import Floats
from solvers.model.budget import Budget

_ROWS_AT_ONCE = 1000


class ScipModel:
    def __init__(self, linear: WeightModel, settings: scip.Scip, budget: Budget) -> None:
        self._budget = budget
        with budget.phase("build"):
            self.model = settings.new_model()
            self.columns = self._add_columns(linear)
            self._terms = [Term(column) for column in self.columns]
            self.model.setObjective(self.sum(linear.objective), "maximize")
            self._add(linear.rows, lazy=False)
            for matrix, floors in linear.scenario_rows:
                for first in range(0, len(floors), _ROWS_AT_ONCE):
                    budget.check()
                    part = slice(first, first + _ROWS_AT_ONCE)
                    self._add(rows_of(matrix[part], floors[part]), settings.lazy_rows)

    def sum(self, entries: Entries) -> Any:
        # Many times faster than summing products term by term.
        return Expr({self._terms[at]: coefficient for at, coefficient in entries})

    def start_from(self, values: Floats) -> None:
        solution = self.model.createSol()
        for column, value in zip(self.columns, values.tolist(), strict=True):
            self.model.setSolVal(solution, column, value)
        self.model.addSol(solution)

    def solve(self, seconds: float | None = None) -> str:
        """For these seconds, or all that are left. Returns how it ended, as `scip.ending` does."""
        budget = self._budget
        with budget.phase("milp"):
            status = scip.optimize(
                self.model, budget.remaining if seconds is None else seconds, budget
            )
        budget.counts["nodes"] += self.model.getNTotalNodes()
        return scip.ending(status)

    def values(self) -> Floats | None:
        """Of all columns, in the best solution."""
        if not self.model.getNSols():
            return None
        return np.array([self.model.getVal(column) for column in self.columns])

    def ceiling(self) -> float | None:
        bound = self.model.getDualbound()
        return None if self.model.isInfinity(abs(bound)) else float(bound)

    def _add_columns(self, linear: WeightModel) -> list[Any]:
        kinds = {at: "B" if linear.bounds[at] == (0, 1) else "I" for at in linear.integers}
        return [
            self.model.addVar(lb=lower, ub=upper, vtype=kinds.get(at, "C"))
            for at, (lower, upper) in enumerate(linear.bounds)
        ]

    def _add(self, rows: Iterable[Row], lazy: bool) -> None:
        for entries, *sides in rows:
            lower, upper = (side if abs(side) < np.inf else None for side in sides)
            row = ExprCons(self.sum(entries), lower, upper)
            self.model.addCons(row, initial=not lazy, propagate=not lazy, removable=lazy)
