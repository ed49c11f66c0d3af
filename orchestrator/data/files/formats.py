"""A file's columns. Workbooks and JSON become CSV text, so that one reader serves all spellings."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from bs4.dammit import UnicodeDammit

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns
from orchestrator.data.files.cells import split_cells
from orchestrator.data.files.french import french_table, is_french
from orchestrator.data.files.large import large_table
from orchestrator.data.files.layout import find_table
from orchestrator.data.options import Choices, Doubt, Options, check_cells, check_unpacked
from orchestrator.errors import InputError
from solvers.inputs.tables import PROBABILITY

ZIP = b"PK\x03\x04"  # the first bytes of an archive, and so of a workbook


def read_columns(content: bytes, options: Options, of_holdings: bool = False) -> Columns:
    if content[:4] == b"PAR1":
        return _parquet_columns(content)
    if content[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError("it is an old or encrypted Excel workbook: save it as xlsx or CSV.")
    text, delimiter, title = content, None, ""
    if content[:4] == ZIP:
        (title, text), delimiter = _sheet_as_csv(content, options.table), ","
        options = replace(options, table=None) if title == options.table else options
    elif not is_french(content):
        if not of_holdings and (columns := large_table(content, options)):
            return columns
        encodings = [options.encoding or "utf-8", "cp1252"]  # unless a byte order mark says more
        decoded = UnicodeDammit(bytes(content), user_encodings=encodings).unicode_markup
        text = io.StringIO(decoded, newline=None).read().encode()
        if records := _json_as_csv(text):
            text, delimiter = records, ","
    if is_french(text):
        (title, text), options = french_table(text, options.table), replace(options, table=None)
        columns = large_table(text, options) or find_table(split_cells(text), options)
        return replace(columns, titles=(title,), is_french=True)
    columns = find_table(split_cells(text, delimiter), options, of_holdings)
    return replace(columns, titles=(*columns.titles, title))


def _parquet_columns(content: bytes) -> Columns:
    try:
        file = pq.ParquetFile(pa.py_buffer(content), page_checksum_verification=True)
        check_cells(file.metadata.num_rows * file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_unpacked(sum(group.total_byte_size for group in groups))
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it is not a readable Parquet file ({error}).") from None
    if not table.num_rows or not table.num_columns:
        raise InputError("it is empty.")
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])  # pandas puts it last
    stored, attrs = table.column_names, (table.schema.metadata or {}).get(b"PANDAS_ATTRS", b"{}")
    if PROBABILITY in json.loads(attrs).keys() - set(stored):
        raise InputError("it was saved without its probabilities: save the frame with its index.")
    order = sorted(range(len(stored)), key=lambda at: stored[at] not in index)
    names = ["" if stored[at].startswith("__index_level_") else stored[at] for at in order]
    arrays = [_plain(table.column(at)) for at in order]
    return Columns(names, arrays, np.arange(1, table.num_rows + 1), line_word="row")


def _plain(column: pa.ChunkedArray) -> pa.Array:
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if getattr(array.type, "extension_name", "") == "pandas.period":
        return pa.array(array.type.to_pandas_dtype().__from_arrow__(array).to_timestamp())
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def _sheet_as_csv(content: bytes, name: str | None) -> tuple[str, bytes]:
    """The named sheet, or the only one that holds numbers. Line numbers are its row numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):
            texts = dict(_sheets(content, name))
    except Exception as error:  # openpyxl raises whatever its XML parser meets
        raise InputError(f"it is not a readable xlsx workbook ({error}).") from None
    titles = sorted(texts, key=lambda title: -len(texts[title]))
    filled = [title for title in titles if len(re.findall(r"\d\b.*\n", texts[title])) > 2]
    if len(filled) > 1:
        choices: Choices = {f"for {title!r}": {"table": title} for title in filled}
        raise Doubt(f"The sheets {listing(filled)} all hold numbers.", choices, advice=False)
    return (title := (filled or titles)[0]), texts[title].encode()


def _sheets(content: bytes, name: str | None) -> Iterator[tuple[str, str]]:
    import openpyxl

    books = [openpyxl.load_workbook(io.BytesIO(content), True, data_only=own) for own in (1, 0)]
    # A program that cannot calculate leaves a formula's value out, or writes zero and this flag.
    is_due = b'fullCalcOnLoad="1"' in zipfile.ZipFile(io.BytesIO(content)).read("xl/workbook.xml")
    titles = [sheet.title for sheet in books[0].worksheets]
    for title in [name] if name in titles else titles:
        (values, formulas), text, width = (book[title] for book in books), io.StringIO(), 0
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # some programs write wrong ones, which cut the table short
        for count, (row, sources) in enumerate(zip(values.rows, formulas.rows, strict=True)):
            check_cells(count * (width := max(width, len(row))))
            cells = [_shown(*own, is_due) for own in zip(row, sources, strict=True)]
            csv.writer(text, lineterminator="\n").writerow(cells + [""] * (width - len(row)))
        yield str(title), text.getvalue()


def _shown(cell: Any, source: Any, is_due: bool) -> str:
    value, form = cell.value, re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if (source.data_type, cell.data_type) == ("f", "n") and value in (None, 0 if is_due else None):
        return "#formula that was never calculated"
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if type(value) in (int, float) and "%" in form:
        return f"{100 * value:.15g}%"
    return "" if value is None else str(value).zfill(len(form) if set(form) == {"0"} else 0)


def _json_as_csv(content: bytes) -> bytes | None:
    """Its largest table, stacked with any of the same columns: those are of other assets."""
    if not re.match(rb'\s*(\{\s*"|\[\s*[\[{])', content):
        return None
    listed = b"[" + re.sub(rb"(?<=[}\]])\s*\n(?=[{\[])", b",", content) + b"]"  # one record a line
    try:
        tables = list(_tables(json.loads(listed, parse_float=str, parse_int=str), ""))
        largest = max((table for _, table in tables), key=lambda own: own.size)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON with a table of records ({error}).") from None
    alike = [(name, own) for name, own in tables if set(own) == set(largest)]
    if len(alike) > 1:
        has_names = not words.TICKERS.isdisjoint(map(words.key, largest.columns.astype(str)))
        largest = pd.concat([own if has_names else own.assign(symbol=name) for name, own in alike])
    # Some vendors number their fields, as in "4. close".
    names = [re.sub(r"^\d+[a-z]?\. ", "", str(name)) for name in largest]
    return str(largest.to_csv(index=largest.index.dtype.kind != "i", header=names)).encode()


def _tables(node: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each with its name: a ticker that stands beside it, or else the key that it is under."""
    members = _members(node)
    if {"columns", "data"} <= members.keys():  # as pandas splits a frame
        yield name, pd.DataFrame(members["data"], members.get("index"), members["columns"])
    elif members and all(map(_is_flat, members.values())) and "schema" not in members:
        # Of two levels of keys, that of the rows starts with a digit.
        are_rows = isinstance(node, dict) and next(iter(node))[:1].isdigit()
        yield name, pd.DataFrame(node).T if are_rows else pd.DataFrame(node)
    else:
        tickers = [own for key, own in members.items() if words.key(str(key)) in words.TICKERS]
        for key in members.keys() - {"schema"} if "schema" in members else members:
            yield from _tables(members[key], str(tickers[0] if tickers else key))


def _members(node: Any) -> dict[Any, Any]:
    return dict(enumerate(node)) if isinstance(node, list) else node if type(node) is dict else {}


def _is_flat(node: Any) -> bool:
    return bool(_members(node)) and not any(map(_members, _members(node).values()))
