"""Warm-started linear programs over portfolio weights, on SCIP's LP interface."""

from collections.abc import Iterable, Sequence

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from solvers.arrays import Floats
from solvers.budget import Budget, OutOfTime
from solvers.region import Region

_WALL_CLOCK = 2  # the default counts the CPU time of every thread in the process


class Undecided(RuntimeError):
    """Numerical trouble, which says nothing about feasibility."""


class PortfolioLP:
    """Maximises over X. The first columns are the weights; callers add more, and rows.

    To switch a row off, move its side out of reach: SoPlex fails on a row made free.
    """

    def __init__(self, region: Region, budget: Budget | None = None) -> None:
        self._lp = LP(sense="maximize")
        self._lp.setRealParam(SCIP_LPPARAM.FEASTOL, 1e-9)
        self._lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, 1e-9)
        self._lp.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        self._budget = budget or Budget()
        self._assets = len(region.lower)
        for lower, upper in zip(region.lower, region.upper, strict=True):
            self.add_column(lower, upper)
        self.add_row(np.ones(self._assets), lower=1.0, upper=1.0)
        for row, floor in zip(region.rows, region.floors, strict=True):
            self.add_row(row, lower=floor)

    def add_column(self, lower: float, upper: float, objective: float = 0.0) -> int:
        self._lp.addCol([], obj=objective, lb=lower, ub=upper)
        return int(self._lp.ncols()) - 1

    def add_row(
        self,
        on_weights: Floats,
        others: Sequence[tuple[int, float]] = (),
        lower: float = 0.0,
        upper: float | None = None,
    ) -> int:
        self._budget.check()
        entries = [entry for entry in enumerate(on_weights.tolist()) if entry[1]]
        self._lp.addRow([*entries, *others], lower, upper)
        return int(self._lp.nrows()) - 1

    def set_sides(self, row: int, lower: float, upper: float | None = None) -> None:
        self._lp.chgSide(row, lower, self._lp.infinity() if upper is None else upper)

    def set_objective(self, coefficients: Iterable[tuple[int, float]]) -> None:
        for column, coefficient in coefficients:
            self._lp.chgObj(column, coefficient)

    def solve(self) -> Floats | None:
        """The optimal weights, or None if there are no feasible ones."""
        self._budget.check()
        self._lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(self._budget.remaining + 0.01, 1e20))
        self._lp.solve()
        if self._lp.isOptimal():
            return np.array(self._lp.getPrimal()[: self._assets])
        if self._lp.getDualRay() is not None:
            return None
        if self._budget.remaining < 0.01:
            raise OutOfTime
        raise Undecided("an LP ended with neither an optimum nor a proof that it has none.")

    def shadow_prices(self) -> Floats:
        return np.array([abs(dual) for dual in self._lp.getDual()])


def maximizer(region: Region, direction: Floats) -> Floats | None:
    """Weights in the region with the highest direction @ x, or None if it is empty."""
    lp = PortfolioLP(region)
    lp.set_objective(enumerate(direction / (np.abs(direction).max() or 1.0)))
    return lp.solve()
