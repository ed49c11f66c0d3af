"""Writing pages and CSV files. In both, all text is escaped."""

from pathlib import Path

import jinja2
import pandas as pd

from orchestrator.console.terminal import say
from orchestrator.console.text import listing, printable, spreadsheet_safe
from orchestrator.files import remove_leftovers, write_text

_MOST_ROWS_ON_PAGE = 200


def write_page(folder: Path, template: str, **values: object) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.globals.update(most_rows=_MOST_ROWS_ON_PAGE, text=printable, listing=listing)
    write_text(folder / "index.html", environment.get_template(template).render(**values))
    remove_leftovers(folder)
    say(f"\nReport: {folder / 'index.html'}")


def write_csv(path: Path, frame: pd.DataFrame, float_format: str | None = None) -> None:
    frame = frame.astype(object).map(spreadsheet_safe).rename(columns=spreadsheet_safe)
    write_text(path, frame.to_csv(index=False, float_format=float_format))
