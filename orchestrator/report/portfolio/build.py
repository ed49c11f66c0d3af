"""Writing a portfolio's page, and its tables as CSV."""

from functools import partial
from pathlib import Path

import pandas as pd

from orchestrator.files import disk_errors
from orchestrator.report.pages import write_csv, write_page
from orchestrator.report.portfolio import goals, sentences, tables
from orchestrator.report.portfolio.chart import bar_in_cell, chart_of
from orchestrator.report.portfolio.frontier import frontier_chart
from orchestrator.store.sheet import Sheet


def publish_portfolio(sheet: Sheet, folder: Path) -> None:
    compared = [
        {"portfolio": own["name"], **(own["figures"] or {}), "remark": own["remark"]}
        | dict(zip(goals.column_names(sheet), own.get("values", ()), strict=False))
        for own in sheet["portfolios"]
    ]
    part, lines = sheet["index_part"], tables.holdings(sheet)
    index = [{"asset": sentences.index_label(sheet), **part}] if part else []
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(folder / "holdings.csv", pd.DataFrame([*sheet["holdings"], *index]))
        write_csv(folder / "comparison.csv", pd.DataFrame(compared))
        for name, frame in goals.frames(sheet).items():
            write_csv(folder / f"{name}.csv", frame)
        write_page(
            folder,
            "portfolio/page.html.j2",
            sheet=sheet,
            sentences=sentences,
            holdings=lines,
            shares=sheet["purchase"] and tables.shares(sheet, sheet["purchase"]),
            chart=chart_of(sheet),
            weight_bar=partial(bar_in_cell, [line.weight for line in lines]),
            part_bar=partial(bar_in_cell, [line.part for line in lines]),
            goals=goals,
            words=sentences.wording(sheet),
            frontier=sheet["frontier"] and frontier_chart(sheet, sheet["frontier"]),
            loss=partial(sentences.loss, sheet),
            amount=partial(sentences.amount, sheet),
        )
