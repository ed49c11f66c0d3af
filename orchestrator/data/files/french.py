"""Files of Kenneth French's library: notes, then several tables, as CSV or in fixed width."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from orchestrator.console.text import listing
from orchestrator.data.files.cells import SPACES
from orchestrator.errors import InputError

_MARKERS = re.compile(rb"This file was created|CRSP database|Weighted Returns --|Kenneth R. French")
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


def french_table(content: bytes, wanted: str | None) -> tuple[str, bytes]:
    """The title of the wanted table, and that table alone as delimited text, on the same lines."""
    block = _choose(_blocks(content), wanted)
    body, above = content[block.start : block.end], content[: block.start].count(b"\n")
    if not block.header:
        raise InputError("its first table has no header.")
    header = "date" + block.header[-1][block.header[-1].find(block.delimiter) :]
    if block.delimiter == SPACES:
        # Excel quotes whole lines, and a wide number touches its neighbour.
        lines = body.replace(b'"', b"").splitlines()
        header = ",".join(["date", *_names(block.header, lines[0].decode())])
        body = b"\n".join(b",".join(line.replace(b"-", b" -").split()) for line in lines)
    return block.title, b"\n" * (above - 1) + f"{header}\n".encode() + body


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


def _names(header: list[str], first_row: str) -> list[str]:
    """In fixed width, under any line of groups."""
    edges = np.array([match.end() for match in re.finditer(r"-?[\d.]+", first_row)][1:])
    names = header[-1].split()
    if len(names) != len(edges):
        # Names such as "Lo 30" are set flush right over their numbers.
        names = [""] * len(edges)
        for word in re.finditer(r"\S+", header[-1]):
            column = min(int(np.searchsorted(edges, word.end() - 1)), len(edges) - 1)
            names[column] = f"{names[column]} {word[0]}".strip()
    if len(header) == 1:
        return names
    groups = re.split(r"\s{2,}", header[0].strip())
    if len(names) % len(groups):
        raise InputError("the groups in its header do not divide its columns: use the CSV edition.")
    return [f"{groups[at * len(groups) // len(names)]} {name}" for at, name in enumerate(names)]
