"""Gathering all that a portfolio's page shows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orchestrator.console.text import counted
from orchestrator.execution.protocol import Answer
from orchestrator.instances.goals import main_risk, offsets_of
from orchestrator.portfolio.breakdown import return_periods, subtotals
from orchestrator.portfolio.limits import Mandate, merged
from orchestrator.portfolio.margins import margins
from orchestrator.portfolio.outcomes import histogram, worst_scenarios
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.rivals import measured, todays
from orchestrator.portfolio.shares import Rounding
from orchestrator.store.proofs import has_certificate
from orchestrator.store.sheet import SHEET_FORMAT, GoalFigures, Part, Proof, Sheet
from orchestrator.version import __version__
from solvers import Budget
from solvers.model.arrays import Floats
from solvers.model.contributions import contributions
from solvers.solving.prices import Prices, prices_at

_LEAST_SECONDS_FOR_PRICES = 1.0


def sheet_of(request: Request, row: Answer, interrupted: bool) -> Sheet:
    """Without what takes further solves: the rivals, the frontier, and figures out of sample."""
    config, task, data = request.config, request.task, request.data
    problem, names, weights = request.problem, request.names, np.array(row["weights"])
    constraints, goals = task.instance.block.constraints, request.goals
    purchase, prices = None, None
    mandate = Mandate(constraints, None if goals else request.form, names)
    if request.quotes and config.capital:
        whole = Mandate(constraints, request.form, names)
        purchase = Rounding(problem, whole, request.quotes, config.capital).purchase(weights)
    if goals and not interrupted:
        seconds = max(request.timetable.left / 2, _LEAST_SECONDS_FOR_PRICES)
        prices = prices_at(request.form, weights, Budget(time_limit=seconds))
    bound = row.get("bound" if problem.max_var is None else "return_bound")
    offsets = {sign: name for name, sign in offsets_of(main_risk(config), config).items()}
    parts, errors, of_index, index_error = contributions(problem, weights)
    index_part = None
    if of_index is not None and index_error is not None:
        index_part = Part(contribution=of_index, contribution_margin=2 * index_error)
    holdings = pd.DataFrame({"asset": names, "weight": weights}).assign(
        previous=problem.constraints.previous,
        contribution=parts,
        contribution_margin=2 * errors,
        expected_return=problem.means * weights + 0.0,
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
        relative_to=offsets.get(1),
        plus=offsets.get(-1),
        has_costs=problem.costs is not None,
        proof=Proof(
            method=task.method.name,
            status=row["status"],
            interrupted=interrupted,
            seconds=row["seconds"],
            bound=goals[0].restated(bound) if goals and bound is not None else bound,
            gap=row.get("gap"),
            requested_gap=task.method.gap,
            message=row.get("message"),
            certificate=certificate_of(request, row),
        ),
        holdings=holdings.to_dict("records"),
        index_part=index_part,
        portfolios=[measured("This portfolio", request, weights), *todays(request, mandate)],
        limits=list(merged(mandate.limits(weights))),
        histogram=histogram(problem, weights),
        worst=worst_scenarios(problem, weights, [*names, " and ".join(offsets.values())], data),
        purchase=purchase,
        out_of_sample=[],
        are_levels=request.cannot_lose(problem.net_quantile),
        are_amounts=bool(goals) and _are_amounts(request),
        is_profit=data.unit == "money" or data.kind == "losses",
        goals=list(_goal_figures(request, weights, prices)),
        return_periods=return_periods(request, weights) if goals else [],
        subtotals=subtotals(request, holdings),
        margins=margins(request, weights, prices) if goals else None,
        frontier=None,
    )


def _goal_figures(
    request: Request, weights: Floats, prices: Prices | None
) -> Iterator[GoalFigures]:
    floors = [None, *(own.floor for own in request.form.limits_in_force)]
    each_price = [None, *(prices.of_limits if prices else [None] * len(floors))]
    for own, floor, price in zip(request.goals, floors, each_price, strict=False):
        yield GoalFigures(
            name=own.name,
            meaning=own.meaning,
            side="at least" if own.sign > 0 else "at most",
            measure=own.measure,
            value=own.value(weights),
            level=None if floor is None else own.sign * floor + 0.0,
            price=price,
        )


def _are_amounts(request: Request) -> bool:
    """Weights such as contracts or megawatts, which are no shares of anything."""
    region = request.form.constraints
    reach = np.maximum(-region.lower, region.upper)
    return bool(
        reach.max() > 5 or (region.step is not None and ((region.step >= 1) & (reach > 1)).any())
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
    if config.expected_returns is not None or config.assets.expected_return:
        yield "Mean returns come from the expected returns that were given, not from the data."
    if problem.costs is not None:
        yield how_costs_count(request)
    elif request.costs.any():
        yield "The cost of trading counts only in the objective or the limits that ask for it."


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
