"""The arrays that a proof by boxes adds to a certificate. See docs/certificates.md."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.writing import Chunked
from solvers.model.arrays import Floats
from solvers.model.problem import Problem
from solvers.tight.records.journal import Journal

FORMAT = 5


class BoxPiece(NamedTuple):
    """A stretch of the tree. The first piece of a journal is no such, and holds the frame."""

    cuts: NDArray[np.uint8]
    foci: NDArray[np.int8]
    level: Floats  # that its boxes were discarded at


def proof_arrays(
    journal: Journal, problem: Problem, bound: float
) -> dict[str, ArrayLike | Chunked]:
    """The journal's pieces in the order of the tree, read only as they are written."""
    root, *entries = journal.entries()
    frame, axes = (journal.read(array) for array in root.arrays)
    pieces = [entry.arrays for entry in sorted(entries, key=lambda entry: entry.position)]
    cuts, foci, levels = zip(*pieces, strict=True)
    shortfalls = [-bound - problem.unit * journal.read(level)[0] for level in levels]
    return {
        "format": FORMAT,
        "frame": frame.reshape(axes[0], -1),
        "cuts": journal.joined(cuts),
        "foci": journal.joined(foci),
        "run_lengths": np.array([own.length // axes[0] for own in foci]),
        # Under a cap, the scenarios' rows are the same at every level.
        "run_easings": np.maximum(shortfalls, 0)
        if problem.max_var is None
        else np.zeros(len(foci)),
    }
