"""What the name and the values of one column show. Nothing here decides a role."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Flags, Indices, as_text, is_text
from orchestrator.data.tables.dates import COMPACT_DATE, SPELLED_DATE
from orchestrator.data.tables.numbers import NUMBER_LIKE, are_gaps, matches, whole_numbers

_ANY_NUMBER = NUMBER_LIKE + r"|(?i)^(\PL{0,3}|[a-z]{3} )\d[\d.,' ]*\s*\S{0,3}$|^[-+]?inf$|^#"
_ROWS_EXAMINED, _HIGHEST_CODE = 2000, 100


class Column:
    def __init__(self, table: Columns, at: int) -> None:
        self.table, self.at, self.array = table, at, table.arrays[at]
        self.name, self.subject = table.label(at), words.subject(table.names[at])

    def __repr__(self) -> str:
        return repr(self.name)

    @cached_property
    def _sample(self) -> pa.Array:
        """Cells from all over, without the gaps."""
        cells = as_text(self.array[:: 1 + len(self.array) // _ROWS_EXAMINED])
        return cells.filter(~are_gaps(cells))

    def matches(self, pattern: str) -> Flags:
        return matches(as_text(self.array), pattern)

    def _mostly(self, pattern: str) -> bool:
        return bool(matches(self._sample, pattern).sum() > 0.7 * len(self._sample))

    @cached_property
    def whole(self) -> Indices | None:
        """Its numbers, if every cell is a whole one."""
        numbers = whole_numbers(self.array)
        return numbers if numbers is not None and len(numbers) == len(self.array) else None

    @cached_property
    def has_numbers(self) -> bool:
        return self.array.type == pa.float64() or self._mostly(NUMBER_LIKE)

    @cached_property
    def has_words(self) -> bool:
        return not self.has_numbers and len(self._sample) > 0

    @cached_property
    def has_dates(self) -> bool:
        """Dates that are written as plain numbers need their name or their place to vouch too."""
        if self.array.type != pa.float64() and self._mostly(SPELLED_DATE):
            return self.subject not in words.SCENARIOS or self._mostly(r"^\d")
        is_named = words.mentions(self.name, words.DATES - words.STEPS | {"time"})
        if (self.at and not is_named) or self.subject in words.SCENARIOS | words.EVENTS:
            return False
        if (numbers := whole_numbers(self.array)) is None or not len(numbers):
            return self._mostly(COMPACT_DATE) or (is_named and self._mostly(r"\pL.*\d{4}$"))
        are_regular = len(np.unique(np.diff(numbers))) <= max(len(numbers) / 4, 3) < len(numbers)
        are_counts = numbers.min() >= 10**8 or 1800 < numbers.min() <= numbers.max() < 60_000
        is_a_key = self.is_an_id or self.subject in words.BOOKS
        is_counted = is_named or (are_regular and numbers.min() > 10_000 and not is_a_key)
        return self._mostly(COMPACT_DATE) or (are_counts and is_counted)

    @cached_property
    def is_text(self) -> bool:
        """Dates, or words without anything that might be meant as a number."""
        is_wordy = self.has_words and not self.matches(_ANY_NUMBER).any()
        return is_wordy or self.has_dates

    @cached_property
    def can_name(self) -> bool:
        is_mixed = is_text(self.array) and not matches(self._sample, r"\d[.,]\d").any()
        return self.has_words or self.whole is not None or (is_mixed and self._mostly(r"^\d+$"))

    @property
    def is_an_id(self) -> bool:
        """By its name and its values. A name such as ID alone may be a ticker."""
        is_named = ("", *words.words_in(self.name))[-1] in ("id", "no", "nr") and self.name != "ID"
        return self.can_name and (is_named or self.subject in words.SCENARIOS | words.EVENTS)

    @property
    def is_a_counter(self) -> bool:
        """The rows' numbers in any order, from 0 or 1 if there are only a few."""
        if self.whole is None or np.ptp(self.whole) != len(self.whole) - 1 or self.repeats:
            return False
        return len(self.whole) >= 10 or (len(self.whole) > 1 and self.whole[0] in (0, 1))

    @property
    def is_a_code(self) -> bool:
        """A few small whole numbers, each in many rows."""
        is_small = self.whole is not None and np.abs(self.whole).max() <= _HIGHEST_CODE
        return is_small and 1 < len(self.distinct) <= len(self.array) / 3

    @property
    def repeats(self) -> bool:
        return len(self.distinct) < len(self.array)

    @cached_property
    def codes(self) -> Indices:
        """Equal cells get equal numbers, from 0. Letter case and Unicode forms do not count."""
        encoded = self.array.dictionary_encode("encode")
        plain = pc.utf8_lower(pc.utf8_normalize(as_text(encoded.dictionary), "NFKD"))
        return np.asarray(plain.dictionary_encode().indices.take(encoded.indices), np.int64)

    @cached_property
    def distinct(self) -> pd.Index:
        """The first cell for each of the `codes`. Numbers such as 007 stay text."""
        rows, name = firsts(self.codes), self.table.names[self.at] or None
        cells = as_text(self.array.take(rows))
        if self.whole is None or matches(cells, r"^0\d").any():
            return pd.Index(cells.to_pandas(), name=name)
        return pd.Index(self.whole[rows], name=name)


def columns_of(table: Columns) -> list[Column]:
    return [Column(table, at) for at in range(len(table.names))]


def firsts(groups: Indices) -> Indices:
    """The first row of each group. Groups are numbered from 0 in the order of the file."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))


def combined(groups: Indices, columns: Iterable[Column]) -> Indices:
    """The groups of rows, split further by these columns."""
    for column in columns:
        groups = pd.factorize(groups * len(column.distinct) + column.codes)[0]
    return groups


def splits(groups: Indices, column: Column) -> bool:
    return bool(groups.max() + 1 < len(groups) and combined(groups, [column]).max() > groups.max())


def currencies_in(columns: Iterable[Column]) -> frozenset[str]:
    """Those of the first column that holds nothing else. Pence are GBp, so their case counts."""
    cells = (as_text(own.array).unique().to_pylist() for own in columns if own.has_words)
    spellings = (frozenset(own) - {"", "-"} for own in cells)
    return next((own for own in spellings if all(map(words.is_a_currency, own))), frozenset())
