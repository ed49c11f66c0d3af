"""Writing a portfolio's page, and its two tables as CSV."""

from functools import partial
from pathlib import Path

import pandas as pd

from orchestrator.files import disk_errors
from orchestrator.report.pages import write_csv, write_page
from orchestrator.report.portfolio import sentences, tables
from orchestrator.report.portfolio.chart import bar_in_cell, chart_of
from orchestrator.store.sheet import Sheet


def publish_portfolio(sheet: Sheet, folder: Path) -> None:
    compared = [
        {"portfolio": own["name"], **(own["figures"] or {}), "remark": own["remark"]}
        for own in sheet["portfolios"]
    ]
    part, lines = sheet["index_part"], tables.holdings(sheet)
    index = [{"asset": sentences.index_label(sheet), **part}] if part else []
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(folder / "holdings.csv", pd.DataFrame([*sheet["holdings"], *index]))
        write_csv(folder / "comparison.csv", pd.DataFrame(compared))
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
            amount=partial(sentences.amount, sheet),
        )
