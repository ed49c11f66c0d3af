"""One tree's pieces, appended to a file as they come and joined in the order of the tree."""

import io
import json
import os
from collections import Counter
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.writing import Chunked

Position = tuple[int, ...]
"""Of a subtree. Sorted by it, subtrees are in the order in which a certificate lists them."""


class Piece(NamedTuple):
    """A stretch of a certificate's arrays. Conflicts are numbered as their author taped them."""

    tree: NDArray[np.int32]
    leaf_sizes: NDArray[np.uint16]
    leaf_units: NDArray[np.uint16]
    packed: NDArray[np.uint32]
    packed_weights: NDArray[np.uint16]
    conflict_sizes: NDArray[np.uint16]
    members: NDArray[np.uint16 | np.uint32]
    multipliers: NDArray[np.float32 | np.float64]

    @classmethod
    def of(cls, members: ArrayLike, multipliers: ArrayLike, **others: ArrayLike) -> Self:
        """Copies, in the smallest types that lose nothing."""
        with np.errstate(over="ignore"):
            single = np.array(multipliers, dtype=np.float32)
        kinds = {"tree": "i4", "packed": "u4"}
        return cls(
            members=np.array(members, "u2" if np.max(members, initial=0) < 2**16 else "u4"),
            multipliers=single if np.array_equal(single, multipliers) else np.array(multipliers),
            **{name: np.array(own, kinds.get(name, "u2")) for name, own in others.items()},
        )


class _Stored(NamedTuple):
    dtype: str
    length: int
    offset: int


class _Entry(NamedTuple):
    position: list[int]
    author: int
    arrays: dict[str, _Stored]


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
        """Returns the author: one who is new gets a number, to give with any later piece."""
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

    def joined(self) -> dict[str, Chunked]:
        """The arrays of the proof, which are read only as they are written."""
        if self.failure:
            raise self.failure
        entries = list(self._entries())
        by_author = sorted(entries, key=lambda entry: entry.author)
        in_tree = sorted(entries, key=lambda entry: entry.position)
        firsts, count = dict[int, int](), 0
        for entry in by_author:
            firsts.setdefault(entry.author, count)
            count += entry.arrays["conflict_sizes"].length

        def chunks(name: str) -> Iterator[NDArray[Any]]:
            of_conflicts = name in ("conflict_sizes", "members", "multipliers")
            for entry in by_author if of_conflicts else in_tree:
                values = self._read(entry.arrays[name])
                yield values + np.uint32(firsts[entry.author]) if name == "packed" else values

        def chunked(name: str) -> Chunked:
            lengths = Counter[str]()
            for entry in entries:
                lengths[entry.arrays[name].dtype] += entry.arrays[name].length
            return Chunked(np.result_type(*lengths), lengths.total(), chunks(name))

        return {name: chunked(name) for name in Piece._fields}

    def _entries(self) -> Iterator[_Entry]:
        offset = 0
        while offset < self.size:
            self.file.seek(offset)
            position, author, layout = json.loads(self.file.readline())
            offset, arrays = self.file.tell(), {}
            for name, (dtype, length) in zip(Piece._fields, layout, strict=True):
                arrays[name] = _Stored(dtype, length, offset)
                offset += np.dtype(dtype).itemsize * length
            yield _Entry(position, author, arrays)

    def _read(self, stored: _Stored) -> NDArray[Any]:
        self.file.seek(stored.offset)
        content = self.file.read(np.dtype(stored.dtype).itemsize * stored.length)
        return np.frombuffer(content, stored.dtype)
