"""The arrays that a proof by conflicts adds to a certificate. See docs/certificates.md."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.writing import Chunked
from solvers.model.arrays import Floats
from solvers.model.standard_form import StandardForm
from solvers.tight.lifted import Lifted
from solvers.tight.records.journal import Entry, Journal
from solvers.tight.records.migrations import migrated_piece
from solvers.tight.records.numbering import certificate_layout, stated_means, stated_tables
from solvers.tight.records.selections import Selections, renumbered

_OF_CONFLICTS = ("conflict_sizes", "members", "multipliers")


class TreePiece(NamedTuple):
    """A stretch of a certificate's arrays. Conflicts are numbered as their author taped them."""

    tree: Annotated[NDArray[np.int32], "entry"]
    leaf_sizes: Annotated[NDArray[np.uint16], "entry"]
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
    journal: Journal, form: StandardForm, lifted: Lifted, entries: list[Entry] | None = None
) -> dict[str, ArrayLike | Chunked]:
    """The pieces joined, and read only as they are written. `lifted` is `form`, normalised.

    Nodes and leaves go in the order of the tree. Conflicts go author after author, so a leaf's
    numbers of conflicts are shifted by those of the authors before its own.
    """
    entries = [
        own._replace(arrays=migrated_piece(own.arrays)) for own in entries or journal.entries()
    ]
    by_author = sorted(entries, key=lambda entry: entry.author)
    in_tree = sorted(entries, key=lambda entry: entry.position)
    fields, firsts, count = TreePiece._fields, dict[int, int](), 0
    for entry in by_author:
        firsts.setdefault(entry.author, count)
        count += entry.arrays[fields.index("conflict_sizes")].length
    arrays = {}
    for at, name in enumerate(fields):
        in_order = by_author if name in _OF_CONFLICTS else in_tree
        arrays[name] = journal.joined([entry.arrays[at] for entry in in_order])
    shifts = (np.uint32(firsts[entry.author]) for entry in in_tree)
    packed = arrays["packed"]._replace(chunks=map(np.add, arrays["packed"].chunks, shifts))

    selections, first_cut = Selections(journal), certificate_layout(lifted).rows
    for entry in by_author:
        selections.add(entry.arrays[len(fields) :])
    selections.put_halves_last()

    def rows(entry: Entry, own: NDArray[Any]) -> NDArray[Any]:
        return renumbered(own, first_cut, selections.add(entry.arrays[len(fields) :]))

    members = arrays["members"]._replace(
        dtype=np.result_type(np.uint16, np.min_scalar_type(first_cut + len(selections))),
        chunks=map(rows, by_author, arrays["members"].chunks),
    )
    nodes = zip(in_tree, arrays["tree"].chunks, strict=True)
    chunks = (np.sign(own) * (rows(entry, np.abs(own) - 1) + 1) for entry, own in nodes)
    scales = _row_scales(form, lifted, selections)
    return {
        **arrays,
        **selections.arrays(),
        "tree": arrays["tree"]._replace(chunks=chunks),
        "packed": packed,
        "members": members,
        "row_scales": scales,
    }


def _row_scales(form: StandardForm, lifted: Lifted, selections: Selections) -> Floats:
    """What turns a multiplier of a normalised row into one of the row in the user's unit."""
    layout = certificate_layout(lifted, len(selections))
    units, scales = np.array([own.unit for own in form.measures]), np.ones(layout.rows)
    for number, span in stated_tables(form).items():
        scales[span.part] = 1 / units[number]
    scales[layout.upper_bounds.part] = 1 / lifted.reach
    scales[layout.means.part] = 1 / units[stated_means(form)]
    scales[layout.cuts.part] = 1 / lifted.reach  # of the halves, which come last
    scales[layout.cuts.numbers[: len(selections.measures)]] = 1 / units[selections.measures]
    return scales
