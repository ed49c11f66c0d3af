"""SCIP's incumbents and dual bounds, passed on as they come."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model

from solvers.model.budget import Budget

_NEW_PORTFOLIO = SCIP_EVENTTYPE.BESTSOLFOUND
# Before SCIP 10 no event tells of a better bound, so each node is asked.
_NEW_BOUND = getattr(SCIP_EVENTTYPE, "DUALBOUNDIMPROVED", SCIP_EVENTTYPE.NODESOLVED)


@contextmanager
def traced(model: Model, budget: Budget, sign: float) -> Iterator[None]:
    """`sign` times the model's objective is the problem's."""
    tracer = _Tracer(budget, sign)
    model.includeEventhdlr(tracer, "trace", "records incumbents and bounds")
    try:
        yield
        # Until then, PySCIPOpt 5 holds on to the model. After Ctrl-C, SCIP may still be running.
        if tracer.is_listening:
            model.dropEvent(_NEW_PORTFOLIO | _NEW_BOUND, tracer)
    finally:
        tracer.model = None  # in a cycle, the whole tree would outlive the task


class _Tracer(Eventhdlr):  # type: ignore[misc]
    model: Any

    def __init__(self, budget: Budget, sign: float) -> None:
        self._budget, self._sign, self.is_listening = budget, sign, False

    def eventinit(self) -> None:
        self.model.catchEvent(_NEW_PORTFOLIO | _NEW_BOUND, self)
        self.is_listening = True

    def eventexec(self, event: Any) -> None:
        if (model := self.model) is None:  # freeing a tree raises its bound, and proves nothing
            return
        if event.getType() == _NEW_PORTFOLIO:
            self._budget.record(value=self._sign * model.getSolObjVal(model.getBestSol()))
        elif not model.isInfinity(abs(bound := model.getDualbound())):
            self._budget.record(bound=self._sign * bound)
