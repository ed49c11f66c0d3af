"""From columns to rows by assets: which hold the values, in a wide or a long table."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from orchestrator.console.text import counted, listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Floats, is_text
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.data.panel import Panel
from orchestrator.data.tables import strays
from orchestrator.data.tables.evidence import Column, currencies_in
from orchestrator.data.tables.gathering import gathered, joined, with_all_scenarios, with_rows
from orchestrator.data.tables.numbers import parse_numbers
from orchestrator.data.tables.roles import Roles, find_assets, has_dated_rows, refuse_unplaced_keys
from orchestrator.data.tables.selecting import arranged, excluded
from orchestrator.data.tables.timeline import dated_parts
from orchestrator.errors import InputError

_PREFERRED = (words.RETURNS, words.ADJUSTED_CLOSES, {"close"}, words.CLOSES, words.VALUES)
_CHANGES = words.LOSS | words.MONEY | {"sensitivity", "difference", "delta", "impact"}
_MIDDLES = {"mean", "median"}
_FIELD = r"(?P<field>open|high|low|close|adj[ ._]?close|adjusted|volume)"


def to_panel(
    table: Columns, stem: str, options: Options, notes: list[str], found: set[str]
) -> Panel:
    """A file of one asset names it after its `stem`. `found` gets the names that were excluded."""
    for line, cells in table.footers.items():
        if not words.STATISTIC.search(text := next(filter(None, cells))):
            options.doubt("footer", f"Line {line} ({text!r}) would be left out as a footer.", {})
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
    elif options.adds_up and (kinds := [own for own in roles.free if own.is_text]):
        notes.append(f"Rows add up whatever they have in {listing(kinds)}.")
    places = [own.at for own in roles.values]
    values, percent, signs = parse_numbers(table, places, options)
    values = _with_zeros(values, roles, notes) if options.adds_up else values
    values = _with_delistings(strays.without_gap_codes(values, table, options, notes), field, roles)
    panel = gathered(roles, values, [stem] if field and not table.fields else _names(roles))
    if options.exclude:
        panel = panel.without(compress(panel.names, excluded(panel.names, options, found)))
        if (labels := panel.labels) is not None:
            panel = with_rows(panel, np.flatnonzero(~excluded(labels, options, found)))
    if roles.assets:
        strays.doubt_names(pd.Index(panel.names), options)
    if panel.labels is not None:
        strays.doubt_rows(panel.labels, options)
    if not table.is_french:
        strays.doubt_columns(roles, values)
        are_amounts = options.kind == "losses" or words.mentions(field, words.MONEY)
        panel = panel.without(strays.totals_in(panel, are_amounts, options, notes))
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


def _with_zeros(values: Floats, roles: Roles, notes: list[str]) -> Floats:
    """Where rows add up, an empty cell adds nothing. A word such as n/a may hide an amount."""
    for column in (own for own in roles.values if is_text(own.array)):
        for row in np.flatnonzero(column.matches(r"^\D*[^-\d]$"))[:1]:
            place = f"{column.array[row].as_py()!r} in {roles.table.place(row, column.at)}"
            raise InputError(f"{place} is no amount to add up: empty it, or exclude the column.")
    if roles.assets and (empty := np.flatnonzero(np.isnan(values[:, 0]))).size:
        first = roles.table.place(empty[0])
        notes.append(f"Took {counted(len(empty), 'empty amount')} for zero, the first in {first}.")
    return np.nan_to_num(values, copy=False)


def _with_delistings(values: Floats, field: str, roles: Roles) -> Floats:
    """CRSP gives a stock's last move apart from its return, which may be missing on that day."""
    for column in (own for own in roles.free if words.key(own.name) == "dlret"):
        if words.key(field) not in words.RETURNS | {"retx"}:
            raise InputError(f"{column!r} counts only beside returns: choose those, or exclude it.")
        last, earlier = roles.numbers(column)[:, None], np.nan_to_num(values)
        whole = 100 if roles.options.unit == "percent" else 1
        is_known = ~np.isnan(last) & ~np.isin(last, strays.CRSP_CODES)
        if whole == 1 and min(earlier.min(), last[is_known].min(initial=0)) < -1:
            raise Doubt("A return below -1 is no fraction.", {"for percent": {"unit": "percent"}})
        values = np.where(is_known, earlier + last + earlier * last / whole, values)
    return values


