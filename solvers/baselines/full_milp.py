"""The full MILP, around whichever solver searches it."""

import importlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from solvers.lp.big_m import within_precision
from solvers.lp.full_model import FullModel
from solvers.lp.row_generation import GeneratedLP
from solvers.lp.scip_model import Search
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError, checked_flag
from solvers.model.method import Outcome
from solvers.model.standard_form import StandardForm
from solvers.model.terms import EVERYTHING
from solvers.reductions.normalization import unit_free

_EXACT = 1e-9


@dataclass(frozen=True)
class FullMilp(ABC):
    """A subclass for each solver has its `search`."""

    strong: bool = False

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = EVERYTHING

    def __post_init__(self) -> None:
        checked_flag("strong", self.strong)

    @abstractmethod
    def search(
        self, model: FullModel, budget: Budget, start: Floats | None, tolerance: float | None
    ) -> Search:
        """`start` has values of all columns, and `tolerance` replaces the solver's own."""

    def model(self, form: StandardForm) -> FullModel:
        return FullModel.of(form, self.strong)

    @within_precision
    @unit_free
    def solve(self, form: StandardForm, budget: Budget) -> Outcome:
        with budget.phase("build"):
            model, weights = self.model(form), form.admissible_start()
            start = None if weights is None else model.completed(weights)
        for tolerance in (None, _EXACT):  # again, if the solution holds only within the first
            ending, values, ceiling = self.search(model, budget, start, tolerance)
            if ending == "infeasible":
                return Outcome(infeasible=True)
            weights = None if values is None else exact_weights(model, values)
            if weights is not None or ending == "stopped":
                break
        bound = ceiling and form.objective.as_stated(ceiling)
        return Outcome(weights, bound, timed_out=ending == "stopped")


def library(name: str) -> Any:
    """The module of a solver that need not be installed."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ProblemError(
            f"this method needs {name}: run `pip install {name}`, or leave it out of methods."
        ) from None


def exact_weights(model: FullModel, values: Floats) -> Floats | None:
    """A MILP's portfolio, solved again with its integers fixed if it leans on a tolerance.

    A binary that is 1e-6 off, times M, lets a kept scenario fall below the level.
    """
    form, weights = model.form, model.region.clipped(values[: model.assets])
    if form.admits(weights, _EXACT):
        return weights
    lp = GeneratedLP(form.within(model.region.holding_as(weights)), Budget(), model.dropped(values))
    lp.add_rows_near(weights)
    return lp.solve()
