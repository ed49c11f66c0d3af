"""All printing, with no markup read from the text."""

import io
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from orchestrator.console.text import printable
from orchestrator.errors import InputError, SweepError

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
_transcripts: list[list[str]] = []


@contextmanager
def transcribed(lines: list[str]) -> Iterator[None]:
    """Within the block, also append every message to `lines`."""
    _transcripts.append(lines)
    try:
        yield
    finally:
        _transcripts.pop()


def _transcribe(text: str) -> None:
    for lines in _transcripts:
        lines += filter(None, _escaped(text).split("\n"))


def say(text: str = "") -> None:
    _transcribe(text)
    # A log on a full disk must not end the sweep.
    with suppress(OSError):
        console.print(Text(_escaped(text)))


def complain(text: str) -> None:
    _transcribe(text)
    with suppress(OSError):
        print(_escaped(text), file=sys.stderr, flush=True)


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, header in enumerate(headers):
        table.add_column(Text(printable(header)), justify="right" if position else "left")
        table.columns[-1].overflow = "fold"
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    say(f"\n{printable(title)}")
    with suppress(OSError):
        (console if console.is_terminal else Console(width=200)).print(table)


def guarded(action: Callable[[], int]) -> int:
    """Run a command, showing the package's warnings and turning its errors into exit codes."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names, under an ASCII locale
    logger = logging.getLogger("orchestrator")
    logger.handlers, logger.propagate = [_Warnings()], False
    try:
        return action()
    except (InputError, SweepError) as error:
        complain(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(f"warning: {record.getMessage()}")


def _escaped(text: str) -> str:
    return "\n".join(printable(line) for line in text.split("\n"))
