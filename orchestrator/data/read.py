"""From a path to returns."""

import logging
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from orchestrator.data.cells import split_cells
from orchestrator.data.columns import Table
from orchestrator.data.decoding import decode
from orchestrator.data.french import is_french, read_french
from orchestrator.data.kinds import decide_kind, simple_returns, without_gap_codes
from orchestrator.data.layout import find_table
from orchestrator.data.options import Options, check_cells
from orchestrator.data.parquet import parquet_columns
from orchestrator.data.reading import Reading, label_of
from orchestrator.data.shapes import to_table
from orchestrator.data.sources import Source, naming, sources
from orchestrator.data.workbook import sheet_as_csv
from orchestrator.errors import InputError
from orchestrator.text import listing, printable

_logger = logging.getLogger(__name__)


def read_returns(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    gaps: str = "keep",
    start: str | None = None,
    end: str | None = None,
    table: str | None = None,
    column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> pd.DataFrame:
    """Read a file, a zip or a folder of returns or prices as returns: dates by assets.

    Returns keep their unit, and prices become simple returns in percent. What was decided or
    left out is logged, and kept in the frame's `attrs` as `kind`, `unit` and `notes`.

    Args:
        path: CSV, TSV, text, xlsx or Parquet, zipped or not, or a folder of such files.
        kind: `prices` or `returns`, if not to be decided from the data.
        gaps: `keep` them as NaN, or leave out the `assets` or the `rows` that have any.
        start: The first date to keep, such as `2015-01-31`, `2015-01` or `2015`.
        end: The last date to keep.
        table: A sheet's name, or part of a table's title in one of Kenneth French's files.
        column: The column with the values, in a long table or a file of one asset.
        date_order: `dmy`, `mdy` or `ymd`.
        decimal: `point` or `comma`.
        encoding: Such as `cp1250`.
        header: Whether the table's first row holds names.

    Raises:
        InputError: The file is broken or ambiguous; the message names the place and the option.
    """
    if gaps not in ("keep", "assets", "rows"):
        raise InputError(f"gaps must be keep, assets or rows, not {gaps!r}.")
    options = Options(kind, table, column, date_order, decimal, encoding, header)
    reading = read_path(Path(path), options).between(*(d and str(d) for d in (start, end)))
    if gaps != "keep":
        reading = reading.without_gaps(gaps)
    elif len(gapped := reading.frame.columns[reading.frame.isna().any()]):
        note = f"Gaps, kept as NaN, in {listing(gapped)}; gaps='assets' or 'rows' leaves them out."
        reading = replace(reading, notes=[*reading.notes, note])
    _logger.info("%s", reading.summary())
    for note in reading.notes:
        _logger.log(
            logging.INFO if note.startswith("Table") else logging.WARNING, "%s", printable(note)
        )
    reading.frame.attrs = {"kind": reading.kind, "unit": reading.unit, "notes": reading.notes}
    return reading.frame


def read_path(path: Path, options: Options) -> Reading:
    path, notes, tables = path.expanduser(), list[str](), []
    for source in sources(path, notes):
        with naming(path if source.name == path.name else path / source.name):
            tables.append((source.name, _read_source(source, options, notes)))
    with naming(path):
        table = tables[0][1] if len(tables) == 1 else _joined(tables)
        frame = without_gap_codes(table.frame.sort_index(), table.percent, notes)
        if frame.isna().all(axis=None):
            raise InputError("it holds no numbers.")
        kind = options.kind or table.kind or ("returns" if table.percent else decide_kind(frame))
        if kind == "prices":
            frame = _from_prices(frame, notes)
    unit = "percent" if kind == "prices" or table.percent else None
    return Reading(path.resolve().name, frame, kind, unit, list(dict.fromkeys(notes)))


def _read_source(source: Source, options: Options, notes: list[str]) -> Table:
    head = source.content[:20_000]
    if head.isascii() and b"\n" in head and is_french(source.content):
        with suppress(UnicodeDecodeError):
            return read_french(source.content, source.stem, options, notes)
    content, delimiter = source.content[:], None
    if content.startswith(b"PAR1"):
        return to_table(parquet_columns(content), source.stem, options, notes)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel workbook: save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        content, delimiter = sheet_as_csv(content, options.table), ","
    else:
        content = decode(content, options.encoding, notes)
    if is_french(content):
        return read_french(content, source.stem, options, notes)
    if options.table is not None and delimiter is None:
        raise InputError("it has no named tables, so dataset.table must be null.")
    columns = find_table(split_cells(content, delimiter), options.header, notes)
    return to_table(columns, source.stem, options, notes)


def _joined(tables: list[tuple[str, Table]]) -> Table:
    """Side by side on their dates; a date that a file lacks is a gap."""
    owners: dict[str, str] = {}
    for file, table in tables:
        if not isinstance(table.frame.index, pd.DatetimeIndex):
            raise InputError(f"{file} has no dates to join it on.")
        if table.percent != tables[0][1].percent:
            raise InputError(f"only one of {file} and {tables[0][0]} is in percent: use one unit.")
        for name in table.frame.columns:
            if name in owners:
                raise InputError(f"{owners[name]} and {file} repeat the name {name!r}: rename one.")
            owners[name] = file
    frames = [table.frame for _, table in tables]
    check_cells(len(owners) * len(np.unique(np.concatenate([frame.index for frame in frames]))))
    kinds = {table.kind for _, table in tables}
    joined = pd.concat(frames, axis=1, sort=True)
    return Table(joined, kinds.pop() if len(kinds) == 1 else None, tables[0][1].percent)


def _from_prices(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    returns = simple_returns(prices)
    if not isinstance(prices.index, pd.DatetimeIndex):
        notes.append("There are no dates, so the prices are taken as oldest first.")
        return returns
    steps = prices.index[1:] - prices.index[:-1]
    # Weeks of missing rows are a gap too, though no cell is empty.
    holes = steps > max(pd.Timedelta(days=21), 3 * steps.median())
    if holes.any():
        dates = listing(map(label_of, returns.index[holes]))
        notes.append(f"Left out the return of {dates}: weeks of rows are missing before it.")
    return returns[~holes]
