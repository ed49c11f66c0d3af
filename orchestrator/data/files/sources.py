"""The files behind a path, and the columns of each, whatever its format."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from bs4.dammit import UnicodeDammit
from pyarrow import csv

from orchestrator.data import options as limits
from orchestrator.data.columns import Columns
from orchestrator.data.files.cells import SPACES, split_cells
from orchestrator.data.files.formats import json_as_csv, parquet_columns, sheet_as_csv
from orchestrator.data.files.french import french_table, is_french
from orchestrator.data.files.layout import find_table
from orchestrator.data.options import Options, check_cells
from orchestrator.data.tables.numbers import matches
from orchestrator.errors import InputError

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".pq", ".zip", ".gz")
_JSON, _ZIP = (".json", ".jsonl"), b"PK\x03\x04"
LEAST_BYTES, _LINES_AT_THE_START, _BYTES_AT_THE_END = 2**20, 600, 2**14
_GAPS = ["", "NA", "N/A", "#N/A", "null", "NULL"]  # where rows add up, only the first is zero


def stem_of(name: str) -> str:
    file = Path(name.removesuffix(".gz"))
    return file.stem if file.suffix.lower() in _TABLES + _JSON else file.name


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the file's name before the sentence of any error in it."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{place} cannot be read: {reason}.") from None


def sources(path: Path, notes: list[str]) -> Iterator[tuple[str, bytes]]:
    """The name and content of the file itself, or of the members of a folder or an archive."""
    names = [own.name for own in path.iterdir() if own.is_file()] if path.is_dir() else None
    files = [path] if names is None else [path / name for name in _data_files(names, notes)]
    if sum(file.stat().st_size for file in files) > limits.MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes.")
    for file in files:
        # A mapped file can be sliced and searched as bytes can, and spares a copy.
        content: Any = np.memmap(file, mode="r").base if file.stat().st_size else file.read_bytes()
        if content[:2] == b"\x1f\x8b":
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MAX_UNPACKED_BYTES + 1)
            limits.check_unpacked(len(content))
        if content[:4] == _ZIP:
            archive = zipfile.ZipFile(io.BytesIO(content))
            # zipfile stops at the declared sizes, so they cannot understate.
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" not in (names := archive.namelist()):  # else it is a workbook
                names = names if len(names) == 1 else _data_files(names, notes)
                yield from ((Path(name).name, archive.read(name)) for name in names)
                continue
        yield file.name, content


def _data_files(names: list[str], notes: list[str]) -> list[str]:
    visible = sorted(name for name in names if not Path(name).name.startswith((".", "~$")))
    for suffixes in (_TABLES, _JSON):  # beside other data, JSON is likely to describe it
        data = [name for name in visible if name.lower().endswith(suffixes)]
        if data := [name for name in data if Path(name).stem.lower() != "readme"]:
            notes += [f"Left out {name}, which is no data." for name in visible if name not in data]
            return data
    raise InputError("it holds no CSV, TSV, text, xlsx, JSON or Parquet file.")


def read_columns(content: bytes, options: Options, of_holdings: bool = False) -> Columns:
    if content[:4] == b"PAR1":
        return parquet_columns(content)
    if content[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError("it is an old or encrypted Excel workbook: save it as xlsx or CSV.")
    text, delimiter, title = content, None, ""
    if content[:4] == _ZIP:
        (title, text), delimiter = sheet_as_csv(content, options.table), ","
        options = replace(options, table=None) if title == options.table else options
    elif not is_french(content):
        if not of_holdings and (columns := _regular_table(content, options)):
            return columns
        encodings = [options.encoding or "utf-8", "cp1252"]  # unless a byte order mark says more
        decoded = UnicodeDammit(bytes(content), user_encodings=encodings).unicode_markup
        text = io.StringIO(decoded, newline=None).read().encode()
        if records := json_as_csv(text):
            text, delimiter = records, ","
    if is_french(text):
        (title, text), options = french_table(text, options.table), replace(options, table=None)
        columns = _regular_table(text, options) or find_table(split_cells(text), options)
        return replace(columns, titles=(title,), is_french=True)
    columns = find_table(split_cells(text, delimiter), options, of_holdings)
    return replace(columns, titles=(*columns.titles, title))


def _regular_table(content: bytes, options: Options) -> Columns | None:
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
