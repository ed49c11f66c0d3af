"""The full MILP in Gurobi, the paper's own solver."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from solvers.lp.big_m import within_precision
from solvers.lp.fixed_tail import exact_weights
from solvers.lp.formulations import Formulation, formulate
from solvers.lp.weight_model import ProblemModel
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError, checked_flag
from solvers.model.method import Outcome, unit_free
from solvers.model.problem import Problem
from solvers.model.terms import ALL_TERMS

_FREE_SIZE = 2000
# Rows marked Lazy would be faster still, but Gurobi 14 then returns false bounds on these models.
_SETTINGS = {"default": {}, "lean": {"Cuts": 0, "Heuristics": 0, "VarBranch": 0}}


@dataclass(frozen=True)
class Gurobi:
    """The same models as `Milp`, on one thread, with Gurobi's `default` settings or `lean` ones."""

    strong: bool = False
    settings: str = "lean"

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = ALL_TERMS

    def __post_init__(self) -> None:
        checked_flag("strong", self.strong)
        if self.settings not in tuple(_SETTINGS):
            raise ProblemError(f"settings must be default or lean, not {self.settings!r}.")
        _licence_is_limited()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker then loads the solver on receiving the method, outside the task's time."""
        return type(self), (self.strong, self.settings)

    def obstacle(self, problem: Problem) -> str | None:
        if _licence_is_limited():
            rows = len(formulate(problem.normalized(), self.strong).scenarios)
            linear = ProblemModel(problem)
            if rows + max(len(linear.bounds) + 1, len(linear.rows) + 2) > _FREE_SIZE:
                return f"Gurobi's free licence takes no more than {_FREE_SIZE:,} variables or rows"
        return None

    @within_precision
    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        codes, formulation = _gurobipy().GRB, formulate(problem, self.strong)
        with _new_model() as model:
            with budget.phase("build"):
                variables = _build(model, problem, formulation, budget)
            for name, value in _SETTINGS[self.settings].items():
                model.setParam(name, value)
            model.Params.Threads, model.Params.MIPGap = 1, budget.gap
            model.Params.TimeLimit = min(budget.remaining, codes.INFINITY)
            with budget.phase("milp"):
                sign = -1.0 if problem.max_var is None else 1.0
                record = partial(_record, codes, variables[: problem.assets], budget, sign)
                model.optimize(record, wheres=[codes.Callback.MIP, codes.Callback.MIPSOL])
            if model.Status == codes.INTERRUPTED:
                raise KeyboardInterrupt
            if model.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD):
                return Outcome(infeasible=True)
            if model.Status not in (codes.OPTIMAL, codes.TIME_LIMIT):
                raise RuntimeError(f"Gurobi ended with the unexpected status {model.Status}.")
            budget.counts["nodes"] += int(model.NodeCount)
            weights, timed_out = None, model.Status == codes.TIME_LIMIT
            if model.SolCount:
                values = np.array(model.getAttr("X", variables))
                dropped = formulation.scenarios[values[problem.assets :] > 0.5]
                weights = exact_weights(problem, values[: problem.assets], dropped)
            ceiling = getattr(model, "ObjBound", np.inf)
            if abs(ceiling) >= codes.INFINITY:
                return Outcome(weights, timed_out=timed_out)
            return Outcome(weights, -ceiling if problem.max_var is None else ceiling, timed_out)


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


def _build(model: Any, problem: Problem, formulation: Formulation, budget: Budget) -> list[Any]:
    """Returns the weights, then the binaries."""
    gurobipy, linear = _gurobipy(), ProblemModel(problem)
    line, codes = gurobipy.LinExpr, gurobipy.GRB
    columns = [model.addVar(*limits) for limits in linear.bounds]
    for side in linear.binaries:
        columns[side].VType = codes.BINARY
    level, first = model.addVar(*formulation.levels), columns[: len(linear.means)]
    binaries = [model.addVar(vtype=codes.BINARY) for _ in formulation.scenarios]

    def limit(total: Any, lower: float, upper: float) -> None:
        senses = {"=": lower} if lower == upper else {">": lower, "<": upper}
        for sense, side in senses.items():
            if np.isfinite(side):
                model.addLConstr(total, sense, side)

    for entries, lower, upper in linear.rows:
        limit(line([(value, columns[at]) for at, value in entries]), lower, upper)
    returns = linear.returns[formulation.scenarios]
    for row, own_m, excused in zip(returns, formulation.big_ms, binaries, strict=True):
        budget.check()
        model.addLConstr(line([*row.tolist(), own_m, -1.0], [*first, excused, level]), ">", 0)
    (fewest, most), masses = formulation.drops, problem.masses[formulation.scenarios]
    limit(line(masses.tolist(), binaries), most if fewest == most else -np.inf, most)
    objective = level if problem.max_var is None else line(linear.means.tolist(), first)
    model.setObjective(objective, codes.MAXIMIZE)
    return columns[: problem.assets] + binaries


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
