"""From columns to rows by assets, for wide and for long tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Floats, is_text
from orchestrator.data.options import Options
from orchestrator.data.panel import Panel
from orchestrator.data.refusals import doubt
from orchestrator.data.tables import strays
from orchestrator.data.tables.evidence import currencies_in
from orchestrator.data.tables.gathering import gathered, joined, with_all_scenarios, with_rows
from orchestrator.data.tables.numbers import matches, parse_numbers
from orchestrator.data.tables.roles import Roles, find_assets, has_dated_rows, refuse_unplaced_keys
from orchestrator.data.tables.selecting import arranged, excluded
from orchestrator.data.tables.timeline import dated_parts
from orchestrator.data.tables.values import find_values, with_fields
from orchestrator.errors import InputError


def to_panel(
    table: Columns, stem: str, options: Options, notes: list[str], found: set[str]
) -> Panel:
    """A file of one asset names it after its `stem`. `found` gets the names that were excluded."""
    for line, cells in table.footers.items():
        if not words.STATISTIC.search(text := next(filter(None, cells))):
            doubt(options, "footer", f"Line {line} ({text!r}) would be left out as a footer.", {})
    table = arranged(table, options, notes, found)
    options = replace(options, asset=None) if options.transposed else options
    parts = dated_parts(table, options.date_order) if has_dated_rows(table, options) else [table]
    panels = (_of_part(with_fields(part), stem, options, notes, found) for part in parts)
    return joined({f"series {number}": own for number, own in enumerate(panels, 1)})


def _of_part(
    table: Columns, stem: str, options: Options, notes: list[str], found: set[str]
) -> Panel:
    roles = Roles(table, options)
    find_assets(roles)
    field = find_values(roles)
    refuse_unplaced_keys(roles)
    if roles.free and not field:
        notes.append(f"Left out {listing(roles.free)}: labels and words are no assets.")
    places = [own.at for own in roles.values]
    values, percent, signs = parse_numbers(table, places, options)
    values = _with_zeros(values, roles) if options.adds_up else values
    values = _with_delistings(strays.without_gap_codes(values, table, options, notes), field, roles)
    panel = gathered(roles, values, [stem] if field and not table.fields else _names(roles))
    if options.exclude:
        frame, labels = panel.frame, panel.labels
        panel = replace(panel, frame=frame.loc[:, ~excluded(frame.columns, options, found)])
        if labels is not None:
            panel = with_rows(panel, np.flatnonzero(~excluded(labels, options, found)))
    if roles.assets:
        strays.doubt_names(panel.frame.columns, options)
    if panel.labels is not None:
        strays.doubt_rows(panel.labels, options)
    if not table.is_french:
        strays.doubt_columns(roles, values)
        are_amounts = options.kind == "losses" or words.mentions(field, words.MONEY)
        frame = strays.without_totals(panel.frame, are_amounts, options, notes)
        panel = replace(panel, frame=frame)
    closes = (name for name in table.fields or table.names if words.key(name) in words.CLOSES)
    return replace(
        with_all_scenarios(panel, roles, notes),
        unit="percent" if percent or table.is_french else None,
        field=field,
        close=next(closes, None) if words.key(field) in words.ADJUSTED_CLOSES else None,
        currencies=signs | table.currencies | currencies_in(roles.free),
        span=table.span,
    )


def _names(roles: Roles) -> list[str]:
    names = pd.Index([roles.table.names[own.at] for own in roles.values])
    for at in np.flatnonzero(names.duplicated() | (names == ""))[:1]:
        cause = f"repeats the name {names[at]!r}" if names[at] else "has values but no name"
        raise InputError(f"column {roles.table.places[roles.values[at].at] + 1} {cause}: name it.")
    return list(names)


def _with_zeros(values: Floats, roles: Roles) -> Floats:
    """Where rows add up, an empty cell adds nothing. A word such as n/a may hide an amount."""
    for column in (own for own in roles.values if is_text(own.array)):
        for row in np.flatnonzero(matches(column.array, r"^\D*[^-\d]$"))[:1]:
            place = f"{column.array[row].as_py()!r} in {roles.table.place(row, column.at)}"
            raise InputError(f"{place} is no amount to add up: give it, or empty it for zero.")
    return np.nan_to_num(values, copy=False)


def _with_delistings(values: Floats, field: str, roles: Roles) -> Floats:
    """CRSP gives a stock's last move apart from its return, which may be missing on that day."""
    for column in (own for own in roles.free if words.key(own.name) == "dlret"):
        if words.key(field) not in words.RETURNS | {"retx"}:
            raise InputError(f"{column!r} counts only beside returns: choose those, or exclude it.")
        whole = 100 if roles.options.unit == "percent" else 1
        last, earlier = roles.numbers(column)[:, None], np.nan_to_num(values)
        values = np.where(last >= -whole, earlier + last + earlier * last / whole, values)
    return values
