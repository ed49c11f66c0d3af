"""The arrays that a proof by boxes adds to a certificate. See docs/certificates.md."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.writing import Chunked
from solvers.model.arrays import Floats
from solvers.model.standard_form import StandardForm
from solvers.tight.records.journal import Journal
from solvers.tight.records.selections import Selections


class BoxPiece(NamedTuple):
    """A stretch of the tree. The first piece of a journal is no such, and holds the frame."""

    cuts: NDArray[np.uint8]
    foci: NDArray[np.int8]
    level: Floats  # that its boxes were discarded at


def proof_arrays(
    journal: Journal, form: StandardForm, bound: float
) -> dict[str, ArrayLike | Chunked]:
    """The journal's pieces in the order of the tree, read only as they are written."""
    root, *entries = journal.entries()
    frame, axes = (journal.read(array) for array in root.arrays)
    pieces = [entry.arrays for entry in sorted(entries, key=lambda entry: entry.position)]
    cuts, foci, levels = zip(*(piece[:3] for piece in pieces), strict=True)
    selections, objective = Selections(journal), form.objective
    for piece in pieces:
        selections.add(piece[3:])
    shortfalls = [objective.sign * bound - objective.unit * journal.read(own)[0] for own in levels]
    return {
        "frame": frame.reshape(axes[0], -1),
        "cuts": journal.joined(cuts),
        "foci": journal.joined(foci),
        "run_lengths": np.array([own.length // axes[0] for own in foci]),
        "run_easings": np.maximum(shortfalls, 0) * (objective.risk is not None),
        **selections.arrays(),
    }
