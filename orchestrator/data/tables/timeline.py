"""Where a table keeps its dates: in one column, with a time, in parts, or beside each asset."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, as_text
from orchestrator.data.tables.dates import parse_dates
from orchestrator.data.tables.evidence import Column, columns_of
from orchestrator.data.tables.numbers import matches

_TIME_OF_DAY = r"(?i)^\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?$"
_DAY_IN_A_NAME = re.compile(
    r"(?<!\d)((19|20)\d\d([-_]?)[01]\d\3[0-3]\d|\d\d([-_.]\d\d[-_.]|-?[A-Za-z]{3}-?)(19|20)\d\d)(?!\d)"
)


def dated_parts(table: Columns, order: str | None) -> Iterator[Columns]:
    """Once for each series, where each has dates of its own."""
    columns = columns_of(table)
    if not (found := [own.at for own in columns if own.has_dates]):
        yield _from_parts(table, columns)
    elif len(found) > 1 and _are_apart(columns, found):
        for first, end in pairwise([0, *found[1:], len(columns)]):
            part = table.without({*range(first), *range(end, len(columns))})
            is_filled = np.any([matches(as_text(own), ".") for own in part.arrays], axis=0)
            yield from dated_parts(part.where(is_filled), order)
    else:
        clocks = [own for own in columns[:4] if matches(as_text(own.array[:9]), _TIME_OF_DAY).all()]
        dates = parse_dates(table, found[0], order)
        if clocks:
            times = pd.to_datetime("2000-01-01 " + clocks[0].distinct, format="mixed")
            since = (times - times.normalize())[clocks[0].codes]
            dates = (dates.normalize() + since).rename("date")
        is_a_period = len(found) == 2 and "settl" not in "".join(table.names[:9]).lower()
        span = _span(dates, parse_dates(table, found[1], order)) if is_a_period else 1
        yield replace(table.without(found + [own.at for own in clocks]), dates=dates, span=span)


def _are_apart(columns: list[Column], found: list[int]) -> bool:
    """Whether each column of dates has values of its own after it."""
    first = columns[found[0]]
    is_one_series = len(first.distinct) >= first.matches(".").sum()
    return bool(is_one_series and min(np.diff([*found, len(columns)])) > 1)


def _span(first: pd.DatetimeIndex, second: pd.DatetimeIndex) -> int:
    """From a start and an end date: how many rows start within one. One unless they overlap."""
    starts, ends = (first, second) if first[0] < second[0] else (second, first)
    lengths, days = (ends - starts).days, starts.unique().sort_values()
    if lengths.min() <= 0 or lengths.max() > 2 * lengths.min() + 7:
        return 1
    return max(int(np.median(days.searchsorted(ends) - days.searchsorted(starts))), 1)


def _from_parts(table: Columns, columns: list[Column]) -> Columns:
    """A column of the calendar's years, perhaps with others of months and days."""
    parts = {own.subject: own for own in columns if own.subject in ("year", "month", "day")}
    years = parts["year"].whole if "year" in parts else None
    if years is None or years.min() < 1800 or years.max() > 2200:
        return table
    texts = pd.Series(years).astype(str)
    for part in ("month", "day"):
        texts += "-" + (as_text(parts[part].array).to_pandas() if part in parts else "1")
    dates = pd.to_datetime(texts, "coerce", format="mixed")
    if dates.hasnans or ("month" not in parts and parts["year"].repeats):
        return table
    others = table.without([own.at for own in parts.values()])
    return replace(others, dates=pd.DatetimeIndex(dates, name="date").as_unit("us"))


def dated_by_name(table: Columns, stem: str) -> Columns:
    """A day's file of tickers and prices may have its date in its name alone."""
    day, has_tickers = _DAY_IN_A_NAME.search(stem), words.TICKERS & set(map(words.key, table.names))
    if not day or not has_tickers or any(own.has_dates for own in columns_of(table)):
        return table
    arrays = [pa.array([day[0].replace("_", "-")] * len(table.lines)), *table.arrays]
    return replace(table, names=["date", *table.names], arrays=arrays, fields=None, places=[])
