"""Finding the table and its header among titles, footers and other tables."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, count, dropwhile, islice, takewhile

import numpy as np

from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Flags
from orchestrator.data.files.cells import SPACES, Cells
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.data.tables.dates import ANY_DATE, SPELLED_DATE
from orchestrator.data.tables.numbers import matches
from orchestrator.errors import InputError

Row = list[str]

_MOST_ROWS = 12  # of a header
_POSITIONS = re.compile(r"(?i)open positions|bestand|(symbol|ticker).*,(total|market)? ?value")
_FRACTION = re.compile(r"[-+]?(\d{1,3}([., ]\d{3})+|\d*)[.,]\d+([eE][-+]?\d+)?%?")
_UNIT = re.compile(r"[\W_]*|[(\[].*[)\]]|(in|en|em) .*|percent|pct|bps?|points", re.IGNORECASE)


def find_table(cells: Cells, options: Options, of_holdings: bool = False) -> Columns:
    if len(cells) == 1 or not cells.numbers.any():
        raise InputError("it holds no rows of numbers.")
    dates = _date_columns(cells) if not (of_holdings or options.table) else {}
    first, last, end = _dated(cells, dates) if dates else _undated(cells, options, of_holdings)
    body, width = slice(first, last + 1), int(cells.widths[max(first - 1, 0) : last + 1].max())
    arrays = [cells.column(column, body) for column in range(width)]
    used = {column: None for column in range(width) if matches(arrays[column], ".").any()}
    numbering = (str(number) for number in count(1))
    footers = (at for at in range(last + 1, end) if cells.numbers[at])
    table = Columns(
        [next(numbering) if at in used and at not in dates else "" for at in range(width)],
        arrays,
        cells.lines[body],
        delimiter=cells.delimiter,
        titles=tuple(" ".join(cells.row(row)) for row in range(min(first - 1, _MOST_ROWS))),
        footers={int(cells.lines[at]): cells.row(at) for at in footers},
    )
    usual = int(np.bincount(cells.widths[body]).argmax())
    if first > 0 and options.header is not False:
        above = [cells.row(row) for row in range(first)[::-1][:_MOST_ROWS]]
        if cells.delimiter == SPACES and len(above[0]) == width - 1:
            above[0].insert(0, "")
        if not options.header and any(map(_FRACTION.fullmatch, above[0])):
            raise _header_or_data(cells, first - 1)
        usual = min(usual, max(map(len, above)))
        above, (corner, *others) = [(row + [""] * width)[:width] for row in above], used
        table = _named(table, above, corner, [own for own in others if own not in dates])
    cells.refuse_ragged(body, 1 + max(at for at in used if at < usual or table.names[at]))
    return table.without({at for at in range(width) if at not in used and not table.names[at]})


def _date_columns(cells: Cells) -> dict[int, Flags]:
    """The columns in which most rows from the middle of the file have a date, and those rows."""
    middle, found = slice(len(cells) // 3, len(cells) // 3 + 200), {}
    leftmost = next(c for c in count() if matches(cells.column(c, middle), ".").any())
    for column in range(leftmost, int(cells.widths[middle].max())):
        sample = cells.column(column, middle)
        pattern = ANY_DATE if column == leftmost else SPELLED_DATE
        rows = matches(sample, ".") & (cells.numbers[middle] > 0)
        if matches(sample, pattern)[rows].sum() > 0.7 * rows.sum():
            found[column] = matches(cells.column(column), pattern)
    # Dates further to the right describe rows, which need not all have one.
    return found if min(found, default=0) < leftmost + 2 else {}


def _dated(cells: Cells, dates: dict[int, Flags]) -> tuple[int, int, int]:
    """From the first to the last dated row, and the end of the footer."""
    column, has_values = min(dates), cells.filled > np.maximum(cells.words, 1)
    # Where each series has dates of its own, the first need not be the longest.
    is_dated = dates[column] | (np.any([*dates.values()], axis=0) & has_values)
    rows = np.flatnonzero(is_dated)
    # A date alone above the header is a title, and alone under the table a footer.
    while len(rows) > 1 and rows[1] > rows[0] + 1 and not has_values[rows[0]]:
        rows = rows[1:]
    while len(rows) > 1 and rows[-2] < rows[-1] - 1 and cells.filled[rows[-1]] == 1:
        rows = rows[:-1]
    first, last = int(rows[0]), int(rows[-1])
    has_broken_date = has_values & matches(cells.column(column), r"^\d|\d\d$")
    while first > 1 and has_broken_date[first - 1]:
        first -= 1
    while last + 1 < len(cells) and has_broken_date[last + 1]:
        last += 1
    return first, last, len(cells)


def _undated(cells: Cells, options: Options, of_holdings: bool) -> tuple[int, int, int]:
    numbers, filled = cells.numbers, cells.filled
    usual = int(np.median(filled[numbers > 0]))
    # A header is the last full line of words before a run of lines with numbers.
    heads, is_full = list[int](), (numbers == 0) & (filled >= max(min(usual, 4), 2))
    for start in (np.flatnonzero((numbers[1:] > 0) & (numbers[:-1] == 0)) + 1).tolist():
        run = takewhile(lambda row: not numbers[row], range(start - 1, -1, -1))
        fitting = (row for row in run if is_full[row] and cells.names_over(row, start) >= 0.5)
        heads += islice(fitting, 1)
    if heads and options.header is not False:
        head, end = _chosen(cells, heads, options.table, of_holdings)
        first = next(row for row in count(head + 1) if numbers[row] or cells.words[row])
        if (numbers[: heads[0]] >= max(numbers[first], 2)).any():
            raise InputError(f"line {cells.lines[heads[0]]} has words among lines of numbers.")
    elif options.table:
        raise InputError("it has no named tables, so dataset.table must be null.")
    else:
        first, end = int(np.argmax((numbers > 0) & (filled > usual / 2))), len(cells)
        # Over one or two columns, only its spaces tell a title from a name.
        is_named = first and (filled[first - 1] > 1 or " " not in "".join(cells.row(first - 1)))
        if not is_named and options.header is not False and first + 1 < end:
            first += options.header or _are_names(cells, first)
    rows = np.arange(first, end)
    is_wide = cells.widths[rows] > np.median(cells.widths[rows][numbers[rows] > 0]) / 2
    return first, int(rows[is_wide & (filled[rows] > cells.words[rows])][-1]), end


def _chosen(cells: Cells, heads: list[int], wanted: str | None, joins: bool) -> tuple[int, int]:
    """The header and the end of the only table, or of the one that `wanted` names or numbers."""
    titles = {head: ",".join(cells.row(head)) for head in heads}
    fitting = [head for head in heads if str(cells.lines[head]) == wanted]
    if len(fitting := fitting or [own for own in heads if (wanted or "") in titles[own]]) == 1:
        return fitting[0], min(own for own in [*heads, len(cells)] if own > fitting[0])
    # A broker gives each account or kind of holding a section, with the same columns.
    sections = defaultdict(list)
    for head in sorted(heads, key=lambda head: not _POSITIONS.search(titles[head])):
        sections[str(cells.row(head)[1:] if joins else head)].append(head)
    choices: Choices = {}
    for own in sections.values():
        lines = "+".join(map(str, cells.lines[own]))
        choices[f"for line {lines}, {titles[own[0]]:.40}"] = {"table": lines}
    has_positions = any(map(_POSITIONS.search, titles.values()))
    raise Doubt("It has more than one section, or damaged lines.", choices, advice=has_positions)


def _are_names(cells: Cells, row: int) -> bool:
    """Whether a first row with numbers is a header, such as A,7203 or 0,1,2 or 007,008."""
    own = [cell for cell in cells.row(row) if cell]
    if any((cell.startswith("-") and cell != "-") or _FRACTION.fullmatch(cell) for cell in own):
        return False
    counts = any(own[-3:] == [str(n) for n in range(len(own) + shift)][-3:] for shift in (-1, 0, 1))
    if counts or cells.names_over(row, row + 1) or any(re.fullmatch(r"0\d+|NA", c) for c in own):
        return True
    raise _header_or_data(cells, row)


def _header_or_data(cells: Cells, row: int) -> Doubt:
    choices: Choices = {"if it has names": {"header": True}, "if it has data": {"header": False}}
    return Doubt(f"Line {cells.lines[row]} may hold names or data.", choices, advice=False)


def _named(table: Columns, above: list[Row], corner: int, values: list[int]) -> Columns:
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
    return replace(table, names=names, fields=pair and pair[1], currencies=frozenset(currencies))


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
