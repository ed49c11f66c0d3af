"""The CSV files of one portfolio: its weights, the trades that lead to it, and its shares."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from orchestrator.console.text import spreadsheet_safe
from orchestrator.files import disk_errors, write_text
from orchestrator.report.portfolio.sentences import own_figures, todays_figures
from orchestrator.store.sheet import Sheet
from solvers.model.arrays import Floats


def export(sheet: Sheet, costs: Floats | None, output: Path) -> list[Path]:
    """`costs` are those of trading a weight of one in each asset."""
    texts = {output / name: text for name, text in _files(sheet, costs)}
    with disk_errors(output):
        for path, text in texts.items():
            write_text(path, text)
    return list(texts)


def _files(sheet: Sheet, costs: Floats | None) -> Iterator[tuple[str, str]]:
    holdings = pd.DataFrame(sheet["holdings"])
    holdings["asset"] = holdings.asset.map(spreadsheet_safe)
    yield "weights.csv", holdings[["asset", "weight"]].to_csv(index=False)
    if today := todays_figures(sheet):
        trades, own = holdings[["asset", "previous", "weight"]].copy(), own_figures(sheet)
        trades["trade"] = trades.weight - trades.previous
        trades["cost"] = trades.trade.abs() * (0.0 if costs is None else costs)
        yield "trades.csv", trades.to_csv(index=False)
        in_all = {
            "turnover": own["turnover"],
            "cost": own["cost"],
            "value_at_risk_before": today["value_at_risk"],
            "value_at_risk_after": own["value_at_risk"],
        }
        yield "rebalancing.csv", pd.DataFrame([in_all]).to_csv(index=False)
    if purchase := sheet["purchase"]:
        shares = holdings[["asset"]].assign(shares=purchase["shares"], price=purchase["prices"])
        shares["value"] = shares.shares * shares.price
        shares["weight"] = shares.value / purchase["capital"]
        yield "shares.csv", shares.to_csv(index=False, float_format="%.15g")
