"""The LP that remains of the MILP when y is fixed."""

import numpy as np

from solvers.lp.big_m import big_m
from solvers.lp.form_model import FormModel
from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.weight_model import Row, entries_of
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget
from solvers.model.problem import Problem


class FixedTailLP:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        model = FormModel(problem)
        self._lp, level = PortfolioLP(model, budget), (model.levels[0], -1.0)
        self._big_m, self._floors = big_m(problem.risk, problem.region), problem.risk.offsets
        rows = zip(map(entries_of, problem.returns), self._floors.tolist(), strict=True)
        self._rows = np.array(self._lp.add_rows(Row([*row, level], floor) for row, floor in rows))
        self._dropped = np.empty(0, dtype=np.int64)

    def solve(self, dropped: Indices) -> Floats | None:
        for scenarios, relief in ((self._dropped, 0.0), (dropped, self._big_m)):
            for row, floor in zip(self._rows[scenarios], self._floors[scenarios], strict=True):
                self._lp.set_sides(row, floor - relief)
        self._dropped = dropped
        return self._lp.solve()

    def priced(self) -> Indices:
        """The scenarios with a positive shadow price."""
        return np.flatnonzero(self._lp.shadow_prices()[self._rows] > 1e-9)
