"""Delimited text as rows of trimmed cells that remember their line."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator.data.options import check_cells
from orchestrator.data.tables.numbers import NUMBER_LIKE, are_gaps, matches
from orchestrator.errors import InputError

SPACES = " "
_CELLS_PER_CHUNK = 200_000
_SPREADSHEET_ERROR = r"^#(formula|[A-Z/0]+[!?]$)"


class Cells:
    """The rows that are not blank, each with its count of `filled` cells, `numbers` and `words`."""

    def __init__(self, flat: pa.Array, widths: list[int], lines: list[int], delimiter: str) -> None:
        self._flat, self._starts = flat, np.cumsum([0, *widths[:-1]])
        self.widths, self.lines, self.delimiter = np.array(widths), np.array(lines), delimiter
        self._is_number = matches(flat, f"{NUMBER_LIKE}|{_SPREADSHEET_ERROR}")
        self._is_word = ~self._is_number & ~are_gaps(flat)
        self.filled, self.numbers, self.words = (
            np.add.reduceat(flags, self._starts, dtype=np.int64)
            for flags in (matches(flat, "."), self._is_number, self._is_word)
        )

    def __len__(self) -> int:
        return len(self._starts)

    def row(self, row: int) -> list[str]:
        return list(self._flat.slice(self._starts[row], self.widths[row]).to_pylist())

    def column(self, column: int, rows: slice = slice(None)) -> pa.Array:
        places = pa.array(self._starts[rows] + column, mask=self.widths[rows] <= column)
        return self._flat.take(places).fill_null("")

    def names_over(self, row: int, below: int) -> float:
        """The share of the numbers in a row below that have a word of this one over them."""
        columns = np.arange(min(self.widths[row], self.widths[below]))
        over, under = (self._starts[own] + columns for own in (row, below))
        named = np.sum(self._is_word[over] & self._is_number[under])
        return float(named / max(self.numbers[below], 1))

    def refuse_ragged(self, body: slice, width: int) -> None:
        """A cell too many or too few puts values under the wrong names. A holiday has none."""
        widths = self.widths[body]
        odd = (widths < width) & (widths > 1) & (self.numbers[body] > 0)
        for column in range(width, int(widths.max())):
            odd |= matches(self.column(column, body), ".")
        for row in np.flatnonzero(odd)[:1]:
            place = f"line {self.lines[body][row]} has {widths[row]} cells and the table {width}"
            raise InputError(f"{place}: add or remove its separators.")


def split_cells(content: bytes, delimiter: str | None = None) -> Cells:
    text = content.decode("utf-8-sig")
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t]*\r?\n', text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]  # the lines keep their numbers
    delimiter = delimiter or _delimiter(text[: 2**20].splitlines()[:400])
    chunks, pending, widths, lines = list[pa.Array](), list[str](), [], []
    for line, row in _rows(text, delimiter):
        if "".join(row).strip():
            pending += row
            widths.append(len(row))
            lines.append(line)
        if len(pending) > _CELLS_PER_CHUNK:
            check_cells(len(chunks) * _CELLS_PER_CHUNK)
            chunks.append(pa.array(pending, pa.large_string()))
            pending = []
    if not widths:
        raise InputError("it is empty.")
    check_cells(len(widths) * max(widths))
    flat = pa.concat_arrays([*chunks, pa.array(pending, pa.large_string())])
    return Cells(pc.utf8_trim_whitespace(flat), widths, lines, delimiter)


def _delimiter(sample: list[str]) -> str:
    """Tabs; or the first of semicolon, bar and comma that sets a number apart in most lines."""
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample if re.search(r"\d", line)]
    # Under a lone name, the commas of lines that each read as one number separate nothing.
    are_numbers = [bool(re.fullmatch(r"-?[\d. ]+(,\d+(\.\d+)?)?%?", line)) for line in sample]
    above = [line for line in sample[: (*are_numbers, True).index(True)] if line]
    if above and "," not in above[-1] and sum(are_numbers) > len(sample) / 2:
        return ";"
    for own in "\t;|,":
        number = rf"(^|[{own}]) *[^\w{own}]*\d[^a-df-zA-DF-Z{own}]*([{own}]|$)"
        parted = (own in line and (own == "\t" or bool(re.search(number, line))) for line in lines)
        if sum(parted) > len(lines) / 2:
            return own
    return SPACES if sum(" " in line for line in lines) > len(lines) / 2 else ","


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = map(str.strip, io.StringIO(text)) if delimiter == SPACES else io.StringIO(text)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            # A name may be wrapped over a few lines; more means rows were swallowed.
            if reader.line_num > line and any(re.search(r"\n\s*[-\d].*\d[,;\t]", c) for c in row):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"a quote that opens in line {line} is never closed.") from None
