"""The full MILP in HiGHS, so that no speed-up rests on one solver alone."""

import importlib
import threading
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.lp.big_m import within_precision
from solvers.lp.fixed_tail import exact_weights
from solvers.lp.formulations import Formulation, formulate
from solvers.lp.waiting import run_stoppably
from solvers.lp.weight_model import ProblemModel
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError, checked_flag
from solvers.model.method import Outcome, unit_free
from solvers.model.problem import Problem
from solvers.model.terms import ALL_TERMS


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
        sign = 1.0 if problem.max_var is None else -1.0
        with budget.phase("milp"):
            _run(highs, budget, sign)
        status, info = highs.getModelStatus().name, highs.getInfo()
        budget.counts["nodes"] += max(info.mip_node_count, 0)
        if status == "kInfeasible":
            return Outcome(infeasible=True)
        if status not in ("kOptimal", "kTimeLimit", "kInterrupt"):
            raise RuntimeError(f"HiGHS ended with the unexpected status {status!r}.")
        weights = None
        if (solution := highs.getSolution()).value_valid:
            values = np.array(solution.col_value)
            dropped = formulation.scenarios[
                values[len(values) - len(formulation.scenarios) :] > 0.5
            ]
            weights = exact_weights(problem, values[: problem.assets], dropped)
        # Stopped before its first LP, HiGHS reports a dual bound that it has not proved.
        proved = status == "kOptimal" or info.simplex_iteration_count > 0
        floor = info.mip_dual_bound
        if info.mip_node_count < 0:  # an LP, which has no dual bound
            proved, floor = status == "kOptimal", info.objective_function_value
        return Outcome(weights, sign * floor if proved else None, timed_out=status != "kOptimal")


def _run(highs: Any, budget: Budget, sign: float) -> None:
    """`sign` times the model's objective is the problem's."""
    stopping = threading.Event()

    def on_portfolio(event: Any) -> None:
        budget.record(value=sign * event.data_out.objective_function_value)

    def on_progress(event: Any) -> None:
        budget.record(bound=sign * event.data_out.mip_dual_bound)
        if stopping.is_set():
            event.interrupt()

    def stop() -> None:
        stopping.set()
        # It asks the callback only now and then, but reads its clock far more often.
        highs.setOptionValue("time_limit", 0.0)

    highs.cbMipImprovingSolution.subscribe(on_portfolio)
    highs.cbMipInterrupt.subscribe(on_progress)
    # In a fresh thread, too: HiGHS ties one for life to the thread count of its first run there.
    run_stoppably(highs.run, stop)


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
