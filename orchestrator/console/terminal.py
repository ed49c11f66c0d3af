"""All printing, with no markup read from the text."""

import io
import logging
import sys
import time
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
_last_output = 0.0


@contextmanager
def transcribed(lines: list[str]) -> Iterator[None]:
    """Within the block, also append every message to `lines`."""
    _transcripts.append(lines)
    try:
        yield
    finally:
        _transcripts.pop()


def say(text: str = "") -> None:
    remark(_shown(text))


def remark(text: str) -> None:
    """In passing: it goes into no transcript. The text must be printable."""
    global _last_output
    _last_output = time.monotonic()
    # A log on a full disk must not end the sweep.
    with suppress(OSError):
        console.print(Text(text))


def last_output() -> float:
    return _last_output


def complain(text: str) -> None:
    with suppress(OSError):
        print(_shown(text), file=sys.stderr, flush=True)


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, header in enumerate(map(printable, headers)):
        table.add_column(Text(header), justify="right" if position else "left", overflow="fold")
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


def _shown(message: str) -> str:
    """Escapes the message, and adds it to any transcript."""
    lines = [printable(line) for line in message.split("\n")]
    for transcript in _transcripts:
        transcript += filter(None, lines)
    return "\n".join(lines)
