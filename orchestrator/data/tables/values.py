"""The columns of values: the one of a long table or of price bars, or one for each asset."""

import re
from contextlib import suppress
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
_CHANGES = words.LOSS | words.MONEY | {"sensitivity", "difference", "delta", "impact", "mean"}


def with_fields(table: Columns) -> Columns:
    """Names such as AAPL.Close hold both the asset and the field."""
    field, asset = (
        r"(?P<field>open|high|low|close|adj[ ._]?close|adjusted|volume)",
        "(?P<asset>.+?)",
    )
    forms = (f"{asset}[ ._]{field}", f"{field}[ ._]{asset}", rf"\('{field}', '{asset}'\)")
    for form in (*forms, rf"\('{asset}', '{field}'\)"):
        found = [m for name in table.names if (m := re.fullmatch(form, name, re.IGNORECASE))]
        fields = [match["field"] for match in found]
        # Two fields alone may be sorts, such as Small High and Small Low.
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
    names, is_dated = [own.name for own in numeric], roles.dates is not None
    keys, has_value = set(map(words.key, names)), any(map(words.is_a_value, names))
    are_bars = keys <= words.FIELDS | words.VALUES | words.RETURNS or bool(
        keys & (words.OPENS | words.VOLUMES)
    )
    is_long = roles.assets or (is_dated and roles.rows.max() + 1 < len(roles.rows))
    if not (is_long or (has_value and (are_bars or not is_dated))):
        roles.values = roles.take(numeric)
        return _doubt_bars(roles)
    field = _field([own.name for own in numeric if not own.has_words] or names, roles)
    roles.values = roles.take([own for own in numeric if own.name == field][:1])
    return field


def _labels_rows(column: Column) -> bool:
    if column.whole is None or column.subject in words.VALUES:
        return False
    is_a_step = column.subject in words.STEPS and len(column.name) > 1 and column.whole.min() >= 0
    return (
        column.is_an_id or column.is_a_counter or is_a_step or column.subject in words.REALISATIONS
    )


def _field(fields: list[str], roles: Roles) -> str:
    distinct, asked = list(dict.fromkeys(fields)), roles.options.column
    if asked is not None and asked not in distinct:
        raise InputError(f"dataset.column names {asked!r}, but its fields are {listing(distinct)}.")
    known = [own for keys in _PREFERRED for own in distinct if words.key(own) in keys]
    rivals = [own for own in distinct if words.mentions(own, _CHANGES) and own not in known[:1]]
    if (
        asked
        or len(distinct) == 1
        or (known and not rivals and (roles.assets or roles.dates is not None))
    ):
        return asked or (known or distinct)[0]
    choices: Choices = {
        f"for {own!r}": {"column": own} for own in known + rivals + distinct[:-9:-1]
    }
    reason = f"Any of {listing(map(repr, distinct))} may hold the values."
    raise Doubt(reason, choices, columns=roles.table.shown())


def _doubt_bars(roles: Roles) -> str:
    """Under unknown names: a high and a low, and between them an open near the close before it."""
    if roles.dates is None or not 4 <= len(roles.values) <= 16 or len(roles.dates) < 5:
        return ""
    four, bars = roles.values[:4], np.zeros((2, 4))
    with suppress(InputError):
        bars = np.transpose([roles.numbers(own) for own in four])[roles.dates.argsort()]
    is_extreme = [
        (own == bars.T).mean(axis=1) > 0.98 for own in (bars.max(axis=1), bars.min(axis=1))
    ]
    inner = np.flatnonzero(~is_extreme[0] & ~is_extreme[1])
    # Four assets that keep their order drift apart; a bar is about as wide as a row's move.
    if len(inner) == 2 and np.ptp(bars, axis=1).mean() < 8 * np.abs(np.diff(bars[:, 0])).mean():
        jumps = [
            np.abs(bars[1:, one] - bars[:-1, other]).mean() for one, other in (inner, inner[::-1])
        ]
        close = four[inner[1] if jumps[0] <= jumps[1] else inner[0]]
        if min(jumps) < 0.6 * max(jumps) and len(bars) >= 20:
            roles.values = [close]
            return close.name
        reason = f"{listing(four)} look like one asset's open, high, low and close."
        roles.doubt(reason, {"if that is the close": {"column": close.name}})
    return ""
