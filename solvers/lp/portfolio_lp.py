"""Warm-started linear programs over portfolio weights, on SCIP's LP interface."""

import math
from collections.abc import Iterable

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from solvers.lp.weight_model import Row, WeightModel
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime

_WALL_CLOCK = 2  # the default counts the CPU time of every thread in the process


class Undecided(RuntimeError):
    """Numerical trouble, which says nothing about feasibility."""


class PortfolioLP:
    """Maximises over a model, with its integers relaxed. Callers may add more rows.

    To switch a row off, move its side out of reach: SoPlex fails on a row made free.

    Attributes:
        values: Of all columns, at the last optimum.
    """

    def __init__(self, model: WeightModel, budget: Budget | None = None) -> None:
        self._lp = LP(sense="maximize")
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, 1e-9)
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, 1e-9)
        self._lp.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        self._budget = budget or Budget()
        self._model, self.values = model, np.zeros(0)
        for lower, upper in model.bounds:
            self._budget.check()
            self._lp.addCol([], lb=self._finite(lower), ub=self._finite(upper))
        self.set_objective(model.objective)
        self.add_rows(model.rows)

    def add_rows(self, rows: Iterable[Row]) -> range:
        """Returns their numbers."""
        first = self._lp.nrows()
        for entries, lower, upper in rows:
            self._budget.check()
            self._lp.addRow(entries, self._finite(lower), self._finite(upper))
        return range(first, self._lp.nrows())

    def fix_integers(self, values: Floats) -> None:
        for column in self._model.integers:
            self._lp.chgBound(column, round(values[column]), round(values[column]))

    def set_sides(self, row: int, lower: float, upper: float = np.inf) -> None:
        self._lp.chgSide(row, lower, self._finite(upper))

    def set_objective(self, coefficients: Iterable[tuple[int, float]]) -> None:
        for column, coefficient in coefficients:
            self._lp.chgObj(column, coefficient)

    def solve(self) -> Floats | None:
        """The optimal weights, or None if there are no feasible ones."""
        self._budget.check()
        self._lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(self._budget.remaining + 0.01, 1e20))
        self._lp.solve()
        if self._lp.isOptimal():
            self.values = np.array(self._lp.getPrimal())
            return self.values[: self._model.assets]
        if self._lp.getDualRay() is not None:
            return None
        if self._budget.remaining < 0.01:
            raise OutOfTime
        raise Undecided("an LP ended with neither an optimum nor a proof that it has none.")

    def shadow_prices(self) -> Floats:
        return np.abs(self.duals())

    def duals(self) -> Floats:
        """By row: how the optimum rises with its binding side."""
        return np.array(self._lp.getDual())

    def _finite(self, side: float) -> float:
        return side if abs(side) < np.inf else math.copysign(self._lp.infinity(), side)
