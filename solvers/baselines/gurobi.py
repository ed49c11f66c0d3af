"""The full MILP in Gurobi, the paper's own solver."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from solvers.baselines.full_milp import Search, solve_full_milp
from solvers.lp.big_m import within_precision
from solvers.lp.full_model import FullModel
from solvers.model.arrays import Flags, Floats
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError, checked_flag
from solvers.model.method import Outcome
from solvers.model.standard_form import StandardForm
from solvers.model.terms import EVERYTHING
from solvers.reductions.normalization import Normalization, unit_free

_FREE_SIZE = 2000
# Rows marked Lazy would be faster still, but Gurobi 14 then returns false bounds on these models.
_SETTINGS = {"default": {}, "lean": {"Cuts": 0, "Heuristics": 0, "VarBranch": 0}}


@dataclass(frozen=True)
class Gurobi:
    """The same models as `Milp`, on one thread, with Gurobi's `default` settings or `lean` ones."""

    strong: bool = False
    settings: str = "lean"

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = EVERYTHING

    def __post_init__(self) -> None:
        checked_flag("strong", self.strong)
        if self.settings not in tuple(_SETTINGS):
            raise ProblemError(f"settings must be default or lean, not {self.settings!r}.")
        _licence_is_limited()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker then loads the solver on receiving the method, outside the task's time."""
        return type(self), (self.strong, self.settings)

    def obstacle(self, form: StandardForm) -> str | None:
        if _licence_is_limited():
            model = FullModel.of(Normalization(form).apply(), self.strong)
            rows = sum(map(np.count_nonzero, _senses(*model.matrix()[1:]).values()))
            if max(rows, len(model.bounds)) > _FREE_SIZE:
                return f"Gurobi's free licence takes no more than {_FREE_SIZE:,} variables or rows"
        return None

    @within_precision
    @unit_free
    def solve(self, form: StandardForm, budget: Budget) -> Outcome:
        return solve_full_milp(form, budget, self.strong, self._search)

    def _search(
        self, linear: FullModel, budget: Budget, start: Floats | None, tolerance: float | None
    ) -> Search:
        codes = _gurobipy().GRB
        endings = {codes.OPTIMAL: "solved", codes.TIME_LIMIT: "stopped"}
        endings |= dict.fromkeys((codes.INFEASIBLE, codes.INF_OR_UNBD), "infeasible")
        with _new_model() as model:
            with budget.phase("build"):
                columns = _load(model, linear)
            settings = self.settings if linear.region.step is None else "default"  # as in SCIP
            for name, value in _SETTINGS[settings].items():
                model.setParam(name, value)
            model.Params.Threads, model.Params.MIPGap = 1, budget.gap
            model.Params.TimeLimit = min(budget.remaining, codes.INFINITY)
            if tolerance:
                model.Params.IntFeasTol = model.Params.FeasibilityTol = tolerance
            if start is not None:
                columns.Start = start
            with budget.phase("milp"):
                weights, sign = columns[: linear.assets].tolist(), linear.form.objective.sign
                record = partial(_record, codes, weights, budget, sign)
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


def _record(
    codes: Any, columns: list[Any], budget: Budget, sign: float, model: Any, where: int
) -> None:
    """`columns` are those of the weights."""
    if where == codes.Callback.MIPSOL:
        weights = np.array(model.cbGetSolution(columns))
        budget.record(sign * model.cbGet(codes.Callback.MIPSOL_OBJ), weights=weights)
    elif where == codes.Callback.MIP:
        bound = model.cbGet(codes.Callback.MIP_OBJBND)
        budget.record(bound=sign * bound if abs(bound) < codes.INFINITY else None)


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
    model.ModelSense = _gurobipy().GRB.MAXIMIZE
    return columns


def _senses(lower: Floats, upper: Floats) -> dict[str, Flags]:
    """A row with two different sides counts twice."""
    differ = lower < upper
    return {"=": ~differ, ">": differ & (lower > -np.inf), "<": differ & (upper < np.inf)}


def _gurobipy() -> Any:
    try:
        return importlib.import_module("gurobipy")
    except ImportError:
        raise ProblemError(
            "Gurobi needs gurobipy: run `pip install gurobipy`, or leave it out of methods."
        ) from None


@contextmanager
def _new_model() -> Iterator[Any]:
    gurobipy = _gurobipy()
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        yield model


@cache
def _licence_is_limited() -> bool:
    gurobipy = _gurobipy()
    try:
        with _new_model() as model:
            model.addVars(_FREE_SIZE + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        if error.errno != gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise ProblemError(f"Gurobi cannot start: {str(error).rstrip('.')}.") from None
        return True
    return False
