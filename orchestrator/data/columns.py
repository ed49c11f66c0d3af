"""A table between finding it in a file and understanding it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd
import pyarrow as pa

from orchestrator.console.text import listing
from orchestrator.data.vocabulary import folded
from orchestrator.errors import InputError
from solvers.model.arrays import Flags as Flags, Floats as Floats, Indices as Indices


@dataclass(frozen=True, eq=False)
class Columns:
    """Named columns of text or of typed values, and where each row stands in the file."""

    names: list[str]
    arrays: list[pa.Array]
    lines: Indices
    fields: list[str] | None = None  # open, close and so on, where a header row of those exists
    delimiter: str | None = None
    line_word: str = "line"
    places: list[int] = field(default_factory=list)  # of the columns in the file
    titles: tuple[str, ...] = ()  # the lines above the header, and a sheet's name
    footers: dict[int, list[str]] = field(default_factory=dict)  # lines of numbers under it
    currencies: frozenset[str] = frozenset()  # that the header gives
    is_french: bool = False
    dates: pd.DatetimeIndex | None = None  # of the rows, once their columns have been taken out
    span: int = 1  # how many rows start between a row's start and end date

    def __post_init__(self) -> None:
        if not self.places:
            self.places.extend(range(len(self.names)))

    def without(self, columns: Collection[int]) -> Self:
        kept = [at for at in range(len(self.names)) if at not in columns]
        return replace(
            self,
            names=[self.names[at] for at in kept],
            arrays=[self.arrays[at] for at in kept],
            fields=self.fields and [self.fields[at] for at in kept],
            places=[self.places[at] for at in kept],
        )

    def where(self, rows: Flags) -> Self:
        arrays = [array.filter(rows) for array in self.arrays]
        return replace(self, arrays=arrays, lines=self.lines[rows])

    def find(self, name: str, option: str) -> int:
        """The column that an option names, if need be in another case."""
        labels = [self.label(at) for at in range(len(self.names))]
        found = [at for at, own in enumerate(labels) if own == name]
        found = found or [at for at, own in enumerate(labels) if folded(own) == folded(name)]
        if len(found) != 1:
            raise InputError(f"{option} names {name!r}, but its columns are {listing(labels, 30)}.")
        return found[0]

    def label(self, column: int) -> str:
        """By which an option can name it."""
        return self.names[column] or f"column {self.places[column] + 1}"

    def place(self, row: int, column: int | None = None) -> str:
        line = f"{self.line_word} {self.lines[row]}"
        return line if column is None else f"{line}, column {self.label(column)!r}"

    def shown(self) -> str:
        """Each column with a few of its values."""
        samples = (listing(as_text(own[:1000]).unique()[:3]) for own in self.arrays)
        return listing((f"{self.label(at)!r} ({own:.50})" for at, own in enumerate(samples)), 30)


def is_text(array: pa.Array) -> bool:
    return bool(pa.types.is_string(array.type) or pa.types.is_large_string(array.type))


def as_text(array: pa.Array) -> pa.Array:
    if pa.types.is_nested(array.type):
        raise InputError(f"a column holds {array.type}: leave it out with dataset.exclude.")
    return array.cast(pa.large_string()).fill_null("")


def label_of(row: object) -> str:
    if isinstance(row, pd.Timestamp):
        return str(row.date() if row == row.normalize() else row)
    return f"row {int(str(row)) + 1}"
