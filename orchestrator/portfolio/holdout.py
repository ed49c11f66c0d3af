"""The portfolio on rows that the optimiser never saw."""

import numpy as np
import pandas as pd

from orchestrator.console.figures import figure
from orchestrator.console.terminal import say, show_table
from orchestrator.console.text import counted, listing
from orchestrator.data.columns import label_of
from orchestrator.data.panel import Panel
from orchestrator.errors import InputError
from orchestrator.instances.constraints import require_equal_chances
from orchestrator.store.tasks import Task
from solvers import Budget, Cvar, Status
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.expression import TOLERANCE
from solvers.reductions.scaling import Scaling, scales_of
from solvers.solving.solve import solve


def split_holdout(data: Panel, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The returns to fit on, and the moves of the last rows, which the optimiser never sees.

    Rows without returns count too, so that no gap among the last rows can move the split.
    Later rows that overlap with a fitted one are on neither side.
    """
    if not share:
        return data.frame, data.frame.iloc[:0]
    require_equal_chances(data, "holdout")
    rows = data.calendar
    count = round(share * len(rows))
    if not 0 < count < len(rows):
        raise InputError(f"holdout={share:g} of {len(rows)} rows leaves one side empty.")
    is_later = data.frame.index >= rows[-count]
    if not is_later.any():
        raise InputError(
            f"holdout={share:g} begins at {label_of(rows[-count])}, after the last row with "
            f"returns, {label_of(data.frame.index[-1])}: set dataset.end, or raise holdout."
        )
    if not len(later := data.moves()[is_later].iloc[data.span - 1 :]):
        raise InputError(f"all rows of holdout={share:g} overlap with the fitted ones: raise it.")
    return data.frame[~is_later], later


def show_holdout(
    task: Task, weights: Floats, held_out: pd.DataFrame, relative_to: str | None, unit: str | None
) -> list[str]:
    """Returns the findings in sentences."""
    problem, moves = task.instance.problem, held_out[task.instance.block.names]
    later = moves.fillna(0).to_numpy()
    later_index = 0.0 if relative_to is None else held_out[relative_to].to_numpy()
    portfolios = {f"optimum ({task.method.name})": weights}
    # Under a cap, CVaR is asked for the same mean as the optimum has.
    target = problem.min_return if problem.max_var is None else problem.mean(weights)
    rival = problem.asking(target)
    cvar = solve(rival, Cvar(), Budget(time_limit=task.time_limit))
    if cvar.status == Status.FEASIBLE and cvar.weights is not None:
        portfolios["minimum CVaR"] = cvar.weights
    else:
        say(f"The minimum-CVaR portfolio is not shown: its status is {cvar.status}.")
    if scales_of(problem.constraints) is None:
        total = float(np.clip(1, *problem.constraints.total_weight))
        portfolios["equal weights"] = np.full(problem.assets, total / problem.assets)

    rows, tail = [], risk.tail_count(problem.alpha, len(later))
    for name, x in portfolios.items():
        # A cost is paid once, and not on each of these rows.
        promised, outcomes = -problem.quantile(x) - problem.cost(x), later @ x - later_index
        breaches = int(
            np.count_nonzero(outcomes < -promised - TOLERANCE * Scaling(problem).apply().unit)
        )
        figures = (promised, -risk.quantile(outcomes, tail), outcomes.mean())
        shown = [figure(own, unit, 4) for own in figures]
        rows.append([name, *shown, f"{breaches} ({breaches / len(later):.1%})"])
    show_table(
        f"Out of sample{'' if problem.costs is None else ' and before costs'}, on the last "
        f"{counted(len(later), 'row')} "
        f"({problem.alpha * len(later):.1f} breaches of the in-sample VaR expected)",
        ("portfolio", "VaR in sample", "VaR out of sample", "mean out of sample", "breaches"),
        rows,
    )
    (_, promised_var, later_var, _, breached), *others = rows
    findings = [
        f"On the last {counted(len(later), 'row')}, which the fit never saw, its VaR"
        f"{'' if problem.costs is None else ' before costs'} was {later_var}. It lost more than "
        f"its in-sample {promised_var} on {breached} of them, where "
        f"{problem.alpha * len(later):.1f} were expected."
    ]
    if others:
        each = " and ".join(f"{var} with {name}" for name, _, var, *_ in others)
        findings.append(f"On the same rows, the VaR was {each}.")
    if len(gapped := moves.columns[moves.isna().any()]):
        findings.append(
            f"Some of those rows have no return for {listing(gapped)}, and count it as zero. A "
            "move across a gap in prices counts when they resume; a delisting loss is missed."
        )
        say(findings[-1])
    return findings
