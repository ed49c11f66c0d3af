"""A table of rows by assets, dense or sparse. The memory of each step follows its entries."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.file import Arrays, require

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

ENTRIES_AT_ONCE = 2**15


class Sparse:
    """Row after row, the entries that are not zero, in the order of their columns."""

    def __init__(self, entries: Floats, columns: Indices, starts: Indices, assets: int) -> None:
        self.entries, self.columns, self.starts = entries, columns, starts
        self.shape, self.size = (len(starts) - 1, assets), len(entries)
        self._lengths = starts[1:] - starts[:-1]
        self._filled = self._lengths.nonzero()[0]

    def lengths(self, rows: Indices) -> Indices:
        return self._lengths[rows]

    def take(self, rows: Indices) -> "Sparse":
        lengths, starts = self._lengths[rows], np.zeros(len(rows) + 1, dtype=np.int64)
        lengths.cumsum(out=starts[1:])
        at = (self.starts[rows] - starts[:-1]).repeat(lengths) + np.arange(starts[-1])
        return Sparse(self.entries[at], self.columns[at].astype(np.int64), starts, self.shape[1])

    sparse = take

    def dense(self, rows: Indices) -> Floats:
        part, values = self.take(rows), np.zeros((len(rows), self.shape[1]))
        values[part.by_entry(np.arange(len(rows))), part.columns] = part.entries
        return values

    def magnitudes(self) -> "Sparse":
        return Sparse(np.abs(self.entries), self.columns, self.starts, self.shape[1])

    def times(self, by_asset: Floats) -> Floats:
        return self.sums(by_asset[self.columns] * self.entries)

    def combined(self, by_row: Floats) -> Floats:
        terms = self.by_entry(by_row) * self.entries
        sums = np.bincount(self.columns.astype(np.int64, copy=False), terms, self.shape[1])
        return sums.astype(np.float64)

    def by_entry(self, by_row: NDArray[Any]) -> NDArray[Any]:
        return by_row.repeat(self._lengths)

    def sums(self, by_entry: NDArray[Any]) -> NDArray[Any]:
        sums = np.zeros(self.shape[0], dtype=by_entry.dtype)
        sums[self._filled] = np.add.reduceat(by_entry, self.starts[self._filled])
        return sums


class Dense:
    def __init__(self, values: Floats) -> None:
        self._values, self.shape, self.size = values, values.shape, values.size

    def lengths(self, rows: Indices) -> Indices:
        return np.full(len(rows), self.shape[1])

    def take(self, rows: Indices) -> "Dense":
        return Dense(self._values[rows])

    def sparse(self, rows: Indices) -> Sparse:
        values = self._values[rows]
        own_rows, columns = values.nonzero()
        starts = own_rows.searchsorted(np.arange(len(rows) + 1))
        return Sparse(values[own_rows, columns], columns, starts, self.shape[1])

    def dense(self, rows: Indices) -> Floats:
        return self._values[rows]

    def magnitudes(self) -> "Dense":
        return Dense(np.abs(self._values))

    def times(self, by_asset: Floats) -> Floats:
        return self._values @ by_asset

    def combined(self, by_row: Floats) -> Floats:
        return by_row @ self._values


Table = Dense | Sparse


def take_table(unread: Arrays, number: int, assets: int) -> Table:
    """Check the table of this number, and remove its arrays from those that are `unread`."""
    if f"table_{number}" in unread:
        return Dense(unread.pop(f"table_{number}").astype(np.float64, copy=False))
    names = [f"{name}_{number}" for name in ("entries", "columns", "row_starts")]
    require(unread.keys() >= set(names), f"table {number} is missing.")
    entries, columns, starts = map(unread.pop, names)
    starts = starts.astype(np.int64)
    covers = len(starts) > 1 and starts[0] == 0 and starts[-1] == len(entries)
    require(covers and (np.diff(starts) >= 0).all(), f"{names[2]} does not divide the entries.")
    is_in_order = np.ones(len(entries) + 1, dtype=bool)
    is_in_order[1:-1] = columns[1:] > columns[:-1]
    is_in_order[starts] = True
    require(is_in_order.all(), f"{names[1]} must rise within each row.")
    require(entries.all(), f"{names[0]} must not hold a zero.")
    return Sparse(entries.astype(np.float64, copy=False), columns, starts, assets)


def parts(table: Table, rows: Indices, labels: Indices | None = None) -> Iterator[slice]:
    """Stretches of these rows with few entries. Rows of one label, which must rise, stay in one."""
    ends = (table.lengths(rows) + 1).cumsum()
    cuts = ends.searchsorted(np.arange(ENTRIES_AT_ONCE, ends.max(initial=0), ENTRIES_AT_ONCE))
    if labels is not None:
        cuts = labels.searchsorted(labels[cuts])
    return (slice(*own) for own in pairwise(sorted({0, *cuts.tolist(), len(rows)})))


def first_unequal_row(one: Table, other: Table) -> int | None:
    """Of two tables of one shape, however each is stored."""
    every = np.arange(one.shape[0])
    for rows in (every[part] for part in parts(one, every)):
        ours, theirs = (
            (own.starts, own.columns, own.entries) for own in (one.sparse(rows), other.sparse(rows))
        )
        if not all(map(np.array_equal, ours, theirs)):
            unequal = (row for row in rows[:, None] if (one.dense(row) != other.dense(row)).any())
            return int(next(unequal)[0])
    return None
