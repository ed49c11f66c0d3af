"""The full MILP in HiGHS, so that no speed-up rests on one solver alone."""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from solvers.lp.big_m import within_precision
from solvers.lp.fixed_tail import exact_weights
from solvers.lp.forked import run_forked
from solvers.lp.formulations import Formulation, formulate
from solvers.lp.weight_model import ProblemModel
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError, checked_flag
from solvers.model.method import Outcome, unit_free
from solvers.model.problem import Problem
from solvers.model.terms import ALL_TERMS


class _State(NamedTuple):
    """How far HiGHS has got. Its objective is minimised."""

    status: str = "kTimeLimit"
    values: Floats | None = None  # of the columns, in the best solution
    objective: float | None = None
    floor: float | None = None  # that it has proved
    nodes: int = 0


@dataclass(frozen=True)
class Highs:
    """The same models as `Milp`, with HiGHS's default settings on one thread."""

    strong: bool = False

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = ALL_TERMS

    def __post_init__(self) -> None:
        checked_flag("strong", self.strong)
        _highspy()

    @within_precision
    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        with budget.phase("build"):
            formulation = formulate(problem, self.strong)
            highs = _full_model(problem, formulation, budget)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("mip_rel_gap", budget.gap)
        highs.setOptionValue("time_limit", budget.remaining)
        sign, state = 1.0 if problem.max_var is None else -1.0, _State()

        def note(changes: dict[str, Any]) -> None:
            nonlocal state
            state = state._replace(**changes)
            weights = None if state.values is None else state.values[: problem.assets]
            value, bound = (own and sign * own for own in (state.objective, state.floor))
            budget.record(value, bound, weights)

        with budget.phase("milp"):
            run_forked(partial(_run, highs), note, budget)
        budget.counts["nodes"] += state.nodes
        if state.status == "kInfeasible":
            return Outcome(infeasible=True)
        if state.status not in ("kOptimal", "kTimeLimit"):
            raise RuntimeError(f"HiGHS ended with the unexpected status {state.status!r}.")
        weights = None
        if (values := state.values) is not None:
            binaries = values[len(values) - len(formulation.scenarios) :]
            dropped = formulation.scenarios[binaries > 0.5]
            weights = exact_weights(problem, values[: problem.assets], dropped)
        bound = state.floor and sign * state.floor
        return Outcome(weights, bound, timed_out=state.status != "kOptimal")


def _run(highs: Any, tell: Callable[[dict[str, Any]], None]) -> None:
    """Tells each change of its `_State`: on a large model it may be killed before it ends."""
    columns, highest_floor = range(highs.getNumCol()), -math.inf

    def on_portfolio(event: Any) -> None:
        solution, objective = event.data_out.mip_solution, event.data_out.objective_function_value
        tell({"values": np.array([solution[at] for at in columns]), "objective": objective})

    def on_progress(event: Any) -> None:
        nonlocal highest_floor
        floor, nodes = event.data_out.mip_dual_bound, event.data_out.mip_node_count
        if nodes > 0 and floor > highest_floor:
            highest_floor = floor
            tell({"floor": floor, "nodes": nodes})

    highs.cbMipImprovingSolution.subscribe(on_portfolio)
    highs.cbMipInterrupt.subscribe(on_progress)
    highs.run()
    status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    # Stopped before its first LP, HiGHS reports a dual bound that it has not proved.
    proved, floor = status == "kOptimal" or info.simplex_iteration_count > 0, info.mip_dual_bound
    if info.mip_node_count < 0:  # an LP, which has no dual bound
        proved, floor = status == "kOptimal", info.objective_function_value
    end = _State(status, floor=floor if proved else None, nodes=max(info.mip_node_count, 0))
    if solution.value_valid:
        values, objective = np.array(solution.col_value), info.objective_function_value
        end = end._replace(values=values, objective=objective)
    tell(end._asdict())


def _highspy() -> Any:
    try:
        return importlib.import_module("highspy")
    except ImportError:
        raise ProblemError(
            "the method highs needs highspy: run `pip install highspy`, or leave it out of methods."
        ) from None


def _full_model(problem: Problem, formulation: Formulation, budget: Budget) -> Any:
    """Columns: the model's, the level, the scenarios' binaries. The objective is minimised."""
    highspy, linear = _highspy(), ProblemModel(problem)
    level, first, m = len(linear.bounds), len(linear.means), len(formulation.scenarios)
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(level, *np.array(linear.bounds).T.copy())
    highs.addVar(*formulation.levels)
    if problem.max_var is None:
        highs.changeColCost(level, -1.0)
    else:
        highs.changeColsCost(first, np.arange(first), -linear.means)
    highs.addVars(m, np.zeros(m), np.ones(m))
    binaries = np.arange(m) + level + 1
    whole = np.array([*linear.binaries, *binaries], dtype=int)
    highs.changeColsIntegrality(
        len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger)
    )
    for entries, lower, upper in linear.rows:
        columns, values = np.array(entries).reshape(-1, 2).T.copy()
        highs.addRow(lower, upper, len(entries), columns.astype(int), values)
    budget.check()
    columns = np.column_stack([np.tile([*range(first), level], (m, 1)), binaries]).ravel()
    returns = linear.returns[formulation.scenarios]
    values = np.column_stack([returns, np.full(m, -1.0), formulation.big_ms])
    starts = np.arange(m) * (first + 2)
    highs.addRows(m, np.zeros(m), np.full(m, np.inf), values.size, starts, columns, values.ravel())
    highs.addRow(*formulation.drops, m, binaries, problem.masses[formulation.scenarios])
    return highs
