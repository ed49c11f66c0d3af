"""Which of the rows above a table names its assets, and which its fields."""

import re
from itertools import accumulate, dropwhile
from typing import NamedTuple

from orchestrator.data import vocabulary as words

Row = list[str]

MOST_ROWS = 12
_UNIT = re.compile(r"[\W_]*|[(\[].*[)\]]|(in|en|em) .*|percent|pct|bps?|points", re.IGNORECASE)


class Header(NamedTuple):
    names: Row
    fields: Row | None = None
    currencies: frozenset[str] = frozenset()


def read_header(above: list[Row], corner: int, values: list[int]) -> Header:
    """`above` is nearest first; `corner` is the column of row labels, `values` hold numbers."""
    label = next((row[corner] for row in above if words.key(row[corner]) in words.DATES), None)
    # yfinance gives the name of the dates a row of its own.
    rows = list(dropwhile(lambda row: not any(row[column] for column in values), above)) or above
    cells, currencies = [[row[column] for column in values] for row in rows], set[str]()
    while len(rows) > 1 and all(cells[1]) and values and _gives_units(rows[0][corner], cells[0]):
        currencies.update(own for own in cells[0] if words.is_a_currency(own))
        rows, cells = rows[1:], cells[1:]
    if pair := _names_and_fields(rows, values):
        columns = set(values)
        names = [own if at in columns else rows[0][at] for at, own in enumerate(pair[0])]
    else:
        # The row that says it holds the names, or else the nearest that tells the columns apart.
        telling = [row for row in rows if _distinct(row, values) == len(values)]
        named = [row for row in telling if words.key(row[corner]) in words.NAMES]
        is_plain = not all(cells[0]) or (rows[0] in telling and label == rows[0][corner])
        names = list(rows[0] if is_plain else (named or telling or rows)[0])
    names[corner] = label or names[corner]
    return Header(names, pair and pair[1], frozenset(currencies))


def _names_and_fields(rows: list[Row], values: list[int]) -> tuple[Row, Row] | None:
    def are_fields(row: Row) -> bool:
        return all(words.is_field(row[column]) for column in values)

    fields, *higher = rows
    if not higher or not (variety := _distinct(fields, values)):
        return None
    # A ticker may be LOW or OPEN, but then the fields are the row that varies more.
    if are_fields(higher[0]) and (not are_fields(fields) or _distinct(higher[0], values) > variety):
        return fields, higher[0]
    repeating = variety < len(values)
    for row in higher[:2]:
        # A name stands over the first of its columns only, as merged cells are saved.
        spread = list(accumulate(row[1:], lambda left, cell: cell or left, initial=row[0]))
        names = spread if repeating and _distinct(spread, values) > 1 else row
        count, pairs = _distinct(names, values), {(names[at], fields[at]) for at in values}
        crossed = repeating and (names != row or 1 < count < len(values))
        is_repeated = are_fields(names) and count == variety
        tells_apart = count > 0 and len(pairs) == len(values) and not is_repeated
        if tells_apart and (are_fields(fields) or crossed):
            return names, fields
    return None


def _gives_units(corner: str, cells: Row) -> bool:
    # Date,USD is the whole header of an exchange rate, whatever title stands above it.
    if len(cells) == 1 and words.key(corner) in words.DATES:
        return False
    # Datastream's currencies, such as U$, E and SF, look like tickers but for the sign.
    has_signs = max(map(len, cells)) <= 3 and re.search("[$£€¥]", "".join(cells))
    are_units = all(_UNIT.fullmatch(cell) or words.is_a_currency(cell) for cell in cells)
    return bool(words.key(corner) in words.UNIT_LABELS or has_signs or are_units)


def _distinct(row: Row, values: list[int]) -> int:
    """How many names it has for these columns, or 0 if it lacks one."""
    names = {row[column] for column in values}
    return 0 if "" in names else len(names)
