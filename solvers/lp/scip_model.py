"""A model loaded into SCIP."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, Eventhdlr
from pyscipopt.scip import Expr, ExprCons, Term

from solvers.lp.scip import Scip
from solvers.lp.waiting import optimize
from solvers.lp.weight_model import Entries, Row, WeightModel, rows_of
from solvers.model.arrays import Floats
from solvers.model.budget import Budget

_ROWS_AT_ONCE = 1000
_NEW_PORTFOLIO = SCIP_EVENTTYPE.BESTSOLFOUND
# Before SCIP 10 no event tells of a better bound, so each node is asked.
_NEW_BOUND = getattr(SCIP_EVENTTYPE, "DUALBOUNDIMPROVED", SCIP_EVENTTYPE.NODESOLVED)


class Search(NamedTuple):
    """How a MILP's solver ended: `solved`, `infeasible`, or `stopped` by any limit."""

    ending: str
    values: Floats | None = None  # of all columns, in the best solution
    ceiling: float | None = None  # that it has proved


class ScipModel:
    def __init__(self, linear: WeightModel, scip: Scip, budget: Budget) -> None:
        self.budget, self.assets = budget, linear.assets
        with budget.phase("build"):
            self.model = scip.new_model()
            kinds = {at: "B" if linear.bounds[at] == (0, 1) else "I" for at in linear.integers}
            self.columns = [
                self.model.addVar(lb=lower, ub=upper, vtype=kinds.get(at, "C"))
                for at, (lower, upper) in enumerate(linear.bounds)
            ]
            self._terms = [Term(column) for column in self.columns]
            self.model.setObjective(self.sum(linear.objective), "maximize")
            self._add(linear.rows, lazy=False)
            for matrix, floors in linear.scenario_rows:
                for first in range(0, len(floors), _ROWS_AT_ONCE):
                    budget.check()
                    part = slice(first, first + _ROWS_AT_ONCE)
                    self._add(rows_of(matrix[part], floors[part]), lazy=scip.is_lean)

    def sum(self, entries: Entries) -> Any:
        # Many times faster than summing products term by term.
        return Expr({self._terms[at]: coefficient for at, coefficient in entries})

    def start_from(self, values: Floats) -> None:
        solution = self.model.createSol()
        for column, value in zip(self.columns, values.tolist(), strict=True):
            self.model.setSolVal(solution, column, value)
        self.model.addSol(solution)

    def solve(self, seconds: float) -> Search:
        """An interruption is a status of SCIP's too, and must never pass for a result."""
        model = self.model
        with self.budget.phase("milp"):
            status = optimize(model, seconds, self.budget)
        self.budget.counts["nodes"] += model.getNTotalNodes()
        if status in ("userinterrupt", "terminate"):
            raise KeyboardInterrupt
        if status == "memlimit":
            raise MemoryError
        if status == "infeasible":
            return Search(status)
        if status != "optimal" and not status.endswith("limit"):
            raise RuntimeError(f"SCIP ended with the unexpected status {status!r}.")
        return Search(
            "solved" if status in ("optimal", "gaplimit") else "stopped",
            np.array([model.getVal(own) for own in self.columns]) if model.getNSols() else None,
            None if model.isInfinity(abs(bound := model.getDualbound())) else bound,
        )

    def solve_traced(self, seconds: float, sign: float | None = None) -> Search:
        """`sign` times the objective is the problem's. With None, only portfolios are recorded."""
        tracer = _Tracer(self.columns[: self.assets], self.budget, sign)
        self.model.includeEventhdlr(tracer, "trace", "records incumbents and bounds")
        try:
            search = self.solve(seconds)
            # Until then, PySCIPOpt 5 holds on to the model. After Ctrl-C, SCIP may still run.
            if tracer.is_listening:
                self.model.dropEvent(_NEW_PORTFOLIO | _NEW_BOUND, tracer)
            return search
        finally:
            tracer.model = None  # in a cycle, the whole tree would outlive the task

    def _add(self, rows: Iterable[Row], lazy: bool) -> None:
        for entries, *sides in rows:
            lower, upper = (side if abs(side) < np.inf else None for side in sides)
            row = ExprCons(self.sum(entries), lower, upper)
            self.model.addCons(row, initial=not lazy, propagate=not lazy, removable=lazy)


class _Tracer(Eventhdlr):  # type: ignore[misc]
    """Passes SCIP's incumbents and dual bounds on to the budget as they come."""

    model: Any

    def __init__(self, weights: list[Any], budget: Budget, sign: float | None) -> None:
        self._weights, self._budget, self._sign, self.is_listening = weights, budget, sign, False

    def eventinit(self) -> None:
        self.model.catchEvent(_NEW_PORTFOLIO | _NEW_BOUND, self)
        self.is_listening = True

    def eventexec(self, event: Any) -> None:
        if (model := self.model) is None:  # freeing a tree raises its bound, and proves nothing
            return
        if event.getType() == _NEW_PORTFOLIO:
            best = model.getBestSol()
            weights = np.array([model.getSolVal(best, weight) for weight in self._weights])
            value = self._sign and self._sign * model.getSolObjVal(best)
            self._budget.record(value, weights=weights)
        elif self._sign and not model.isInfinity(abs(bound := model.getDualbound())):
            self._budget.record(bound=self._sign * bound)
