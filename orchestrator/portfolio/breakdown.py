"""A portfolio's losses by return period, and its subtotals by the columns of `assets`."""

from dataclasses import replace

import pandas as pd

from orchestrator.instances.goals import main_risk, offsets_of
from orchestrator.portfolio.request import Request
from orchestrator.store.sheet import SMALLEST_WEIGHT, Subtotals
from solvers import VaR
from solvers.inputs.assets import Assets
from solvers.model.arrays import Floats

_PERIODS = (2, 5, 10, 20, 50, 100, 200, 250, 500, 1000, 10_000)
_FEWEST_BEYOND = 2


def return_periods(request: Request, weights: Floats) -> list[dict[str, float]]:
    """For each period the `loss`, the `mean_beyond` it and any `largest_event`; also for today."""
    problem, config, events = request.problem, request.config, request.data.events
    measures = {"loss": problem.net_quantile, "mean_beyond": problem.net_quantile}
    if events and not events.unclear:
        table = request.cut.table(offsets_of(main_risk(config), config), by_event=True)
        if table.first_rows is not None or request.data.kind == "losses":
            measures["largest_event"] = VaR(table, 0).gain(Assets(request.names))
    books = {"": weights, "todays_": problem.constraints.previous}
    periods = [own for own in _PERIODS if _FEWEST_BEYOND * own <= problem.scenarios]
    rows: list[dict[str, float]] = [{"period": own} for own in periods]
    for row in rows:
        for name, own in measures.items():
            assert own.risk is not None
            risk = replace(own.risk, alpha=1 / row["period"], is_cvar=name == "mean_beyond")
            for whose, held in books.items():
                if held is not None:
                    row[whose + name] = 0.0 - replace(own, risk=risk).value(held)
    return rows


def subtotals(request: Request, holdings: pd.DataFrame) -> list[Subtotals]:
    """`holdings` has the fields of the sheet's. The groups with the most weight come first."""
    if (terms := request.grid.terms) is None:
        return []
    holdings = holdings.set_index("asset")
    each = (
        holdings[["weight", "expected_return", "contribution"]]
        .assign(
            assets=1,
            held=holdings.weight.abs() > SMALLEST_WEIGHT,
            previous=holdings.previous.fillna(0),
        )
        .astype(float)
    )
    amounts = terms.amounts().loc[holdings.index].mul(holdings.weight, axis=0)
    found = []
    for column, kinds in terms.groupings.items():
        sums = each.groupby(kinds).sum().sort_values("weight", ascending=False, kind="stable")
        others = amounts.groupby(kinds).sum().loc[sums.index]
        found.append(
            Subtotals(
                column=column,
                kinds=list(sums.index),
                sums=sums.to_dict("list"),
                amounts=others.to_dict("list"),
            )
        )
    return found
