"""Gathering all that a portfolio's page shows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config
from orchestrator.console.text import counted
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import Period
from orchestrator.execution.protocol import Answer
from orchestrator.portfolio.limits import Mandate
from orchestrator.portfolio.outcomes import histogram, worst_scenarios
from orchestrator.portfolio.rivals import measured, todays
from orchestrator.portfolio.shares import Quotes, Rounding
from orchestrator.store.proofs import has_certificate
from orchestrator.store.sheet import SHEET_FORMAT, Part, Proof, Sheet
from orchestrator.store.tasks import Task
from orchestrator.version import __version__
from solvers import Problem
from solvers.model.contributions import contributions


class Request(NamedTuple):
    """What the command was asked. `notes` is what the user was told about the input."""

    config: Config
    task: Task
    data: Panel
    held_out: pd.DataFrame
    quotes: Quotes | None
    notes: list[str]

    @property
    def problem(self) -> Problem:
        return self.task.instance.problem

    @property
    def names(self) -> list[str]:
        return self.task.instance.block.names

    @property
    def period(self) -> Period:
        """A mean in money is not worked up to a year, unless the user has said what a year is."""
        if self.data.overlap > 1:
            return Period("row")
        is_yearly = self.data.unit != "money" or self.data.periods_per_year
        return self.data.period if is_yearly else self.data.period._replace(per_year=None)


def sheet_of(request: Request, row: Answer, interrupted: bool) -> Sheet:
    """Without what takes further solves: the rivals, and the figures out of sample."""
    config, task, data = request.config, request.task, request.data
    problem, names, weights = request.problem, request.names, np.array(row["weights"])
    mandate = Mandate(task.instance.block.constraints, problem, names)
    purchase = None
    if request.quotes and config.capital:
        purchase = Rounding(problem, mandate, request.quotes, config.capital).purchase(weights)
    parts, errors, of_index, index_error = contributions(problem, weights)
    index_part = None
    if of_index is not None and index_error is not None:
        index_part = Part(contribution=of_index, contribution_margin=2 * index_error)
    holdings = pd.DataFrame({"asset": names, "weight": weights}).assign(
        previous=problem.constraints.previous, contribution=parts, contribution_margin=2 * errors
    )
    return Sheet(
        format=SHEET_FORMAT,
        task_id=task.id,
        source="SYNTHETIC data" if data.kind == "synthetic" else data.name,
        data_hash=task.instance.block.data_hash,
        version=__version__,
        notes=[*request.notes, *_choices(request)],
        unit=data.unit,
        period=request.period.name,
        scenarios=problem.scenarios,
        tail=problem.risk.tail_of(problem.outcomes(weights)),
        alpha=problem.alpha,
        min_return=problem.min_return,
        max_var=problem.max_var,
        relative_to=config.relative_to,
        has_costs=problem.costs is not None,
        proof=Proof(
            method=task.method.name,
            status=row["status"],
            interrupted=interrupted,
            seconds=row["seconds"],
            bound=row.get("bound" if problem.max_var is None else "return_bound"),
            gap=row.get("gap"),
            requested_gap=task.method.gap,
            message=row.get("message"),
            certificate=certificate_of(request, row),
        ),
        holdings=holdings.to_dict("records"),
        index_part=index_part,
        portfolios=[measured("This portfolio", problem, weights), *todays(problem, mandate)],
        limits=list(mandate.limits(weights)),
        histogram=histogram(problem, weights),
        worst=worst_scenarios(problem, weights, names, data),
        purchase=purchase,
        out_of_sample=[],
    )


def _choices(request: Request) -> Iterator[str]:
    """The options that shape the figures, and that a reader of the page has not seen typed."""
    config, data, problem = request.config, request.data, request.problem
    if problem.scenarios < len(data.frame):
        yield (
            f"The portfolio is fitted on the first {counted(problem.scenarios, 'row')} alone, "
            f"{data.label(0)} to {data.label(problem.scenarios - 1)}."
        )
    if config.grid.assets:
        yield f"Only the first {counted(problem.assets, 'asset')} without a gap may be held."
    if config.half_life is not None:
        yield (
            f"Later rows count more: each is half as likely as the one {config.half_life:g} rows "
            "after it."
        )
    if config.expected_returns is not None:
        yield "Mean returns come from the expected returns that were given, not from the data."
    if problem.costs is not None:
        yield how_costs_count(request)


def how_costs_count(request: Request) -> str:
    rows, period = request.problem.holding_period, request.period
    share = "all of it (constraints.holding_period spreads it)"
    if rows != 1:
        share = f"1/{rows:g} of it"
    return (
        f"Each scenario bears the whole cost of trading. The mean of a {period.name} bears {share}"
        f"{', and that of a year bears it once' if period.per_year else ''}."
    )


def certificate_of(request: Request, row: Answer) -> str | None:
    """Its path in the output folder, if the checker has accepted it."""
    is_proved = row.get("verified") and has_certificate(request.config.output, request.task.id)
    return row.get("certificate") if is_proved else None
