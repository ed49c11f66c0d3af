"""The way from the previous weights to the new ones."""

from pathlib import Path

import numpy as np
import pandas as pd

from orchestrator.console.figures import figure, weight_format
from orchestrator.console.terminal import say, show_table
from orchestrator.console.text import spreadsheet_safe
from orchestrator.files import write_text
from orchestrator.store.sheet import SMALLEST_WEIGHT
from solvers import Problem
from solvers.model.arrays import Floats


def show_trades(problem: Problem, names: list[str], weights: Floats, unit: str | None) -> None:
    start, cost = problem.constraints.origin, problem.cost(weights)
    if problem.constraints.previous is None:
        if problem.costs is not None:
            say(
                "Cost of buying all of it, as there are no previous weights: "
                f"{figure(cost, unit, 4)}"
            )
        return
    trades = weights - start
    traded = [i for i in np.argsort(-trades, kind="stable") if abs(trades[i]) > SMALLEST_WEIGHT]
    plain, signed = (weight_format([*start, *weights], sign) for sign in ("", "+"))
    rows = ([names[i], plain(start[i]), plain(weights[i]), signed(trades[i])] for i in traded)
    show_table(f"Trades ({len(traded)})", ("asset", "previous", "new", "trade"), rows)
    say(f"\nTurnover: {plain(np.abs(trades).sum())}, at a cost of {figure(cost, unit, 4)}")
    before, after = (0.0 - problem.quantile(x) for x in (start, weights))
    gross = 0.0 - problem.risk.value(weights)
    without = f" ({figure(gross, unit)} without that cost)" if cost else ""
    say(f"VaR before: {figure(before, unit)}; after: {figure(after, unit)}{without}")


def write_trades(problem: Problem, names: list[str], weights: Floats, output: Path) -> list[Path]:
    if problem.constraints.previous is None:
        return []
    start = problem.constraints.origin
    trades = weights - start
    each = {
        "asset": list(map(spreadsheet_safe, names)),
        "previous": start,
        "weight": weights,
        "trade": trades,
        "cost": np.abs(trades) * (0.0 if problem.costs is None else problem.costs),
    }
    in_all = {
        "turnover": [np.abs(trades).sum()],
        "cost": [problem.cost(weights)],
        "value_at_risk_before": [0.0 - problem.quantile(start)],
        "value_at_risk_after": [0.0 - problem.quantile(weights)],
    }
    tables = {output / "trades.csv": each, output / "rebalancing.csv": in_all}
    for path, columns in tables.items():
        write_text(path, pd.DataFrame(columns).to_csv(index=False))
    return list(tables)
