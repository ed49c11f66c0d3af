"""The arrays that a proof by conflicts adds to a certificate. See docs/certificates.md."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.writing import Chunked
from solvers.model.arrays import Floats
from solvers.model.problem import Problem
from solvers.tight.lifting import Lifted
from solvers.tight.records.journal import Entry, Journal

_OF_CONFLICTS = ("conflict_sizes", "members", "multipliers")


class TreePiece(NamedTuple):
    """A stretch of a certificate's arrays. Conflicts are numbered as their author taped them."""

    tree: Annotated[NDArray[np.int32], "entry"]
    leaf_sizes: Annotated[NDArray[np.uint16], "entry"]
    leaf_units: Annotated[NDArray[np.uint16], "entry"]
    packed: Annotated[NDArray[np.uint32], "entry"]
    packed_weights: Annotated[NDArray[np.uint16], "entry"]
    conflict_sizes: Annotated[NDArray[np.uint16], "entry"]
    members: Annotated[NDArray[np.uint16 | np.uint32], "member"]
    multipliers: Annotated[NDArray[np.float32 | np.float64], "member"]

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


def proof_arrays(
    journal: Journal, entries: list[Entry], problem: Problem, lifted: Lifted
) -> dict[str, ArrayLike | Chunked]:
    """These pieces joined, and read only as they are written. `lifted` is normalised.

    Nodes and leaves go in the order of the tree. Conflicts go author after author, so a leaf's
    numbers of conflicts are shifted by those of the authors before its own.
    """
    by_author = sorted(entries, key=lambda entry: entry.author)
    in_tree = sorted(entries, key=lambda entry: entry.position)
    firsts, count = dict[int, int](), 0
    for entry in by_author:
        firsts.setdefault(entry.author, count)
        count += entry.arrays[TreePiece._fields.index("conflict_sizes")].length
    arrays = {}
    for at, name in enumerate(TreePiece._fields):
        in_order = by_author if name in _OF_CONFLICTS else in_tree
        arrays[name] = journal.joined([entry.arrays[at] for entry in in_order])
    shifts = (np.uint32(firsts[entry.author]) for entry in in_tree)
    packed = arrays["packed"]._replace(chunks=map(np.add, arrays["packed"].chunks, shifts))
    return {**arrays, "packed": packed, "row_scales": _row_scales(problem, lifted)}


def _row_scales(problem: Problem, lifted: Lifted) -> Floats:
    """What turns a multiplier of a normalised row into one of the row in the user's unit."""
    layout = lifted.certificate_layout
    scales = np.ones(layout.rows)
    scales[layout.scenarios.part] = 1 / problem.unit
    scales[layout.upper_bounds.part] = 1 / lifted.reach
    scales[layout.mean.part] = 1 / problem.net_mean.unit
    return scales
