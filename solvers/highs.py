"""The full MILP in HiGHS, so that no speed-up rests on one solver alone."""

import importlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.baselines.fixed_tail import exact_weights
from solvers.baselines.formulations import Formulation, formulate
from solvers.big_m import within_precision
from solvers.budget import Budget
from solvers.checks import ProblemError, checked_flag
from solvers.method import Outcome, unit_free
from solvers.problem import Problem


@dataclass(frozen=True)
class Highs:
    """The same models as `Milp`, with HiGHS's default settings on one thread."""

    strong: bool = False

    maximizes_return: ClassVar[bool] = True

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
        # HiGHS ties a thread for life to the thread count of its first run there.
        with budget.phase("milp"), ThreadPoolExecutor(1) as fresh_thread:
            fresh_thread.submit(highs.run).result()
        status, info = highs.getModelStatus().name, highs.getInfo()
        budget.counts["nodes"] += max(info.mip_node_count, 0)
        if status == "kInfeasible":
            return Outcome(infeasible=True)
        if status not in ("kOptimal", "kTimeLimit"):
            raise RuntimeError(f"HiGHS ended with the unexpected status {status!r}.")
        weights = None
        if (solution := highs.getSolution()).value_valid:
            values = np.array(solution.col_value)
            dropped = formulation.scenarios[values[problem.assets + 1 :] > 0.5]
            weights = exact_weights(problem, values[: problem.assets], dropped)
        # Stopped before its first LP, HiGHS reports a dual bound that it has not proved.
        proved = status == "kOptimal" or info.simplex_iteration_count > 0
        floor = info.mip_dual_bound
        if not len(formulation.scenarios):  # an LP, which has no dual bound
            proved, floor = status == "kOptimal", info.objective_function_value
        bound = floor if problem.max_var is None else -floor
        return Outcome(weights, bound if proved else None, timed_out=status == "kTimeLimit")


def _highspy() -> Any:
    try:
        return importlib.import_module("highspy")
    except ImportError:
        raise ProblemError(
            "the method highs needs highspy: run `pip install highspy`, or leave it out of methods."
        ) from None


def _full_model(problem: Problem, formulation: Formulation, budget: Budget) -> Any:
    """Columns: the weights, the level, the binaries. The objective is minimised."""
    highspy, region, n, m = _highspy(), problem.region, problem.assets, len(formulation.scenarios)
    highs = highspy.Highs()
    highs.silent()
    weights, binaries = np.arange(n), np.arange(m) + n + 1
    highs.addVars(n, region.lower, region.upper)
    highs.addVar(*formulation.levels)
    if problem.max_var is None:
        highs.changeColCost(n, -1.0)
    else:
        highs.changeColsCost(n, weights, -problem.means)
    highs.addVars(m, np.zeros(m), np.ones(m))
    highs.changeColsIntegrality(m, binaries, np.full(m, highspy.HighsVarType.kInteger))
    highs.addRow(1, 1, n, weights, np.ones(n))
    for row, floor in zip(region.rows, region.floors, strict=True):
        highs.addRow(floor, np.inf, n, weights, row)
    budget.check()
    columns = np.column_stack([np.tile(np.arange(n + 1), (m, 1)), binaries]).ravel()
    returns = problem.returns[formulation.scenarios]
    values = np.column_stack([returns, np.full(m, -1.0), formulation.big_ms])
    starts = np.arange(m) * (n + 2)
    highs.addRows(m, np.zeros(m), np.full(m, np.inf), values.size, starts, columns, values.ravel())
    highs.addRow(*formulation.drops, m, binaries, np.ones(m))
    return highs
