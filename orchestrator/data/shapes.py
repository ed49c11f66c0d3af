"""From columns to dates by assets: wide tables, long tables, and price bars."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Floats, Table, is_text
from orchestrator.data.dates import as_text, find_date_column, parse_dates
from orchestrator.data.numbers import NUMBER_LIKE, are_gaps, matches, parse_numbers
from orchestrator.data.options import Options, check_cells
from orchestrator.data.reading import label_of
from orchestrator.errors import InputError
from orchestrator.text import listing


def to_table(table: Columns, stem: str, options: Options, notes: list[str]) -> Table:
    date_column = find_date_column(table)
    dates = None if date_column is None else parse_dates(table, date_column, options.date_order)
    values = [column for column in range(len(table.names)) if column != date_column]
    if len(values) > 1 and _numbers_the_rows(table, values[0]):
        notes.append(f"Column {table.names[values[0]] or 1!r} labels the rows, and is no asset.")
        values = values[1:]
    if not values:
        raise InputError("it has dates but no column of numbers.")
    if dates is not None and (tickers := _ticker_column(table, values, dates)) is not None:
        values.remove(tickers)
        return _from_long(table, dates, tickers, values, options)
    if dates is not None:
        _refuse_repeats(table, dates.to_frame(), "the date")
    remarks = [column for column in values if _is_remarks(table.arrays[column])]
    if 0 < len(remarks) < len(values):
        shown = listing(table.names[column] for column in remarks)
        notes.append(f"Left out {shown}: there are words in it and no number.")
        values = [column for column in values if column not in remarks]

    table = _with_fields(table, values, stem, options)
    kind = None
    if table.fields is not None:
        field = _value_field([table.fields[column] for column in values], options.column)
        values = [column for column in values if table.fields[column] == field]
        kind = _kind_of(field)
    names = [table.names[column] for column in values]
    _check_names(names, values)
    numbers, percent = parse_numbers(table, values, options.decimal)
    if table.fields is None and options.kind is None:
        _refuse_unnamed_bars(numbers, names)
    return Table(pd.DataFrame(numbers, index=dates, columns=names, copy=False), kind, percent)


def _numbers_the_rows(table: Columns, column: int) -> bool:
    key, array = words.key(table.names[column]), table.arrays[column]
    if not (is_text(array) or "int" in str(array.type)):
        return False
    digits = as_text(array).to_pandas().str.extract(r"^(?:[A-Za-z][A-Za-z _#-]*)?(\d{1,9})$")[0]
    if digits.isna().any():
        return False
    steps = np.diff(digits.astype("int64"))
    if not key or key in words.ROW_LABELS | words.DATES:
        return bool((steps > 0).all() and (len(key) > 2 or not key or (steps == 1).all()))
    return bool(len(steps) > 1 and int(digits[0]) <= 1 and (steps == 1).all())


def _is_remarks(array: pa.Array) -> bool:
    if not is_text(array) or matches(array[:5], r"\d").any():
        return False
    return not matches(array, r"(?i)\d|^-?inf$").any() and not are_gaps(array).all()


def _ticker_column(table: Columns, values: list[int], dates: pd.DatetimeIndex) -> int | None:
    def holds_words(column: int) -> bool:
        array = table.arrays[column]
        return is_text(array) and (~matches(array, NUMBER_LIKE) & ~are_gaps(array)).mean() > 0.3

    named = [column for column in values if words.key(table.names[column]) in words.TICKERS]
    if len(values) < 2:
        return None
    if dates.has_duplicates:
        return next(iter(named or filter(holds_words, values)), None)
    # One asset alone repeats no date, and a wide table may have an asset called ID.
    keys = {words.key(table.names[column]) for column in values if column not in named}
    has_values = bool(keys & (words.VALUES | words.RETURNS | words.CLOSES | words.ADJUSTED_CLOSES))
    return next((column for column in named if has_values or holds_words(column)), None)


def _from_long(
    table: Columns, dates: pd.DatetimeIndex, tickers: int, values: list[int], options: Options
) -> Table:
    names = as_text(table.arrays[tickers]).to_pandas()
    if (names == "").any():
        raise InputError(f"{table.place(int(np.argmax(names == '')), tickers)} has no asset name.")
    _refuse_repeats(table, pd.DataFrame({"asset": names, "date": dates}), "the asset and date")
    fields = [table.names[column] for column in values]
    field = _value_field(fields, options.column)
    numbers, percent = parse_numbers(table, [values[fields.index(field)]], options.decimal)
    (rows, days), (columns, assets) = pd.factorize(dates), pd.factorize(names)
    check_cells(len(days) * len(assets))
    wide = np.full((len(days), len(assets)), np.nan)
    wide[rows, columns] = numbers[:, 0]
    frame = pd.DataFrame(wide, index=days.rename("date"), columns=list(assets))
    return Table(frame, _kind_of(field), percent)


def _with_fields(table: Columns, values: list[int], stem: str, options: Options) -> Columns:
    """Recognise columns that are fields of one asset, or that are named like AAPL.Close."""
    if table.fields is not None:
        return table
    if split := _split_names(table.names, values):
        return replace(table, names=split[0], fields=split[1])
    keys = {words.key(table.names[column]) for column in values}
    has_close = bool(keys & (words.CLOSES | words.ADJUSTED_CLOSES))
    has_range = bool(keys & words.HIGHS and keys & words.LOWS)
    only_fields = keys <= words.FIELDS | words.RETURNS | words.VALUES
    one_series = has_close or keys <= words.RETURNS | words.VALUES
    if options.column is not None or (has_close and has_range) or (one_series and only_fields):
        return replace(table, names=[stem] * len(table.names), fields=table.names)
    return table


def _split_names(names: list[str], values: list[int]) -> tuple[list[str], list[str]] | None:
    field = r"(?P<field>open|high|low|close|adj[ ._]?close|adjusted|volume)"
    asset = "(?P<asset>.+?)"
    forms = (f"{asset}[ ._]{field}", f"{field}[ ._]{asset}", rf"\('{field}', '{asset}'\)")
    for form in (*forms, rf"\('{asset}', '{field}'\)"):
        found = [re.fullmatch(form, name, re.IGNORECASE) for name in names]
        complete = [match for column in values if (match := found[column])]
        if len(complete) == len(values) and len({match["field"] for match in complete}) > 2:
            return [m["asset"] if m else "" for m in found], [
                m["field"] if m else "" for m in found
            ]
    return None


def _value_field(fields: list[str], asked: str | None) -> str:
    distinct = list(dict.fromkeys(fields))
    if asked is not None:
        if asked not in distinct:
            raise InputError(f"it has no column {asked!r}; its columns are {listing(distinct)}.")
        return asked
    if len(distinct) == 1:
        return distinct[0]
    for preferred in (words.RETURNS, words.ADJUSTED_CLOSES, {"close"}, words.CLOSES, words.VALUES):
        found = [field for field in distinct if words.key(field) in preferred]
        if len(found) == 1:
            return found[0]
    raise InputError(f"any of {listing(distinct)} may hold the values: set dataset.column.")


def _kind_of(field: str) -> str | None:
    # A column called Close may have been through pct_change(), so prices are left to the data.
    return "returns" if words.key(field) in words.RETURNS else None


def _refuse_repeats(table: Columns, keys: pd.DataFrame, what: str) -> None:
    repeated = keys.duplicated().to_numpy()
    if repeated.any():
        later = int(repeated.argmax())
        earlier = int((keys == keys.iloc[later]).all(axis=1).to_numpy().argmax())
        shown = [key if isinstance(key, str) else label_of(key) for key in keys.iloc[later]]
        raise InputError(
            f"{table.place(later)} repeats {what} of {table.place(earlier)} "
            f"({', '.join(shown)}): remove one."
        )


def _check_names(names: list[str], columns: list[int]) -> None:
    seen: dict[str, int] = {}
    for name, column in zip(names, columns, strict=True):
        if not name:
            raise InputError(
                f"column {column + 1} has values but no name: name it, "
                "or set dataset.header=false if there is no header."
            )
        if seen.setdefault(name, column) != column:
            raise InputError(
                f"columns {seen[name] + 1} and {column + 1} repeat the name {name!r}: rename one."
            )


def _refuse_unnamed_bars(numbers: Floats, names: list[str]) -> None:
    """Open, high, low and close under names that we do not know must not pass for assets."""
    bars = numbers[:, :4][~np.isnan(numbers[:, :4]).any(axis=1)]
    if not 4 <= len(names) <= 8 or len(bars) < 5 or (bars <= 0).any():
        return
    highs = (bars == bars.max(axis=1, keepdims=True)).mean(axis=0) > 0.98
    lows = (bars == bars.min(axis=1, keepdims=True)).mean(axis=0) > 0.98
    close_together = np.median(bars.max(axis=1) / bars.min(axis=1)) < 1.1
    if highs.sum() == lows.sum() == 1 and close_together:
        raise InputError(
            f"{listing(names[:4])} look like one asset's open, high, low and close: name the "
            "close with dataset.column, or set dataset.kind=prices if they are assets."
        )
