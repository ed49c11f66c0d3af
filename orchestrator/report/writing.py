"""The files that every kind of report writes."""

import base64
import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

from orchestrator.files import write_bytes, write_text
from orchestrator.files.ownership import remove
from orchestrator.report.drawing import Chart
from orchestrator.report.tables import Table

# Users' names may hold dollar signs; type 42 is the font format that journals accept.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "date.converter": "concise",
    "pdf.fonttype": 42,
    "savefig.dpi": 130,
}


def save_tables(folder: Path, tables: Iterable[Table], **frames: pd.DataFrame) -> None:
    """The tables as CSV, and the frames as Parquet."""
    folder.mkdir(parents=True, exist_ok=True)
    for table in tables:
        write_text(folder / f"{table.name}.csv", table.csv())
    for name, frame in frames.items():
        write_bytes(folder / f"{name}.parquet", frame.to_parquet(index=False))


def save_figures(charts: Iterable[Chart], folder: Path, names: str) -> list[tuple[Chart, str]]:
    """Returns each chart with its PNG in base64. `names` matches every chart's possible name."""
    images = []
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for chart in charts:
            for suffix in ("pdf", "png"):
                image = io.BytesIO()
                chart.figure.savefig(image, format=suffix)
                write_bytes(folder / f"{chart.name}.{suffix}", image.getvalue())
            images.append((chart, base64.b64encode(image.getvalue()).decode()))
    # A figure of an earlier report must not pass for one of this.
    drawn = {chart.name for chart, _ in images}
    for path in list(folder.iterdir()):
        if re.fullmatch(rf"({names})\.(pdf|png)", path.name) and path.stem not in drawn:
            remove(path)
    return images
