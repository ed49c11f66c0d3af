"""From columns to dates by assets, for wide and for long tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.data.columns import Columns, Table, as_text, is_text, label_of
from orchestrator.data.options import Options, check_cells
from orchestrator.data.tables import vocabulary as words
from orchestrator.data.tables.bars import one_field, value_field
from orchestrator.data.tables.numbers import NUMBER_LIKE, are_gaps, matches, parse_numbers
from orchestrator.data.tables.roles import without_labels, without_remarks, without_volumes
from orchestrator.data.tables.timeline import dated_parts
from orchestrator.errors import InputError


def to_table(columns: Columns, stem: str, options: Options, notes: list[str]) -> Table:
    excluded = [at for at, name in enumerate(columns.names) if name in options.exclude]
    parts = []
    for dates, part in dated_parts(columns.without(excluded), options.date_order, notes):
        if not part.names:
            raise InputError("it has dates but no column of numbers.")
        if dates is not None and (tickers := _ticker_column(part, dates)) is not None:
            table = _from_long(part, dates, tickers, options, notes)
        else:
            table = _from_wide(part, dates, stem, options, notes)
        parts.append((f"column {part.places[0] + 1}", table))
    return replace(joined(parts), excluded=frozenset(columns.names[at] for at in excluded))


def joined(tables: list[tuple[str, Table]]) -> Table:
    """Side by side on their dates; a date that one lacks is a gap. Each comes with its source."""
    if len(tables) == 1:
        return tables[0][1]
    owners: dict[str, str] = {}
    for source, table in tables:
        if not isinstance(table.frame.index, pd.DatetimeIndex):
            raise InputError(f"{source} has no dates to join it on.")
        if table.percent != tables[0][1].percent:
            raise InputError(
                f"only one of {source} and {tables[0][0]} is in percent: use one unit."
            )
        for name in table.frame.columns:
            if name in owners:
                raise InputError(
                    f"{owners[name]} and {source} repeat the name {name!r}: rename one."
                )
            owners[name] = source
    frames = [table.frame for _, table in tables]
    check_cells(len(owners) * len(np.unique(np.concatenate([frame.index for frame in frames]))))
    kinds = {table.kind for _, table in tables}
    return Table(
        pd.concat(frames, axis=1, sort=True),
        kinds.pop() if len(kinds) == 1 else None,
        tables[0][1].percent,
        all(table.french for _, table in tables),
        frozenset().union(*(table.excluded for _, table in tables)),
    )


def _from_wide(
    table: Columns, dates: pd.DatetimeIndex | None, stem: str, options: Options, notes: list[str]
) -> Table:
    if dates is not None:
        _refuse_repeats(table, dates.to_frame(), "the date")
    table = without_remarks(without_labels(table, dates, options.column, notes), notes)
    table, field = one_field(table, dates, stem, options, notes)
    _check_names(table)
    numbers = parse_numbers(table, list(range(len(table.names))), options.decimal, notes)
    frame = pd.DataFrame(numbers.values, index=dates, columns=table.names, copy=False)
    if field is None:
        frame = without_volumes(frame.sort_index(), notes)
    return Table(frame, _kind_of(field), numbers.percent)


def _from_long(
    table: Columns, dates: pd.DatetimeIndex, tickers: int, options: Options, notes: list[str]
) -> Table:
    names = as_text(table.arrays[tickers]).to_pandas()
    if (names == "").any():
        raise InputError(f"{table.place(int(np.argmax(names == '')), tickers)} has no asset name.")
    _refuse_repeats(table, pd.DataFrame({"asset": names, "date": dates}), "the asset and date")
    table = without_labels(table.without([tickers]), dates, options.column, notes)
    field = value_field(table.names, options.column)
    numbers = parse_numbers(table, [table.names.index(field)], options.decimal, notes)
    (rows, days), (columns, assets) = pd.factorize(dates), pd.factorize(names)
    check_cells(len(days) * len(assets))
    wide = np.full((len(days), len(assets)), np.nan)
    wide[rows, columns] = numbers.values[:, 0]
    frame = pd.DataFrame(wide, index=days.rename("date"), columns=list(assets))
    return Table(frame, _kind_of(field), numbers.percent)


def _ticker_column(table: Columns, dates: pd.DatetimeIndex) -> int | None:
    def holds_words(column: int) -> bool:
        array = table.arrays[column]
        return is_text(array) and (~matches(array, NUMBER_LIKE) & ~are_gaps(array)).mean() > 0.3

    keys = [words.key(name) for name in table.names]
    named = [column for column, key in enumerate(keys) if key in words.TICKERS]
    if len(keys) < 2:
        return None
    if dates.has_duplicates:
        return next(iter(named or filter(holds_words, range(len(keys)))), None)
    # One asset alone repeats no date, and a wide table may have an asset called ID.
    has_values = set(keys) & (words.VALUES | words.RETURNS | words.CLOSES | words.ADJUSTED_CLOSES)
    return next((column for column in named if has_values or holds_words(column)), None)


def _kind_of(field: str | None) -> str | None:
    # A column called Close may have been through pct_change(), so prices are left to the data.
    return "returns" if words.key(field or "") in words.RETURNS else None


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


def _check_names(table: Columns) -> None:
    seen: dict[str, int] = {}
    for name, column in zip(table.names, table.places, strict=True):
        if not name:
            raise InputError(
                f"column {column + 1} has values but no name: name it, "
                "or set dataset.header=false if there is no header."
            )
        if seen.setdefault(name, column) != column:
            raise InputError(
                f"columns {seen[name] + 1} and {column + 1} repeat the name {name!r}: rename one."
            )
