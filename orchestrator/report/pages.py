"""Filling in a page. All text is escaped."""

from pathlib import Path

import jinja2

from orchestrator.console.terminal import say
from orchestrator.console.text import listing, printable
from orchestrator.files import remove_leftovers, write_text

_MOST_ROWS_ON_PAGE = 200


def write_page(folder: Path, template: str, **values: object) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.globals.update(most_rows=_MOST_ROWS_ON_PAGE, text=printable, listing=listing)
    write_text(folder / "index.html", environment.get_template(template).render(**values))
    remove_leftovers(folder)
    say(f"\nReport: {folder / 'index.html'}")
