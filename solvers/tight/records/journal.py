"""The record of one tree: its pieces, appended to a file as the workers report them."""

import io
import json
import os
from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.writing import Chunked

Position = tuple[int, ...]
"""Of a subtree. Sorted by it, subtrees are in the order in which a certificate lists them."""
Piece = tuple[NDArray[Any], ...]
"""The record of some closed nodes. Its arrays are the affair of the kind of proof."""


class Stored(NamedTuple):
    """Where an array lies in the file."""

    dtype: str
    length: int
    offset: int


class Entry(NamedTuple):
    position: list[int]
    author: int
    arrays: list[Stored]


class Journal:
    """Each entry is a line of JSON, and then the bytes of the arrays that it describes."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, file.seek(0, os.SEEK_END)
        self.failure: OSError | None = None  # a full disk must not cost the portfolio too

    @classmethod
    def of(cls, whole_tree: Piece) -> Self:
        journal = cls(io.BytesIO())
        journal.add((), whole_tree)
        return journal

    def add(self, position: Position, piece: Piece, author: int | None = None) -> int:
        """Append a piece of the subtree at this position, and return its author.

        Pieces by one worker may refer to each other, so they share an author. A new worker gives
        none, and gives the one returned with each later piece.
        """
        author = self.size if author is None else author
        if not self.failure:
            header = [position, author, [(own.dtype.str, len(own)) for own in piece]]
            try:
                self.file.seek(self.size)
                self.file.writelines([json.dumps(header).encode(), b"\n", *(a.data for a in piece)])
                self.file.flush()
                self.size = self.file.tell()
            except OSError as error:
                self.failure = error
        return author

    def entries(self) -> list[Entry]:
        """In the order in which they came."""
        if self.failure:
            raise self.failure
        entries, offset = [], 0
        while offset < self.size:
            self.file.seek(offset)
            position, author, layout = json.loads(self.file.readline())
            offset, arrays = self.file.tell(), []
            for dtype, length in layout:
                arrays.append(Stored(dtype, length, offset))
                offset += np.dtype(dtype).itemsize * length
            entries.append(Entry(position, author, arrays))
        return entries

    def read(self, stored: Stored) -> NDArray[Any]:
        self.file.seek(stored.offset)
        content = self.file.read(np.dtype(stored.dtype).itemsize * stored.length)
        return np.frombuffer(content, stored.dtype)

    def joined(self, parts: Sequence[Stored]) -> Chunked:
        """One after the other, and read only as they are written."""
        dtype = np.result_type(*{part.dtype for part in parts})
        return Chunked(dtype, sum(part.length for part in parts), map(self.read, parts))
