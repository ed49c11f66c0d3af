"""The full MILP, around whichever solver searches it."""

from collections.abc import Callable
from typing import NamedTuple

from solvers.lp.full_model import FullModel
from solvers.lp.row_generation import GeneratedLP
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.method import Outcome
from solvers.model.standard_form import StandardForm

_EXACT = 1e-9


class Search(NamedTuple):
    """How a solver ended: `solved`, `infeasible`, or `stopped` by a limit."""

    ending: str
    values: Floats | None = None  # of all columns, in the best solution
    ceiling: float | None = None  # that it has proved


Solver = Callable[[FullModel, Budget, Floats | None, float | None], Search]
"""Also takes the columns' values to start from, and a tolerance in place of its own."""


def solve_full_milp(form: StandardForm, budget: Budget, strong: bool, solver: Solver) -> Outcome:
    with budget.phase("build"):
        model = FullModel.of(form, strong)
        start = None if (weights := form.admissible_start()) is None else model.completed(weights)
    for tolerance in (None, _EXACT):  # again, if the solution holds only within the first
        ending, values, ceiling = solver(model, budget, start, tolerance)
        if ending == "infeasible":
            return Outcome(infeasible=True)
        weights = None if values is None else exact_weights(model, values)
        if weights is not None or ending == "stopped":
            break
    bound = ceiling and form.objective.as_stated(ceiling)
    return Outcome(weights, bound, timed_out=ending == "stopped")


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
