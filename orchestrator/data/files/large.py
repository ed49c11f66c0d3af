"""A quick way through large delimited text, which gives up on anything irregular."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from orchestrator.data.columns import Columns
from orchestrator.data.files.cells import SPACES, split_cells
from orchestrator.data.files.layout import find_table
from orchestrator.data.options import Options, check_cells
from orchestrator.data.tables.numbers import matches

LEAST_BYTES, _LINES_AT_THE_START, _BYTES_AT_THE_END = 2**20, 600, 2**14
_GAPS = ["", "NA", "N/A", "#N/A", "null", "NULL"]  # where rows add up, only the first is zero


def large_table(content: bytes, options: Options) -> Columns | None:
    """Arrow is many times faster, where the layout of the first and last lines holds throughout."""
    if len(content) >= LEAST_BYTES and not (options.encoding or options.table or options.decimal):
        with suppress(pa.ArrowException, ValueError):
            return _read_by_arrow(content, options)
    return None


def _read_by_arrow(content: bytes, options: Options) -> Columns | None:
    head = [line[0] for line in islice(re.finditer(rb"(?m)^.*\n", content), _LINES_AT_THE_START)]
    tail = content[-_BYTES_AT_THE_END:].rstrip().splitlines(keepends=True)[1:]
    sample = find_table(split_cells(b"".join(head + tail)), options)
    titles, names = int(sample.lines[0]) - 1, [str(at) for at in range(len(sample.names))]
    if titles + len(sample.lines) < len(head + tail) or sample.delimiter == SPACES:
        return None
    # Only columns of plain numbers, whose decimal mark leaves no doubt, are typed.
    mark = "." if sample.delimiter == "," else "," if b"." not in head[-1] else "."
    plain = rf"^([-+]?(0|[1-9]\d{{0,14}})([{mark}]\d+)?([eE][-+]?\d+)?)?$"
    typed = [matches(own, plain).all() for own in sample.arrays]
    shown = (matches(own, rf"\d[{mark}](\d\d?|\d{{4,}})$").any() for own in sample.arrays)
    others = (own for own, is_typed in zip(sample.arrays, typed, strict=True) if not is_typed)
    has_percent = any(matches(own, "%$").any() for own in others)
    if has_percent or (sample.delimiter != "," and not any(shown)):
        return None
    types = [pa.float64() if own else pa.large_string() for own in typed]
    body = csv.read_csv(
        pa.py_buffer(content)[len(b"".join(head[:titles])) :],
        csv.ReadOptions(column_names=names),
        csv.ParseOptions(delimiter=sample.delimiter),
        csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)),
            null_values=_GAPS[: 1 if options.scenario or options.rate else None],
            decimal_point=mark,
        ),
    )
    check_cells(body.num_rows * len(names))
    arrays = [own.combine_chunks() for own in body.columns]
    if all(own.null_count for own in arrays if own.type == pa.float64()):  # rows may be blank
        return None
    arrays = [own if own.type == pa.float64() else pc.utf8_trim_whitespace(own) for own in arrays]
    return replace(sample, arrays=arrays, lines=titles + 1 + np.arange(body.num_rows))
