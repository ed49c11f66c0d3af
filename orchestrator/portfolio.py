"""One portfolio, as a risk manager wants to see it."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.data.columns import label_of
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import Period, period_of
from orchestrator.errors import InputError, SweepError
from orchestrator.files import disk_errors, write_text
from orchestrator.store.proofs import saves_of
from orchestrator.store.schema import FAILED
from orchestrator.tasks import Task
from orchestrator.terminal import say, show_table
from orchestrator.text import counted, listing, spreadsheet_safe
from solvers import Budget, Cvar, Problem, Status, risk
from solvers.arrays import Floats
from solvers.problem import TOLERANCE
from solvers.result import solve

_SMALLEST_HOLDING = 1e-9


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


def show_progress(
    problem: Problem, unit: str, seconds: float, value: float | None, bound: float
) -> None:
    name = "VaR" if problem.max_var is None else "mean return"
    best = "no portfolio yet" if value is None else f"{name} {value:.5g}{unit}"
    gap = f", gap {abs(1 - bound / value):.1%}" if value else ""
    say(f"{seconds:4.0f} s: {best}, bound {bound:.5g}{unit}{gap}")


def present_portfolio(
    row: pd.Series, task: Task, data: Panel, held_out: pd.DataFrame, output: Path
) -> int:
    if row.status == "infeasible":
        _show_certificate(row, output)
        raise InputError(row.message)
    if row.status in FAILED:
        raise SweepError(f"the solve failed:\n{row.error if pd.notna(row.error) else row.message}")
    if row.weights is None:
        raise SweepError("no portfolio under the cap was found in time: raise time_limit.")

    problem, weights = task.instance.problem, np.array(row.weights)
    names, unit = task.instance.block.names, data.sign
    held = [i for i in np.argsort(-weights, kind="stable") if abs(weights[i]) > _SMALLEST_HOLDING]
    holdings = ([names[i], f"{weights[i]:.2%}"] for i in held)
    show_table(f"Holdings ({len(held)} of {len(names)} assets)", ("asset", "weight"), holdings)
    period = period_of(data.frame.index)
    say(f"\nVaR at alpha = {problem.alpha:g}: {row.value_at_risk:.5g}{unit} a {period.name}")
    say(f"Mean return: {_rate(row.expected_return, unit, period)}")
    if problem.min_return is not None:
        say(f"Target: {_rate(problem.min_return, unit, period)}")
    say(_proof(row, unit))
    _show_certificate(row, output)
    if row.status == "time_limit" and saves_of(output, task.id).is_dir():
        say("The proof so far is saved: with time left in time_limit, the same command goes on.")
    _show_tail(problem, weights, data.frame.index, unit)
    if len(held_out):
        _show_holdout(task, weights, held_out[names].to_numpy(), unit)
    else:
        say(
            "\nThis VaR is in sample, and so too low for the future; holdout=0.3 shows by how much."
        )

    table = pd.DataFrame({"asset": map(spreadsheet_safe, names), "weight": weights})
    with disk_errors(output):
        write_text(output / "weights.csv", table.to_csv(index=False))
    say(f"\nWeights: {output / 'weights.csv'}")
    return 0


def refuse_unattainable(problem: Problem, data: Panel) -> None:
    """A target that was meant for a year is the usual cause, so show it for a year too."""
    period = period_of(data.frame.index)
    if (reason := problem.unattainable()) and problem.min_return is not None and period.per_year:
        raise InputError(f"{reason} That is {_rate(problem.min_return, data.sign, period)}.")


def _rate(mean: float, unit: str, period: Period) -> str:
    yearly = f", or {mean * period.per_year:.4g}{unit} a year" if period.per_year else ""
    return f"{mean:.5g}{unit} a {period.name}{yearly}"


def _proof(row: Any, unit: str) -> str:
    status = f"Status: {row.status}, in {row.seconds:.3g} s."
    if pd.notna(row.bound):
        claim = f"a VaR below {row.bound:.5g}{unit}"
    elif pd.notna(row.return_bound):
        claim = f"a mean return above {row.return_bound:.5g}{unit}"
    else:
        return f"{status} No bound is proved" + (
            f": {row.message}" if pd.notna(row.message) else "."
        )
    return f"{status} Proved bound: no portfolio has {claim} (gap {row.gap:.2%})."


def _show_certificate(row: pd.Series, output: Path) -> None:
    if pd.notna(row.certificate):
        command = shlex.join(["python", "-m", "solvers.verify", str(output / row.certificate)])
        say(f"Its certificate holds in exact arithmetic. To check it yourself: {command}")


def _show_tail(problem: Problem, weights: Floats, index: pd.Index, unit: str) -> None:
    if not problem.tail:
        say(f"The tail of {problem.scenarios} rows is empty, so this VaR is the worst loss.")
        return
    outcomes = problem.returns @ weights
    tail = [
        f"{label_of(index[j])} ({outcomes[j]:.3g}{unit})"
        for j in risk.worst(outcomes, problem.tail)
    ]
    say(f"\nTail, {counted(len(tail), 'scenario')}, worst first: {listing(tail, most=500)}")


def _show_holdout(task: Task, weights: Floats, later: Floats, unit: str) -> None:
    problem = task.instance.problem
    portfolios = {f"optimum ({task.method.name})": weights}
    # Under a cap, CVaR is asked for the same mean as the optimum has.
    target = problem.min_return if problem.max_var is None else float(problem.means @ weights)
    rival = replace(problem, min_return=target, max_var=None)
    cvar = solve(rival, Cvar(), Budget(time_limit=task.time_limit))
    if cvar.status == Status.FEASIBLE and cvar.weights is not None:
        portfolios["minimum CVaR"] = cvar.weights
    else:
        say(f"The minimum-CVaR portfolio is not shown: its status is {cvar.status}.")
    portfolios["equal weights"] = np.full(problem.assets, 1 / problem.assets)

    rows, tail = [], risk.tail_count(problem.alpha, len(later))
    for name, x in portfolios.items():
        promised, outcomes = -problem.quantile(x), later @ x
        breaches = int(np.count_nonzero(outcomes < -promised - TOLERANCE * problem.unit))
        figures = (promised, -risk.quantile(outcomes, tail), outcomes.mean())
        shown = [f"{figure:.4g}{unit}" for figure in figures]
        rows.append([name, *shown, f"{breaches} ({breaches / len(later):.1%})"])
    show_table(
        f"Out of sample, on the last {counted(len(later), 'row')} "
        f"({problem.alpha * len(later):.1f} breaches of the in-sample VaR expected)",
        ("portfolio", "VaR in sample", "VaR out of sample", "mean out of sample", "breaches"),
        rows,
    )
