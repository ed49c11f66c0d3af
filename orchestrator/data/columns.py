"""A table between finding it in a file and understanding it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

# As in `solvers`, which is too slow to import for them alone.
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Columns:
    """Named columns of text or of typed values, and where each row stands in the file."""

    names: list[str]
    arrays: list[pa.Array]
    lines: Indices
    fields: list[str] | None = None  # open, close and so on, where a header row of those exists
    delimiter: str | None = None
    line_word: str = "line"

    def place(self, row: int, column: int | None = None) -> str:
        line = f"{self.line_word} {self.lines[row]}"
        if column is None:
            return line
        return f"{line}, column {self.names[column] or int(column) + 1!r}"


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers by date and asset, with what the file itself says they are."""

    frame: pd.DataFrame
    kind: str | None = None
    percent: bool = False


def is_text(array: pa.Array) -> bool:
    return bool(pa.types.is_string(array.type) or pa.types.is_large_string(array.type))
