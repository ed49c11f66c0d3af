"""The columns of values: the one of a long table or of price bars, or one for each asset."""

import re
from dataclasses import replace

import numpy as np

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns
from orchestrator.data.refusals import Choices, Doubt
from orchestrator.data.tables.evidence import Column
from orchestrator.data.tables.roles import Roles
from orchestrator.errors import InputError

_PREFERRED = (words.RETURNS, words.ADJUSTED_CLOSES, {"close"}, words.CLOSES, words.VALUES)
_CHANGES = words.LOSS | words.MONEY | {"sensitivity", "difference", "delta", "impact"}
_MIDDLES = {"mean", "median"}
_FIELD = r"(?P<field>open|high|low|close|adj[ ._]?close|adjusted|volume)"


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
        if coded := [own.name for own in numeric if own.has_no_number]:
            reason = f"{listing(map(repr, coded))} has digits, but no numbers that can be read."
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
