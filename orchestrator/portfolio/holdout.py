"""The portfolio on rows that the optimiser never saw."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.errors import InputError
from orchestrator.tasks import Task
from orchestrator.terminal import say, show_table
from orchestrator.text import counted
from solvers import Budget, Cvar, Status, risk
from solvers.arrays import Floats
from solvers.problem import TOLERANCE
from solvers.result import solve


def split_holdout(returns: pd.DataFrame, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows to fit on, and the last rows, which the optimiser never sees."""
    count = round(share * len(returns))
    if share and not 0 < count < len(returns):
        raise InputError(f"holdout={share:g} of {len(returns)} rows leaves one side empty.")
    fitted, held_out = returns.iloc[: len(returns) - count], returns.iloc[len(returns) - count :]
    untestable = held_out.isna().any()
    if untestable.any():
        # Marked as a gap here too, so that the grid leaves these assets out and says so.
        fitted = fitted.copy()
        fitted.loc[fitted.index[0], untestable] = np.nan
    return fitted, held_out


def show_holdout(
    task: Task, weights: Floats, later: Floats, later_index: Floats | float, unit: str
) -> None:
    problem = task.instance.problem
    portfolios = {f"optimum ({task.method.name})": weights}
    # Under a cap, CVaR is asked for the same mean as the optimum has.
    target = problem.min_return if problem.max_var is None else problem.mean(weights)
    rival = replace(problem, min_return=target, max_var=None)
    cvar = solve(rival, Cvar(), Budget(time_limit=task.time_limit))
    if cvar.status == Status.FEASIBLE and cvar.weights is not None:
        portfolios["minimum CVaR"] = cvar.weights
    else:
        say(f"The minimum-CVaR portfolio is not shown: its status is {cvar.status}.")
    total = float(np.clip(1, *problem.constraints.total_weight))
    portfolios["equal weights"] = np.full(problem.assets, total / problem.assets)

    rows, tail = [], risk.tail_count(problem.alpha, len(later))
    for name, x in portfolios.items():
        # A cost is paid once, and not on each of these rows.
        promised, outcomes = -problem.quantile(x) - problem.cost(x), later @ x - later_index
        breaches = int(np.count_nonzero(outcomes < -promised - TOLERANCE * problem.unit))
        figures = (promised, -risk.quantile(outcomes, tail), outcomes.mean())
        shown = [f"{figure:.4g}{unit}" for figure in figures]
        rows.append([name, *shown, f"{breaches} ({breaches / len(later):.1%})"])
    show_table(
        f"Out of sample{'' if problem.costs is None else ' and before costs'}, on the last "
        f"{counted(len(later), 'row')} "
        f"({problem.alpha * len(later):.1f} breaches of the in-sample VaR expected)",
        ("portfolio", "VaR in sample", "VaR out of sample", "mean out of sample", "breaches"),
        rows,
    )
