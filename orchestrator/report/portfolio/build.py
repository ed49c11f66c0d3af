"""Writing a portfolio's page, and its two tables as CSV."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from orchestrator.console.figures import weight_format
from orchestrator.console.text import listing, printable, spreadsheet_safe
from orchestrator.files import disk_errors, write_text
from orchestrator.report.pages import write_page
from orchestrator.report.portfolio import sentences
from orchestrator.report.portfolio.chart import chart_of
from orchestrator.store.sheet import SMALLEST_WEIGHT, Sheet


def publish_portfolio(sheet: Sheet, folder: Path) -> None:
    compared = [
        {"portfolio": own["name"], **(own["figures"] or {}), "remark": own["remark"]}
        for own in sheet["portfolios"]
    ]
    weights = [
        size or 0.0 for own in sheet["holdings"] for size in (own["weight"], own["previous"])
    ]
    purchase = sheet["purchase"]
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in (("holdings", sheet["holdings"]), ("comparison", compared)):
            table = pd.DataFrame(rows).astype(object).map(spreadsheet_safe)
            write_text(folder / f"{name}.csv", table.to_csv(index=False))
        write_page(
            folder,
            "portfolio/page.html.j2",
            sheet=sheet,
            own=sentences.own_figures(sheet),
            confidence=sentences.confidence(sheet),
            verdict=sentences.verdict(sheet),
            proved=sentences.proved(sheet),
            not_proved=sentences.not_proved(sheet),
            purchase=purchase and sentences.about_the_purchase(sheet, purchase),
            shares=purchase and sentences.shares_to_hold(sheet, purchase),
            rows=_holdings(sheet),
            chart=chart_of(sheet),
            limits=[(own, *sentences.limit_and_value(sheet, own)) for own in sheet["limits"]],
            amount=partial(sentences.amount, sheet),
            part_of_the_var=partial(sentences.part_of_the_var, sheet),
            weight=weight_format(weights),
            trade=weight_format(weights, "+"),
            text=printable,
            listing=listing,
        )


def _holdings(sheet: Sheet) -> list[dict[str, Any]]:
    """Those that are held or traded, the largest first, with the places of their bars."""
    rows: list[dict[str, Any]] = [
        {**own}
        for own in sheet["holdings"]
        if max(abs(own["weight"]), abs(own["previous"] or 0)) > SMALLEST_WEIGHT
    ]
    for column in ("weight", "contribution"):
        values = [0.0, *(row[column] for row in rows)]
        low, span = min(values), max(values) - min(values) or 1.0
        for row in rows:
            left, width = (min(row[column], 0) - low) / span, abs(row[column]) / span
            row[f"{column}_bar"] = 100 * left, 100 * width, row[column] < 0
    return sorted(rows, key=lambda row: (-round(row["weight"], 9), -row["contribution"]))
