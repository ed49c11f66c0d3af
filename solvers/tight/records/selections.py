"""The lists of rows that a proof relies on: a CVaR's cuts, and tables for the boxes.

Workers find them on their own, so a piece ends with those that it uses, if any, and numbers them
itself. The certificate has each once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Indices
from solvers.tight.cvar_cuts import Selection
from solvers.tight.lifted import Cut
from solvers.tight.records.journal import Journal, Piece, Stored

_NAMES = ("selection_measures", "selection_sizes", "selection_rows")
_HALF = 2**32 - 1  # in place of a measure


def as_piece(selections: Sequence[Selection]) -> Piece:
    measures, sizes = [own.measure for own in selections], [len(own.rows) for own in selections]
    rows = np.concatenate([np.arange(0), *(own.rows for own in selections)])
    return tuple(np.array(own, np.uint32) for own in (measures, sizes, rows))


def as_selection(asset: int, point: float, side: int) -> Selection:
    """A half of a weight's range is found on the way too, and is recorded like one."""
    return Selection(_HALF, np.array([~asset if side else asset, point], float).view(np.uint32))


def is_half(cut: Cut) -> bool:
    return cut.origin is not None and cut.origin.measure == _HALF


def numbered_in_piece(
    members: NDArray[Any], first_cut: int, cuts: Sequence[Cut]
) -> tuple[NDArray[Any], Piece]:
    """Members from `first_cut` on are these cuts. Returns new numbers, and the piece's end."""
    is_cut, members = members >= first_cut, members.copy()
    used, places = np.unique(members[is_cut], return_inverse=True)
    members[is_cut] = first_cut + places
    return members, as_piece([cuts[row - first_cut].origin for row in used]) if len(used) else ()


class Selections:
    """Those of a whole journal."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._numbers = journal, dict[tuple[int, bytes], int]()

    def __len__(self) -> int:
        return len(self._numbers)

    def add(self, end_of_piece: Sequence[Stored]) -> Indices:
        """Returns their numbers in the certificate."""
        if not end_of_piece:
            return np.arange(0)
        measures, sizes, rows = map(self._journal.read, end_of_piece)
        lists = (own.tobytes() for own in np.split(rows, np.cumsum(sizes)[:-1]))
        keys = zip(measures.tolist(), lists, strict=False)
        return np.array([self._numbers.setdefault(key, len(self)) for key in keys], np.int64)

    def put_halves_last(self) -> None:
        """As a certificate has them. The numbers that `add` has returned so far are void."""
        in_order = sorted(self._numbers, key=lambda key: key[0] == _HALF)
        self._numbers = {key: number for number, key in enumerate(in_order)}

    @property
    def measures(self) -> list[int]:
        return [measure for measure, _ in self._numbers if measure != _HALF]

    def arrays(self) -> dict[str, NDArray[Any]]:
        lists = [Selection(at, np.frombuffer(rows, np.uint32)) for at, rows in self._numbers]
        arrays = dict(zip(_NAMES, as_piece(lists[: len(self.measures)]), strict=True))
        if halves := [own.rows.view(float) for own in lists[len(self.measures) :]]:
            assets, arrays["half_points"] = np.transpose(halves)
            arrays["halves"] = assets.astype(np.int32)
        return arrays


def renumbered(rows: NDArray[Any], first_cut: int, numbers: Indices) -> NDArray[Any]:
    """Some of a piece, given the `numbers` of its selections."""
    if len(numbers):
        rows = rows.astype(np.int64)
        rows[rows >= first_cut] = first_cut + numbers[rows[rows >= first_cut] - first_cut]
    return rows
