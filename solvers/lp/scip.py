"""SCIP's settings, which are the arguments of every method that runs on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model

from solvers.model.checks import ProblemError

# Task ids hold the name alone, so a name must never change its meaning.
SETTINGS: dict[str, dict[str, Any]] = {
    "default": {},
    "no_aggregation": {"separating/aggregation/freq": -1},
    "lean": {
        "presolving/maxrounds": 0,
        "misc/usesymmetry": 0,
        "conflict/enable": False,
        "estimation/restarts/restartpolicy": "n",
        # No strong branching. The plain pseudo-cost rule is several times slower on hard instances.
        "branching/relpscost/minreliable": 0.0,
        "branching/relpscost/maxreliable": 0.0,
    },
}
_SET_ELSEWHERE = {"limits/time": "time_limit", "limits/gap": "gap"}


@dataclass(frozen=True)
class Scip:
    """A named setting, then `cuts` unless it is None, then single parameters."""

    cuts: bool | None = None
    settings: str = "lean"
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def check(self) -> None:
        if self.settings not in tuple(SETTINGS):
            raise ProblemError(
                f"settings must be one of {', '.join(SETTINGS)}, not {self.settings!r}."
            )
        if not isinstance(self.parameters, Mapping):
            raise ProblemError("parameters must map SCIP's names to values: {'lp/pricing': 'd'}.")
        for name, value in self.parameters.items():
            _check_parameter(name, value)

    @property
    def is_lean(self) -> bool:
        """Then it has no cuts or heuristics either, and a scenario's row only while needed."""
        return self.settings == "lean"

    def new_model(self) -> Model:
        model = Model()
        model.hideOutput()
        if self.is_lean:
            model.setSeparating(SCIP_PARAMSETTING.OFF)
            model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParams(SETTINGS[self.settings])
        if self.cuts is not None:
            model.setSeparating(SCIP_PARAMSETTING.DEFAULT if self.cuts else SCIP_PARAMSETTING.OFF)
        model.setParams(dict(self.parameters))
        return model


def _check_parameter(name: str, value: Any) -> None:
    if name in _SET_ELSEWHERE:
        raise ProblemError(f"SCIP's {name} is set through {_SET_ELSEWHERE[name]}.")
    model = Scip(settings="default").new_model()
    if (default := model.getParams().get(name)) is None:
        raise ProblemError(f"SCIP has no parameter {name!r}.")
    refusal = f"SCIP's {name} cannot be {value!r}; its default is {default!r}."
    # PySCIPOpt would turn "false" into True, and 0.5 into 0.
    if type(value) is not type(default) and (type(value), type(default)) != (int, float):
        raise ProblemError(refusal)
    try:
        model.setParam(name, value)
    except (ValueError, TypeError, OverflowError):
        raise ProblemError(refusal) from None