def with_fields(table: Columns) -> Columns:
    """Names such as AAPL.Close hold both the asset and the field."""
    asset = "(?P<asset>.+?)"
    pairs = ((asset, _FIELD), (_FIELD, asset))
    for form in (rf"(?:\(')?{one}(?:[ ._]|', '){other}(?:'\))?" for one, other in pairs):
        found = [m for name in table.names if (m := re.fullmatch(form, name, re.IGNORECASE))]
        fields = [match["field"] for match in found]
        # Other fields alone may be sorts, such as Small High and Small Low.
        if len(found) == len(table.names) and {"close", "adjclose"} & set(map(words.key, fields)):
            return replace(table, names=[match["asset"] for match in found], fields=fields)
    return table


def find_values(roles: Roles) -> str:
    """Returns the field that they hold, or nothing if their names are those of assets."""
    if roles.values:
        return roles.values[0].name
    if (fields := roles.table.fields) is not None:
        field = _field([fields[own.at] for own in roles.free], roles)
        roles.values, roles.free = [own for own in roles.free if fields[own.at] == field], []
        return field
    numeric = [own for own in roles.free if not own.is_text]
    if not (numeric := [own for own in numeric if not _labels_rows(own)] or numeric[-1:]):
        raise InputError("it has no column of numbers.")
    names = [own.name for own in numeric]
    keys, is_one_asset = set(map(words.key, names)), any(map(words.is_a_value, names))
    if roles.dates is not None:  # a ticker may be called PRICE
        is_one_asset &= len(keys - words.FIELDS) < 2 or bool(keys & (words.OPENS | words.VOLUMES))
        is_one_asset |= roles.rows.max() + 1 < len(roles.rows)
    elif roles.has_events:
        is_one_asset |= sum(words.mentions(name, _MIDDLES) for name in names) == 1
    if not (roles.assets or is_one_asset):
        if coded := [own.name for own in numeric if own.has_words and len(own.array) >= 10]:
            reason = f"{listing(map(repr, coded))} is mostly text."
            raise Doubt(reason, {"if that is no asset": {"exclude": coded}}, coded != names)
        roles.values = roles.take(numeric)
        _doubt_bars(roles)
        return ""
    field = _field([own.name for own in numeric if not own.has_words] or names, roles)
    roles.values = roles.take([own for own in numeric if own.name == field][:1])
    return field


def _labels_rows(column: Column) -> bool:
    is_a_step = column.subject in words.STEPS and len(column.name) > 1
    if column.whole is None or column.subject in words.VALUES or column.table.is_french:
        return is_a_step and len(column.distinct) <= len(column.array) / 2  # as a path's times
    is_a_step &= bool(column.whole.min() >= 0)
    is_a_number = column.is_an_id or column.is_a_counter
    return is_a_number or is_a_step or column.subject in words.REALISATIONS


def _field(fields: list[str], roles: Roles) -> str:
    distinct, asked = list(dict.fromkeys(fields)), roles.options.column
    if asked is not None and asked not in distinct:
        raise InputError(f"dataset.column names {asked!r}, but its fields are {listing(distinct)}.")
    known = [own for keys in _PREFERRED for own in distinct if words.key(own) in keys]
    hinted = [own for keys in (_MIDDLES, _CHANGES) for own in distinct if words.mentions(own, keys)]
    likely = list(dict.fromkeys(known + hinted))
    # Among several amounts, such as a mean loss and a largest one, the user chooses.
    is_plain = known and (words.key(known[0]) not in words.VALUES or likely == known[:1])
    if asked or is_plain or len(distinct) == 1:
        return asked or (known or distinct)[0]
    choices: Choices = {f"for {own!r}": {"column": own} for own in likely or distinct[:8]}
    reason = f"Any of {listing(map(repr, distinct))} may hold the values."
    raise Doubt(reason, choices, bool(likely), roles.table.shown())


def _doubt_bars(roles: Roles) -> None:
    """Under unknown names: a high and a low, and between them an open near the close before it."""
    four = [own for own in roles.values[:4] if own.has_numbers]
    if roles.dates is None or len(four) < 4 or len(roles.values) > 16 or len(roles.dates) < 5:
        return
    bars = np.array([roles.numbers(own)[roles.dates.argsort()] for own in four])
    is_extreme = [(bars == own).mean(axis=1) > 0.98 for own in (bars.max(axis=0), bars.min(axis=0))]
    inner = np.flatnonzero(~np.any(is_extreme, axis=0))
    # Four assets that keep their order drift apart; a bar is about as wide as a row's move.
    if len(inner) == 2 and np.ptp(bars, axis=0).mean() < 8 * np.abs(np.diff(bars[0])).mean():
        jumps = np.abs(bars[inner[::-1], 1:] - bars[inner, :-1]).mean(axis=1)
        close = four[inner[0] if jumps[0] < 0.6 * jumps[1] else inner[1]]
        reason = f"{listing(four)} look like one asset's open, high, low and close."
        roles.doubt(reason, {"if that is the close": {"column": close.name}})
