"""Publishing a report: its findings on the terminal, its tables, its figures and its page."""

import base64
import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

from orchestrator.console.terminal import say, show_table
from orchestrator.console.text import printable
from orchestrator.files import disk_errors, write_bytes, write_text
from orchestrator.files.ownership import remove
from orchestrator.report.drawing import Chart
from orchestrator.report.pages import write_csv, write_page
from orchestrator.report.subject import Subject
from orchestrator.report.tables import Table

# Users' names may hold dollar signs; type 42 is the font format that journals accept.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "date.converter": "concise",
    "pdf.fonttype": 42,
    "savefig.dpi": 130,
}


def write_report(
    subject: Subject,
    folder: Path,
    findings: Iterable[str],
    tables: list[Table],
    charts: Iterable[Chart],
    template: str = "page.html.j2",
) -> bool:
    """The terminal gets the findings and the first table. False if a claim is refuted."""
    alarms = [printable(line) for line in (*subject.refutations(), *subject.cautions())]
    findings = [printable(line) for line in findings]
    say("\n".join(["", *alarms, *findings]))
    if len(text := tables[0].for_reading()):
        if text.columns[0] == "method":  # a column for each, or it is too wide for a terminal
            text = text.set_index("method").T.reset_index(names="method")
        show_table(tables[0].title, text.columns, text.to_numpy())
    with disk_errors(folder):
        values = {"alarms": alarms, "findings": findings, "images": save_figures(charts, folder)}
        write_page(folder, template, study=subject, tables=tables, **values)
    return bool(subject.contradictions.empty)


def save_tables(folder: Path, tables: Iterable[Table], **frames: pd.DataFrame) -> None:
    """The tables as CSV and any LaTeX, and the frames as Parquet."""
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for table in tables:
            write_csv(folder / f"{table.name}.csv", table.frame)
            if table.name in ("table1", "table2", "speedups"):
                write_text(folder / f"{table.name}.tex", table.latex())
        for name, frame in frames.items():
            write_bytes(folder / f"{name}.parquet", frame.to_parquet(index=False))


def save_figures(charts: Iterable[Chart], folder: Path) -> list[tuple[Chart, str]]:
    """Returns each chart with its PNG in base64."""
    images = []
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for chart in charts:
            for suffix in ("pdf", "png"):
                image = io.BytesIO()
                chart.figure.savefig(image, format=suffix)
                write_bytes(folder / f"{chart.name}.{suffix}", image.getvalue())
            images.append((chart, base64.b64encode(image.getvalue()).decode()))
    # A figure of an earlier report must not pass for one of this. The user's own files stay.
    drawn = {chart.name for chart, _ in images}
    for path in list(folder.iterdir()):
        if path.suffix in (".pdf", ".png") and path.stem not in drawn:
            remove(path)
    return images
