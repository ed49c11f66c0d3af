"""The full MILP in Gurobi, the paper's own solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from solvers.baselines.full_milp import FullMilp, library
from solvers.lp.full_model import FullModel
from solvers.lp.scip_model import Search
from solvers.model.arrays import Flags, Floats
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError
from solvers.model.standard_form import StandardForm
from solvers.reductions.normalization import Normalization

_FREE_SIZE = 2000
# Rows marked Lazy would be faster still, but Gurobi 14 then returns false bounds on these models.
_SETTINGS = {"default": {}, "lean": {"Cuts": 0, "Heuristics": 0, "VarBranch": 0}}


@dataclass(frozen=True)
class Gurobi(FullMilp):
    """The same models as `Milp`, on one thread, with Gurobi's `default` settings or `lean` ones."""

    settings: str = "lean"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.settings not in tuple(_SETTINGS):
            raise ProblemError(f"settings must be default or lean, not {self.settings!r}.")
        _licence_is_limited()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker then loads the solver on receiving the method, outside the task's time."""
        return type(self), (self.strong, self.settings)

    def obstacle(self, form: StandardForm) -> str | None:
        if _licence_is_limited():
            model = self.model(Normalization(form).apply())
            rows = sum(map(np.count_nonzero, _senses(*model.matrix()[1:]).values()))
            if max(rows, len(model.bounds)) > _FREE_SIZE:
                return f"Gurobi's free licence takes no more than {_FREE_SIZE:,} variables or rows"
        return None

    def search(
        self, linear: FullModel, budget: Budget, start: Floats | None, tolerance: float | None
    ) -> Search:
        codes, sign = library("gurobipy").GRB, linear.form.objective.sign
        endings = {codes.OPTIMAL: "solved", codes.TIME_LIMIT: "stopped"}
        endings |= dict.fromkeys((codes.INFEASIBLE, codes.INF_OR_UNBD), "infeasible")

        def record(model: Any, where: int) -> None:
            if where == codes.Callback.MIPSOL:
                weights = np.array(model.cbGetSolution(of_weights))
                budget.record(sign * model.cbGet(codes.Callback.MIPSOL_OBJ), weights=weights)
            elif where == codes.Callback.MIP:
                bound = model.cbGet(codes.Callback.MIP_OBJBND)
                budget.record(bound=sign * bound if abs(bound) < codes.INFINITY else None)

        with _new_model() as model:
            with budget.phase("build"):
                columns = _load(model, linear)
                of_weights = columns[: linear.assets].tolist()
            for name, value in _SETTINGS[self.settings].items():
                model.setParam(name, value)
            model.Params.Threads, model.Params.MIPGap = 1, budget.gap
            model.Params.TimeLimit = min(budget.remaining, codes.INFINITY)
            if tolerance:
                model.Params.IntFeasTol = model.Params.FeasibilityTol = tolerance
            if start is not None:
                columns.Start = start
            with budget.phase("milp"):
                model.optimize(record, wheres=[codes.Callback.MIP, codes.Callback.MIPSOL])
            if model.Status == codes.INTERRUPTED:
                raise KeyboardInterrupt
            if model.Status not in endings:
                raise RuntimeError(f"Gurobi ended with the unexpected status {model.Status}.")
            budget.counts["nodes"] += int(model.NodeCount)
            ceiling = getattr(model, "ObjBound", np.inf)
            return Search(
                endings[model.Status],
                columns.X if model.SolCount else None,
                ceiling if abs(ceiling) < codes.INFINITY else None,
            )


def _load(model: Any, linear: FullModel) -> Any:
    """Returns the columns."""
    (matrix, lower, upper), count = linear.matrix(), len(linear.bounds)
    gains, kinds = np.zeros(count), np.full(count, "C")
    for column, gain in linear.objective:
        gains[column] = gain
    kinds[linear.integers] = "I"
    columns = model.addMVar(count, *np.transpose(linear.bounds), gains, kinds)
    for sense, chosen in _senses(lower, upper).items():
        model.addMConstr(matrix[chosen], columns, sense, (upper if sense == "<" else lower)[chosen])
    model.ModelSense = library("gurobipy").GRB.MAXIMIZE
    return columns


def _senses(lower: Floats, upper: Floats) -> dict[str, Flags]:
    """A row with two different sides counts twice."""
    differ = lower < upper
    return {"=": ~differ, ">": differ & (lower > -np.inf), "<": differ & (upper < np.inf)}


@contextmanager
def _new_model() -> Iterator[Any]:
    gurobipy = library("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        yield model


@cache
def _licence_is_limited() -> bool:
    gurobipy = library("gurobipy")
    try:
        with _new_model() as model:
            model.addVars(_FREE_SIZE + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise ProblemError(f"Gurobi cannot start: {str(error).rstrip('.')}.") from None
        return True
    return False
