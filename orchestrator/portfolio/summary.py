"""What `+sweep=portfolio` prints and writes."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config
from orchestrator.console.figures import cautious_figure, figure, weight_format
from orchestrator.console.terminal import say, show_table, transcribed
from orchestrator.console.text import counted, listing, spreadsheet_safe
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import Period
from orchestrator.errors import InputError, SweepError
from orchestrator.files import disk_errors, write_text
from orchestrator.portfolio.forecast import show_forecast
from orchestrator.portfolio.holdout import show_holdout
from orchestrator.portfolio.rivals import rivals
from orchestrator.portfolio.shares import write_shares
from orchestrator.portfolio.sheet import Request, period_to_name, sheet_of
from orchestrator.portfolio.trades import show_trades, write_trades
from orchestrator.report.portfolio.build import publish_portfolio
from orchestrator.report.portfolio.sentences import (
    about_the_purchase,
    index_label,
    part_of_the_var,
    shares_to_hold,
    what_the_var_means,
)
from orchestrator.store.proofs import checkpoint_of, has_certificate
from orchestrator.store.sheet import SMALLEST_WEIGHT, Sheet, write_sheet
from orchestrator.store.statuses import FAILED
from solvers import Problem
from solvers.inputs.empty_book import warn_of_empty_book
from solvers.inputs.return_doubts import warn_of_no_loss
from solvers.lp.attainable import plainly_unattainable
from solvers.model.arrays import Floats


def show_progress(
    problem: Problem, unit: str | None, seconds: float, value: float | None, bound: float
) -> None:
    name = "VaR" if problem.max_var is None else "mean return"
    best = "no portfolio yet" if value is None else f"{name} {figure(value, unit)}"
    gap = f", gap {abs(1 - bound / value):.1%}" if value else ""
    say(f"{seconds:4.0f} s: {best}, bound {figure(bound, unit)}{gap}")


def present_portfolio(row: pd.Series, request: Request, in_a_hurry: bool) -> None:
    config, task, output = request.config, request.task, request.config.output
    if row.status == "not_found":
        raise SweepError(row.message)
    if row.status == "infeasible":
        _show_certificate(row, output)
        raise InputError(row.message)
    if row.status in FAILED:
        raise SweepError(f"the solve failed:\n{row.error if pd.notna(row.error) else row.message}")
    if row.weights is None:
        raise SweepError("no admissible portfolio was found in time: raise time_limit.")

    problem, names, weights = (
        task.instance.problem,
        task.instance.block.names,
        np.array(row.weights),
    )
    table = pd.DataFrame({"asset": map(spreadsheet_safe, names), "weight": weights})
    sheet = sheet_of(request, row, in_a_hurry)
    _show_portfolio(row, request, sheet)
    with disk_errors(output):
        trades = write_trades(problem, names, weights, output)
        shares = write_shares(sheet["purchase"], names, output)
        write_text(output / "weights.csv", table.to_csv(index=False))

    can_hold_out = not len(request.held_out) and request.data.probabilities is None
    advice = "; holdout=0.3 shows by how much." if can_hold_out else "."
    say(f"\nThis VaR is in sample, and so is likely too low for the future{advice}")
    if config.forecast.folds and not in_a_hurry:
        with transcribed(sheet["out_of_sample"]):
            show_forecast(task, weights, config, request.data)
    if len(request.held_out):
        sheet["out_of_sample"] += show_holdout(
            task, weights, request.held_out, config.relative_to, request.data.unit
        )
    if not in_a_hurry:
        sheet["portfolios"] += rivals(problem, weights, row.seconds)
    write_sheet(output, sheet)
    say(f"\nWeights: {output / 'weights.csv'}")
    for what, paths in (("Trades", trades), ("Shares", shares)):
        if paths:
            say(f"{what}: {listing(paths)}")
    publish_portfolio(sheet, output / "report")


def _show_portfolio(row: pd.Series, request: Request, sheet: Sheet) -> None:
    config, task, data = request.config, request.task, request.data
    problem, names, weights = (
        task.instance.problem,
        task.instance.block.names,
        np.array(row.weights),
    )
    held = [i for i in np.argsort(-weights, kind="stable") if abs(weights[i]) > SMALLEST_WEIGHT]
    shown, unit = weight_format(weights), data.unit
    parts = [part_of_the_var(sheet, own) for own in sheet["holdings"]]
    rows = [[names[i], shown(weights[i]), *parts[i]] for i in held]
    if sheet["index_part"]:
        rows.append([index_label(sheet), "", *part_of_the_var(sheet, sheet["index_part"])])
    show_table(
        f"Holdings ({len(held)} of {len(names)} assets)",
        ("asset", "weight", "part of the VaR", "give or take"),
        rows,
    )
    period, net = period_to_name(data), _net_of(problem, config)
    var = figure(row.value_at_risk, unit)
    say(f"\nVaR at alpha = {problem.alpha:g}: {var} a {period.name}{net}")
    if row.value_at_risk < 0:
        say(what_the_var_means(sheet))
    if figures := sheet["portfolios"][0]["figures"]:
        cvar = figure(figures["cvar"], unit)
        say(f"CVaR, the mean loss in the worst {100 * problem.alpha:.10g}%: {cvar}")
    cost = problem.cost(weights)
    mean = _rate(row.expected_return, unit, period, cost, problem.holding_period)
    say(f"Mean return: {mean}{net}")
    if cost:
        say(_how_the_cost_counts(problem.holding_period, period))
    if problem.min_return is not None:
        target = _rate(problem.min_return, unit, period, cost, problem.holding_period)
        say(f"Target: {target}{', with that cost' if cost else ''}")
    say(_proof(row, unit, sheet["proof"]["interrupted"]))
    _show_certificate(row, config.output)
    with transcribed(sheet["notes"]):
        if config.dataset.kind != "returns" or problem.returns.min() < 0:  # else outputs are meant
            warn_of_no_loss(problem, names, weights, row.value_at_risk, always=True)
        warn_of_empty_book(problem, weights)
    if row.status == "time_limit" and checkpoint_of(config.output, task.id).is_dir():
        say(
            "The proof so far is saved. The same command goes on with it, if "
            "time_limit allows more."
        )
    show_trades(problem, names, weights, unit)
    _show_tail(problem, weights, data)
    if sheet["purchase"]:
        title, *findings = about_the_purchase(sheet, sheet["purchase"])
        show_table(
            title, ("asset", "shares", "price", "weight"), shares_to_hold(sheet, sheet["purchase"])
        )
        say("\n" + "\n".join(findings))


def _net_of(problem: Problem, config: Config) -> str:
    against = "" if config.relative_to is None else f", against {config.relative_to}"
    return against + ("" if problem.costs is None else ", net of costs")


def refuse_unattainable(problem: Problem, data: Panel) -> None:
    """A target that was meant for a year is the usual cause, so show it for a year too."""
    period = period_to_name(data)
    if (
        (reason := plainly_unattainable(problem))
        and problem.min_return is not None
        and period.per_year
    ):
        raise InputError(f"{reason} That is {_rate(problem.min_return, data.unit, period)}.")


def _rate(
    mean: float, unit: str | None, period: Period, cost: float = 0.0, holding_period: float = 1.0
) -> str:
    """The mean of a row bears its share of the cost. That of a year bears the cost once."""
    text = f"{figure(mean, unit)} a {period.name}"
    if not period.per_year:
        return text
    before_cost = mean + cost / holding_period
    return f"{text}, or {figure(before_cost * period.per_year - cost, unit, 4)} a year"


def _how_the_cost_counts(holding_period: float, period: Period) -> str:
    share = f"1/{holding_period:g} of it"
    if holding_period == 1:
        share = "all of it (constraints.holding_period spreads it)"
    yearly = ", and that of a year bears it once" if period.per_year else ""
    return f"The cost is paid once: the mean of a {period.name} bears {share}{yearly}."


def _proof(row: Any, unit: str | None, interrupted: bool) -> str:
    ending = "interrupted" if interrupted and row.status == "time_limit" else row.status
    status = f"Status: {ending}, in {row.seconds:.3g} s."
    if pd.notna(row.bound):
        claim = f"a VaR below {cautious_figure(row.bound, unit, upward=False)}"
    elif pd.notna(row.return_bound):
        claim = f"a mean return above {cautious_figure(row.return_bound, unit, upward=True)}"
    else:
        return f"{status} No bound is proved" + (
            f": {row.message}" if pd.notna(row.message) else "."
        )
    return f"{status} Proved bound: no portfolio has {claim} (gap {row.gap:.2%})."


def _show_certificate(row: pd.Series, output: Path) -> None:
    if pd.notna(row.certificate) and has_certificate(output, row.task_id):
        command = shlex.join(["python", "-m", "solvers.verify", str(output / row.certificate)])
        say(f"Its certificate was checked, and holds. To check it yourself: {command}")


def _show_tail(problem: Problem, weights: Floats, data: Panel) -> None:
    outcomes = problem.outcomes(weights)
    if not problem.risk.tail_of(outcomes):
        say(f"The tail of {problem.scenarios} rows is empty, so this VaR is the worst loss.")
        return
    tail = [
        f"{data.label(j)} ({figure(outcomes[j], data.unit, 3)})" for j in problem.worst(outcomes)
    ]
    say(
        f"\nTail, {counted(len(tail), 'scenario')}, with their returns, worst "
        f"first: {listing(tail, most=50)}"
    )
