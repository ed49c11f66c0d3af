"""SCIP's settings, and running a model against the clock."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, Model

from solvers.lp.waiting import run_stoppably
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError


def _lean(model: Model) -> None:
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParam("presolving/maxrounds", 0)
    model.setParam("misc/usesymmetry", 0)
    model.setParam("conflict/enable", False)
    model.setParam("estimation/restarts/restartpolicy", "n")
    # No strong branching. The plain pseudo-cost rule is several times slower on hard instances.
    model.setParam("branching/relpscost/minreliable", 0.0)
    model.setParam("branching/relpscost/maxreliable", 0.0)


class _Setting(NamedTuple):
    apply: Callable[[Model], None]
    lazy_rows: bool = False


# Task ids hold the name alone, so a name must never change its meaning.
SETTINGS = {
    "default": _Setting(lambda _: None),
    "no_aggregation": _Setting(lambda model: model.setParam("separating/aggregation/freq", -1)),
    "lean": _Setting(_lean, lazy_rows=True),
}
_SET_ELSEWHERE = {"limits/time": "time_limit", "limits/gap": "gap"}


@dataclass(frozen=True)
class Scip:
    """A named setting, then `cuts` unless it is None, then single parameters."""

    settings: str
    cuts: bool | None
    parameters: Mapping[str, Any]

    @property
    def lazy_rows(self) -> bool:
        """Whether a scenario's row enters the LP only while it is needed, and is not propagated."""
        return SETTINGS[self.settings].lazy_rows

    def check(self) -> None:
        if not isinstance(self.settings, str) or self.settings not in SETTINGS:
            raise ProblemError(
                f"settings must be one of {', '.join(SETTINGS)}, not {self.settings!r}."
            )
        if not isinstance(self.parameters, Mapping):
            raise ProblemError("parameters must map SCIP's names to values: {'lp/pricing': 'd'}.")
        for name, value in self.parameters.items():
            _check_parameter(name, value)

    def new_model(self) -> Model:
        model = quiet_model()
        SETTINGS[self.settings].apply(model)
        if self.cuts is not None:
            model.setSeparating(SCIP_PARAMSETTING.DEFAULT if self.cuts else SCIP_PARAMSETTING.OFF)
        model.setParams(dict(self.parameters))
        return model


def quiet_model() -> Model:
    model = Model()
    model.hideOutput()
    return model


@cache
def _defaults() -> dict[str, Any]:
    return dict(quiet_model().getParams())


def _check_parameter(name: str, value: Any) -> None:
    if name in _SET_ELSEWHERE:
        raise ProblemError(f"SCIP's {name} is set through {_SET_ELSEWHERE[name]}.")
    if name not in _defaults():
        raise ProblemError(f"SCIP has no parameter {name!r}.")
    default = _defaults()[name]
    refusal = f"SCIP's {name} cannot be {value!r}; its default is {default!r}."
    # PySCIPOpt would turn "false" into True, and 0.5 into 0.
    if type(value) is not type(default) and (type(value), type(default)) != (int, float):
        raise ProblemError(refusal)
    try:
        quiet_model().setParam(name, value)
    except (ValueError, TypeError, OverflowError):
        raise ProblemError(refusal) from None


def optimize(model: Model, seconds: float, budget: Budget) -> str:
    """Solve, or go on solving, for at most this long; other threads keep running meanwhile."""
    model.setParam("limits/time", min(model.getSolvingTime() + seconds, 1e20))
    # Python hears Ctrl-C instead. SCIP would put back the handler that it found, which may be an
    # overlapping solve's.
    model.setParam("misc/catchctrlc", False)
    called_off = run_stoppably(model.optimizeNogil, model.interruptSolve, budget)
    status = str(model.getStatus())
    return "timelimit" if called_off and status == "userinterrupt" else status


def ending(status: str) -> str:
    """`solved`, `infeasible`, or `stopped` by any limit.

    An interruption is a status too, and must never pass for a result.
    """
    if status in ("userinterrupt", "terminate"):
        raise KeyboardInterrupt
    if status == "memlimit":
        raise MemoryError
    if status in ("optimal", "gaplimit"):
        return "solved"
    if status == "infeasible":
        return status
    if status.endswith("limit"):
        return "stopped"
    raise RuntimeError(f"SCIP ended with the unexpected status {status!r}.")
