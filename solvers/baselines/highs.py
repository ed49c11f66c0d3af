"""The full MILP in HiGHS, so that no speed-up rests on one solver alone."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from solvers.baselines.full_milp import FullMilp, library
from solvers.lp.forked import Tell, run_forked
from solvers.lp.full_model import FullModel
from solvers.lp.scip_model import Search
from solvers.model.arrays import Floats
from solvers.model.budget import Budget

_ENDINGS = {"kOptimal": "solved", "kInfeasible": "infeasible", "kTimeLimit": "stopped"}


class _State(NamedTuple):
    """How far HiGHS has got. Its objective is the model's negative, and is minimised."""

    status: str = "kTimeLimit"
    values: Floats | None = None  # of the columns, in the best solution
    objective: float | None = None
    floor: float | None = None  # that it has proved
    nodes: int = 0


@dataclass(frozen=True)
class Highs(FullMilp):
    """The same models as `Milp`, with HiGHS's default settings on one thread."""

    def __post_init__(self) -> None:
        super().__post_init__()
        library("highspy")

    def search(
        self, model: FullModel, budget: Budget, start: Floats | None, tolerance: float | None
    ) -> Search:
        with budget.phase("build"):
            highs = _loaded(model)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("mip_rel_gap", budget.gap)
        highs.setOptionValue("time_limit", budget.remaining)
        if tolerance:
            highs.setOptionValue("mip_feasibility_tolerance", tolerance)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start)), start)
        sign, state = -model.form.objective.sign, _State()

        def note(changes: dict[str, Any]) -> None:
            nonlocal state
            state = state._replace(**changes)
            weights = None if state.values is None else state.values[: model.assets]
            value, bound = (own and sign * own for own in (state.objective, state.floor))
            budget.record(value, bound, weights)

        with budget.phase("milp"):
            run_forked(partial(_run, highs), note, budget)
        budget.counts["nodes"] += state.nodes
        if state.status not in _ENDINGS:
            raise RuntimeError(f"HiGHS ended with the unexpected status {state.status!r}.")
        return Search(_ENDINGS[state.status], state.values, state.floor and -state.floor)


def _run(highs: Any, tell: Tell) -> None:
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


def _loaded(model: FullModel) -> Any:
    highs, (matrix, lower, upper) = library("highspy").Highs(), model.matrix()
    highs.silent()
    highs.addVars(len(model.bounds), *np.array(model.bounds, dtype=float).T.copy())
    for column, gain in model.objective:
        highs.changeColCost(column, -gain)
    kinds = np.full(len(model.integers), library("highspy").HighsVarType.kInteger)
    highs.changeColsIntegrality(len(kinds), np.array(model.integers, dtype=int), kinds)
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    return highs
