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
    purchase, index = sheet["purchase"], _index_rows(sheet)
    held = _held_or_traded(sheet)
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in (("holdings", [*sheet["holdings"], *index]), ("comparison", compared)):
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
            rows=held,
            index_rows=index,
            weight_bar=partial(_bar, [row["weight"] for row in held]),
            part_bar=partial(_bar, [row["contribution"] for row in (*held, *index)]),
            chart=chart_of(sheet),
            limits=[(own, *sentences.limit_and_value(sheet, own)) for own in sheet["limits"]],
            amount=partial(sentences.amount, sheet),
            part_of_the_var=partial(sentences.part_of_the_var, sheet),
            weight=weight_format(weights),
            trade=weight_format(weights, "+"),
            text=printable,
            listing=listing,
        )


def _held_or_traded(sheet: Sheet) -> list[dict[str, Any]]:
    """The largest first."""
    rows: list[dict[str, Any]] = [
        {**own}
        for own in sheet["holdings"]
        if max(abs(own["weight"]), abs(own["previous"] or 0)) > SMALLEST_WEIGHT
    ]
    return sorted(rows, key=lambda row: (-round(row["weight"], 9), -row["contribution"]))


def _index_rows(sheet: Sheet) -> list[dict[str, Any]]:
    part = sheet["index_part"]
    return [{"asset": sentences.index_label(sheet), **part}] if part else []


def _bar(column: list[float], value: float) -> tuple[float, float, bool]:
    """Its left end and its width, in percent of the cell, and whether it is negative."""
    low = min([0.0, *column])
    span = max([0.0, *column]) - low or 1.0
    return 100 * (min(value, 0) - low) / span, 100 * abs(value) / span, value < 0
