"""The CSV files of one portfolio: its weights, the trades that lead to it, and its shares."""

from pathlib import Path

import pandas as pd

from orchestrator.files import disk_errors
from orchestrator.report.pages import write_csv
from orchestrator.report.portfolio.sentences import own_figures, todays_figures
from orchestrator.store.sheet import Sheet
from solvers.model.arrays import Floats


def export(sheet: Sheet, costs: Floats, output: Path) -> list[Path]:
    """`costs` are those of trading a weight of one in each asset."""
    holdings = pd.DataFrame(sheet["holdings"])
    files = {"weights.csv": holdings[["asset", "weight"]]}
    if today := todays_figures(sheet):
        trades, own = holdings[["asset", "previous", "weight"]].copy(), own_figures(sheet)
        trades["trade"] = trades.weight - trades.previous
        trades["cost"] = trades.trade.abs() * costs
        in_all = {
            "turnover": own["turnover"],
            "cost": own["cost"],
            "value_at_risk_before": today["value_at_risk"],
            "value_at_risk_after": own["value_at_risk"],
        }
        files |= {"trades.csv": trades, "rebalancing.csv": pd.DataFrame([in_all])}
    if purchase := sheet["purchase"]:
        shares = holdings[["asset"]].assign(shares=purchase["shares"], price=purchase["prices"])
        shares["value"] = shares.shares * shares.price
        files["shares.csv"] = shares.assign(weight=shares.value / purchase["capital"])
    with disk_errors(output):
        for name, frame in files.items():
            write_csv(output / name, frame, "%.15g" if name == "shares.csv" else None)
    return [output / name for name in files]
