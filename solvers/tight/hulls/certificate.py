"""The arrays that a proof by hulls adds to a certificate. See docs/certificates.md."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.writing import Chunked
from solvers.model.arrays import Floats
from solvers.model.risk import WHOLE_MASS
from solvers.model.standard_form import StandardForm
from solvers.tight.hulls.separation import HullPoint
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.records.journal import Journal, Piece
from solvers.tight.records.numbering import stated_means
from solvers.tight.records.selections import Selections, numbered_in_piece, renumbered
from solvers.tight.search.cutting import CuttingLP

_HULL_CUT, _NO_MEASURE = -1, -1
# A piece's arrays, in order. Its numbers are normalised, so it notes the measure of each member.
_DTYPES = {
    "splits": "i4",
    "split_points": "f8",
    "leaf_sizes": "u4",
    "members": "i4",
    "multipliers": "f8",
    "measures": "i4",
    "hull_measures": "i4",
    "hull_depths": "i4",
    "hull_floors": "f8",
    "hull_points": "f4",
}


class Tape:
    """A stretch of the tree, as it is explored."""

    def __init__(self, lifted: Lifted) -> None:
        self._lifted, self._lists = lifted, defaultdict[str, list[Any]](list)
        self._cuts: list[Cut] = []

    @property
    def leaves(self) -> int:
        return len(self._lists["leaf_sizes"])

    def add_split(self, asset: int, point: float) -> None:
        self._append(splits=asset + 1, split_points=point)

    def add_leaf(self, lp: CuttingLP, multipliers: Floats) -> None:
        layout, means = lp.rows.layout, stated_means(self._lifted.form)
        self._append(splits=0, leaf_sizes=np.count_nonzero(multipliers))
        for row in np.flatnonzero(multipliers).tolist():
            member, measure, multiplier = row, _NO_MEASURE, multipliers[row]
            if row >= layout.cuts.first and (cut := lp.cuts[row - layout.cuts.first]):
                member, measure = _first_cut(self._lifted) + len(self._cuts), cut.origin.measure
                self._cuts.append(cut)
                if isinstance(own := cut.origin, HullPoint):
                    member, multiplier = _HULL_CUT, multiplier * own.scale
                    self._append(hull_measures=measure, hull_depths=own.depth)
                    self._append(hull_floors=own.floor, hull_points=own.point)
            elif row >= layout.means.first:
                measure = self._lifted.means[row - layout.means.first].number
                member = layout.means.first + means.index(measure)
            self._append(members=member, multipliers=multiplier, measures=measure)

    def piece(self) -> Piece | None:
        arrays = {name: np.array(self._lists[name], kind).ravel() for name, kind in _DTYPES.items()}
        first_cut = _first_cut(self._lifted)
        arrays["members"], selections = numbered_in_piece(arrays["members"], first_cut, self._cuts)
        return (*arrays.values(), *selections) if self._lists["splits"] else None

    def _append(self, **entries: Any) -> None:
        for name, value in entries.items():
            self._lists[name].append(value)


def proof_arrays(
    journal: Journal, form: StandardForm, lifted: Lifted
) -> dict[str, ArrayLike | Chunked]:
    """The journal's pieces in the order of the tree, and in the units of `form`."""
    entries = sorted(journal.entries(), key=lambda entry: entry.position)
    pieces = [dict(zip(_DTYPES, entry.arrays, strict=False)) for entry in entries]
    arrays = {name: journal.joined([piece[name] for piece in pieces]) for name in _DTYPES}
    selections, first_cut = Selections(journal), _first_cut(lifted.loose())
    numbers = [selections.add(entry.arrays[len(_DTYPES) :]) for entry in entries]
    units = np.array([own.unit for own in form.measures])
    scales = np.append(1 / units, 1.0)
    for number, risk in enumerate(own.risk for own in form.measures):
        if risk and not risk.is_cvar:  # a hull cut has no unit, and counts masses as parts of one
            is_equal = risk.probabilities is None
            scales[number] = risk.scenarios if is_equal else WHOLE_MASS / risk.mass_unit

    def scaled(name: str, factors: Floats, measures: str) -> Iterator[NDArray[Any]]:
        return (journal.read(own[name]) * factors[journal.read(own[measures])] for own in pieces)

    chunks = {
        "members": (
            renumbered(journal.read(piece["members"]), first_cut, own)
            for piece, own in zip(pieces, numbers, strict=True)
        ),
        "multipliers": scaled("multipliers", scales, "measures"),
        "hull_floors": scaled("hull_floors", units, "hull_measures"),
    }
    del arrays["measures"]
    arrays |= {name: arrays[name]._replace(chunks=own) for name, own in chunks.items()}
    return {**arrays, **selections.arrays()}


def _first_cut(loose: Lifted) -> int:
    return len(loose.region.rows) + len(stated_means(loose.form))
