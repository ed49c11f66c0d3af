"""The rows and columns that the user keeps, and which way round they stand."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Flags, as_text
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.data.tables.dates import ANY_DATE
from orchestrator.data.tables.evidence import Column, columns_of
from orchestrator.data.tables.numbers import matches
from orchestrator.errors import InputError


def arranged(table: Columns, options: Options, notes: list[str], found: set[str]) -> Columns:
    table = _without_excluded(selected(table, options), options, found)
    if options.transposed:
        return _without_excluded(_transposed(table, options), options, found)
    if options.transposed is None and not (options.scenario or options.asset or options.rate):
        _doubt_orientation(table)
    for column in columns_of(table):
        # Catastrophe models number the mean of the samples -1, and other statistics below that.
        if column.subject in words.SAMPLES and column.whole is not None and column.whole.min() < 0:
            notes.append(f"Left out the statistics, which have a lower {column!r} than samples.")
            return table.where(column.whole >= min(column.whole.max(), 0))
    return table


def selected(table: Columns, options: Options) -> Columns:
    """A column of numbers that `select` leaves constant has had its say."""
    for name, wanted in (options.select or {}).items():
        column = Column(table, table.find(name, "select"))
        present = column.distinct.astype(str)
        numbers, asked = (pd.to_numeric(pd.Index(own), "coerce") for own in (present, wanted))
        is_spelled = present.map(words.folded).isin(map(words.folded, wanted))
        is_kept = is_spelled | numbers.isin(asked.dropna())
        if is_kept.sum() < len(wanted):
            raise InputError(f"select asks for {listing(wanted)}; {name} has {listing(present)}.")
        table = table.where(is_kept[column.codes])
        if len(wanted) == 1 and not (column.is_text or column.subject in words.BOOKS):
            table = table.without([column.at])
    return table


def excluded(names: Iterable[object], options: Options, found: set[str]) -> Flags:
    """Which of the names `exclude` lists. Those are added to `found`."""
    unwanted = {words.folded(name): name for name in options.exclude}
    listed = [unwanted.get(words.folded(name)) if isinstance(name, str) else None for name in names]
    found.update(filter(None, listed))
    return np.array([name is not None for name in listed])


def _without_excluded(table: Columns, options: Options, found: set[str]) -> Columns:
    if (is_excluded := excluded(map(table.label, range(len(table.names))), options, found)).all():
        raise InputError("dataset.exclude leaves no column.")
    return table.without(set(np.flatnonzero(is_excluded)))


def _transposed(table: Columns, options: Options) -> Columns:
    """The `asset` columns, or else the first, name the rows. Other columns of words are remarks."""
    keys = [table.find(name, "dataset.asset") for name in options.asset] or [0]
    across = [own.at for own in columns_of(table) if own.at not in keys and not own.is_text]
    if not across:
        raise InputError("it has no column of numbers.")
    cells = zip(*(as_text(table.arrays[at]).to_pylist() for at in keys), strict=True)
    names, labels = list(map("/".join, cells)), pa.array(map(table.label, across))
    flat = pa.concat_arrays([as_text(table.arrays[at]) for at in across])
    arrays = [labels, *(flat[at :: len(names)] for at in range(len(names)))]
    lines = np.array(table.places)[across] + 1
    corner = "date" if matches(labels, ANY_DATE).all() else "scenario"
    return Columns([corner, *names], arrays, lines, None, table.delimiter, "the turned table's row")


def _doubt_orientation(table: Columns) -> None:
    """Assets may be in rows if the columns are named as dates or scenarios, or those as books."""
    first, labels = Column(table, 0), np.array(table.names[1:])
    is_named = first.subject in words.BOOKS - {"id", "name"}
    are_books = is_named and first.can_name and not first.repeats
    if len(labels) < 5 or first.has_dates or first.subject in words.SCENARIOS | words.EVENTS:
        return
    stem, count = Counter(re.sub(r"\d+", "0", own) for own in labels).most_common(1)[0]
    is_wide, are_dates = len(labels) > len(table.lines), matches(pa.array(labels), ANY_DATE)
    are_numbered = count >= 0.8 * len(labels) and (is_wide or words.mentions(stem, words.SCENARIOS))
    is_dated = are_dates.mean() >= 0.8
    if (are_books and is_wide) or ((are_books or first.is_text) and (is_dated or are_numbered)):
        turned = {"transposed": True, "exclude": labels[~are_dates & is_dated].tolist()}
        choices: Choices = {"if they are": turned, "if the columns are": {"transposed": False}}
        raise Doubt("Its rows look like assets, and its columns like dates or stresses.", choices)
