"""SCIP's incumbents and dual bounds, passed on as they come."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from solvers.lp.scip_model import ScipModel, Search
from solvers.model.budget import Budget

_NEW_PORTFOLIO = SCIP_EVENTTYPE.BESTSOLFOUND
# Before SCIP 10 no event tells of a better bound, so each node is asked.
_NEW_BOUND = getattr(SCIP_EVENTTYPE, "DUALBOUNDIMPROVED", SCIP_EVENTTYPE.NODESOLVED)


def solve_traced(milp: ScipModel, seconds: float, sign: float | None = None) -> Search:
    """`sign` times the model's objective is the problem's. With None, only portfolios are told."""
    tracer = _Tracer(milp.columns[: milp.assets], milp.budget, sign)
    milp.model.includeEventhdlr(tracer, "trace", "records incumbents and bounds")
    try:
        search = milp.solve(seconds)
        # Until then, PySCIPOpt 5 holds on to the model. After Ctrl-C, SCIP may still be running.
        if tracer.is_listening:
            milp.model.dropEvent(_NEW_PORTFOLIO | _NEW_BOUND, tracer)
        return search
    finally:
        tracer.model = None  # in a cycle, the whole tree would outlive the task


class _Tracer(Eventhdlr):  # type: ignore[misc]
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
