"""Files of Kenneth French's library: notes, then several tables, as CSV or in fixed width."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from orchestrator.console.text import listing
from orchestrator.data.columns import Columns
from orchestrator.data.files.cells import SPACES, split_cells
from orchestrator.data.options import check_cells
from orchestrator.errors import InputError

_MARKERS = re.compile(
    rb"This file was created|CRSP database|Weighted Returns --|Kenneth R\. French"
)
_ROW = re.compile(rb'^[ "]*(\d{8}|\d{6}|\d{4})"?(?: *([,;\t])| +)[ "]*-?[\d.]', re.MULTILINE)
# A line that is neither a row nor blank.
_TEXT_LINE = re.compile(rb'\n(?![ "]*\d{4})(?=[^\n]*[^\s,;"])')
_NOT_RETURNS = re.compile(r"(?i)number of|firm size|market cap|sum of|average of|breakpoint")


class _Block(NamedTuple):
    title: str
    header: list[str]
    start: int
    end: int
    delimiter: str


def is_french(content: bytes) -> bool:
    """Marked as French's, and with dates still as the library writes them."""
    head = content[:20_000]
    return bool(_MARKERS.search(head + content[-300:]) and _ROW.search(head))


def french_columns(content: bytes, wanted: str | None) -> Columns:
    block = _choose(_blocks(content), wanted)
    body, first_line = content[block.start : block.end], content[: block.start].count(b"\n") + 1
    first_row = body[:100_000].partition(b"\n")[0].decode("latin-1").replace('"', "")
    names = ["date", *_names(block, first_row.rstrip())]
    check_cells(len(body) // len(first_row) * len(names))
    if arrays := _plain_numbers(body, len(names), block.delimiter):
        lines = first_line + np.arange(len(arrays[0]))
    else:
        if block.delimiter == SPACES:
            # A wide number touches its neighbour, and Excel quotes whole lines.
            body = body.replace(b"-", b" -").replace(b'"', b"")
        cells = split_cells(body, block.delimiter, first_line)
        cells.refuse_ragged(slice(None), len(names))
        arrays, lines = [cells.column(column) for column in range(len(names))], cells.lines
    return Columns(names, arrays, lines, titles=(block.title,), is_french=True)


def _blocks(content: bytes) -> Iterator[_Block]:
    """Lazily, because the first table is often a quarter of a very large file."""
    position = 0
    while row := _ROW.search(content, position):
        text = _TEXT_LINE.search(content, row.start())
        end = text.start() if text else len(content)
        following = _ROW.search(content, end)
        if following and len(following[1]) == len(row[1]):
            rows = _ROW.finditer(content, max(row.start(), end - 50_000), end)
            if following[1] > max((last[1] for last in rows), default=row[1]):
                line = content[:end].count(b"\n") + 2
                raise InputError(f"line {line} interrupts a table with text: remove it.")
        delimiter = row[2].decode() if row[2] else SPACES
        title, header = _heading(content[position : row.start()].decode("latin-1"), delimiter)
        yield _Block(title, header, row.start(), end, delimiter)
        position = end


def _heading(text: str, delimiter: str) -> tuple[str, list[str]]:
    lines = [line.replace('"', "") if delimiter == SPACES else line for line in text.splitlines()]
    while lines and not lines[-1].strip(' ,;\t"'):
        lines.pop()
    header = lines[-1:]
    # Titles start at the margin; group names, above the columns.
    if delimiter == SPACES and len(lines) > 1 and re.match(r" {7,}\S", lines[-2]):
        header = lines[-2:]
    above = [line.strip(' ,;\t"') for line in lines[: len(lines) - len(header)]]
    paragraph = "\n".join(above).rstrip().rpartition("\n\n")[2].splitlines()
    is_title = 0 < len(paragraph) <= 3 and (above[-1] or _NOT_RETURNS.match(paragraph[0]))
    if is_title and not paragraph[0].startswith("This file"):
        return " ".join(" ".join(paragraph).split()), header
    return "", header


def _choose(blocks: Iterator[_Block], wanted: str | None) -> _Block:
    returns = (block for block in blocks if not _NOT_RETURNS.search(block.title))
    tables, asked = list(islice(returns, None if wanted else 1)), (wanted or "").lower()
    fitting = [block for block in tables if asked in block.title.lower()]
    exact = [block for block in fitting if asked == block.title.lower()]
    fitting = exact or [own for own in fitting if "Annual" not in own.title] or fitting
    if len(fitting) != 1:
        cause = "fits several tables" if fitting else "is not a table of returns here"
        titles = listing((repr(block.title) for block in tables), most=20)
        raise InputError(f"dataset.table={wanted!r} {cause}; choose from {titles}.")
    return fitting[0]


def _names(block: _Block, first_row: str) -> list[str]:
    if not block.header:
        raise InputError("its first table has no header.")
    if block.delimiter != SPACES:
        return [
            name.strip(' "') for name in block.header[-1].rstrip(",;\t ").split(block.delimiter)[1:]
        ]
    edges = np.array([match.end() for match in re.finditer(r"-?[\d.]+", first_row)][1:])
    names = block.header[-1].split()
    if len(names) != len(edges):
        # Names such as "Lo 30" are set flush right over their numbers.
        names = [""] * len(edges)
        for word in re.finditer(r"\S+", block.header[-1]):
            column = min(int(np.searchsorted(edges, word.end() - 1)), len(edges) - 1)
            names[column] = f"{names[column]} {word[0]}".strip()
    if len(block.header) == 1:
        return names
    groups = re.split(r"\s{2,}", block.header[0].strip())
    if len(names) % len(groups):
        raise InputError("the groups in its header do not divide its columns: use the CSV edition.")
    return [f"{groups[at * len(groups) // len(names)]} {name}" for at, name in enumerate(names)]


def _plain_numbers(body: bytes, width: int, delimiter: str) -> list[pa.Array] | None:
    """The fast way, for a table of nothing else."""
    try:
        with warnings.catch_warnings(action="error"):
            separator = r"\s+" if delimiter == SPACES else delimiter
            frame = pd.read_csv(io.BytesIO(body), sep=separator, header=None, na_filter=False)
    except (ValueError, Warning):
        return None
    if frame.shape[1] != width or any(dtype.kind not in "if" for dtype in frame.dtypes):
        return None
    return [pa.array(frame[column].to_numpy()) for column in frame]
