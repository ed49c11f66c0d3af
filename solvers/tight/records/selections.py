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


def as_piece(selections: Sequence[Selection]) -> Piece:
    measures, sizes = [own.measure for own in selections], [len(own.rows) for own in selections]
    rows = np.concatenate([np.arange(0), *(own.rows for own in selections)])
    return tuple(np.array(own, np.uint32) for own in (measures, sizes, rows))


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

    def renumbered(self, members: Stored, first_cut: int, numbers: Indices) -> NDArray[Any]:
        """A piece's members, given the `numbers` of its selections."""
        own = self._journal.read(members)
        if len(numbers):
            own = own.astype(np.int64)
            own[own >= first_cut] = first_cut + numbers[own[own >= first_cut] - first_cut]
        return own

    @property
    def measures(self) -> list[int]:
        return [measure for measure, _ in self._numbers]

    def arrays(self) -> dict[str, NDArray[Any]]:
        lists = [Selection(at, np.frombuffer(rows, np.uint32)) for at, rows in self._numbers]
        return dict(zip(_NAMES, as_piece(lists), strict=True))
