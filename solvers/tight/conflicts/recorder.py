"""Writing a tree down as it is explored: its branchings, its leaves and their conflicts.

Most conflicts never reach a leaf, so each waits in an archive while the pool or a node holds it,
and goes on the tape when the first leaf needs it.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Flags, Floats, Indices
from solvers.tight.conflicts.certificate import TreePiece
from solvers.tight.conflicts.node import MOST_CONFLICTS, Node
from solvers.tight.conflicts.packing import in_units
from solvers.tight.kernels.jit import inner
from solvers.tight.kernels.memory import allocate

_SLOTS, _FILED_BETWEEN_SWEEPS, _FULL_TAPE = 2**16, 2**14, 2**19
_CURSOR, _FILED, TAPED = range(3)
_NODES, _LEAVES, _PACKED, _CONFLICTS, _MEMBERS = range(5)
_NOT_TAPED = -1


class Archive(NamedTuple):
    """It has no slots if the tree is not recorded."""

    counts: Annotated[Indices, 3]  # _CURSOR before a free slot, _FILED since the sweep, TAPED ever
    in_use: Annotated[Flags, "slot"]
    sizes: Annotated[NDArray[np.int32], "slot"]
    numbers: Annotated[Indices, "slot"]  # among the taped conflicts
    rows: Annotated[NDArray[np.int32], "slot", "member"]
    multipliers: Annotated[Floats, "slot", "member"]


class Tape(NamedTuple):
    """The certificate's arrays since the last `cut_off`; empty if the tree is not recorded."""

    lengths: Annotated[Indices, 5]  # _NODES, _LEAVES, _PACKED, _CONFLICTS, _MEMBERS
    piece: TreePiece  # with room to spare


def new_archive(longest: int, recording: bool) -> Archive:
    return allocate(Archive, slot=_SLOTS if recording else 0, member=longest)


def new_tape(longest: int, recording: bool) -> Tape:
    # Once it is full, there is room for the largest leaf and for a few of one conflict.
    entries, members = ((_FULL_TAPE + (MOST_CONFLICTS + 8) * n) * recording for n in (1, longest))
    return allocate(Tape, piece=allocate(TreePiece, entry=entries, member=members))


def cut_off(tape: Tape, certificate_rows: Indices) -> TreePiece | None:
    """All that is on the tape, if anything, with the rows numbered as in a certificate."""
    nodes, leaves, packed, conflicts, members = tape.lengths.tolist()
    if not nodes:
        return None
    tape.lengths[:] = 0
    tree = tape.piece.tree[:nodes]
    return TreePiece.of(
        tree=np.sign(tree) * (certificate_rows[np.abs(tree) - 1] + 1),
        leaf_sizes=tape.piece.leaf_sizes[:leaves],
        packed=tape.piece.packed[:packed],
        packed_weights=tape.piece.packed_weights[:packed],
        conflict_sizes=tape.piece.conflict_sizes[:conflicts],
        members=certificate_rows[tape.piece.members[:members]],
        multipliers=tape.piece.multipliers[:members],
    )


@inner
def file_conflict(archive: Archive, rows: Indices, multipliers: Floats) -> np.uint32:
    """Copy a conflict into the next free slot of the archive, and return that slot."""
    if not len(archive.in_use):
        return np.uint32(0)
    slot = archive.counts[_CURSOR]
    while archive.in_use[slot]:
        slot += 1
    archive.counts[_CURSOR] = slot + 1
    archive.counts[_FILED] += 1
    archive.sizes[slot], archive.numbers[slot] = len(rows), _NOT_TAPED
    for at in range(len(rows)):
        archive.rows[slot, at], archive.multipliers[slot, at] = rows[at], multipliers[at]
    return np.uint32(slot)


@inner
def make_room(
    archive: Archive, pooled: NDArray[np.uint32], stack: Node, low: int, top: int
) -> bool:
    """Now and then, free the archive's slots that neither the pool nor an open node holds.

    `pooled` has the pool's slots, and the open nodes are those from `low` to `top` of the stack.
    False if that frees too few.
    """
    if archive.counts[_FILED] < _FILED_BETWEEN_SWEEPS:
        return True
    archive.in_use[:] = False
    for slot in pooled:
        archive.in_use[slot] = True
    for depth in range(low, top + 1):
        for conflict in range(stack.size[depth, 0]):
            archive.in_use[stack.slots[depth, conflict]] = True
    free = 0
    for slot in range(len(archive.in_use)):
        free += not archive.in_use[slot]
    archive.counts[_CURSOR] = 0
    if free < 2 * _FILED_BETWEEN_SWEEPS:
        return False
    archive.counts[_FILED] = 0
    return True


@inner
def is_full(tape: Tape) -> bool:
    """Whether it must be cut off before the next round."""
    lengths = tape.lengths
    return bool(max(lengths[_NODES], lengths[_PACKED], lengths[_MEMBERS]) > _FULL_TAPE)


@inner
def tape_node(tape: Tape, node: int) -> None:
    """Append an entry of the certificate's `tree`: 0 for a leaf, or a row plus one, signed."""
    if len(tape.piece.tree):
        tape.piece.tree[tape.lengths[_NODES]] = node
        tape.lengths[_NODES] += 1


@inner
def tape_leaf(tape: Tape, archive: Archive, node: Node) -> None:
    """Append a pruned node to the tape: its conflicts that have a weight, and those weights.

    A conflict that no leaf has used before is taped too.
    """
    if not len(tape.piece.tree):
        return
    lengths, first = tape.lengths, tape.lengths[_PACKED]
    for conflict in range(node.size[0]):
        weight, slot = in_units(node.weights[conflict]), node.slots[conflict]
        if weight:
            if archive.numbers[slot] == _NOT_TAPED:
                _tape_conflict(tape, archive, slot)
            tape.piece.packed[lengths[_PACKED]] = archive.numbers[slot]
            tape.piece.packed_weights[lengths[_PACKED]] = weight
            lengths[_PACKED] += 1
    tape.piece.leaf_sizes[lengths[_LEAVES]] = lengths[_PACKED] - first
    lengths[_LEAVES] += 1
    tape_node(tape, 0)


@inner
def _tape_conflict(tape: Tape, archive: Archive, slot: int) -> None:
    """Append the conflict in this slot to the tape, and note its number in the archive."""
    lengths, size = tape.lengths, archive.sizes[slot]
    archive.numbers[slot] = archive.counts[TAPED]
    archive.counts[TAPED] += 1
    tape.piece.conflict_sizes[lengths[_CONFLICTS]] = size
    for at in range(size):
        tape.piece.members[lengths[_MEMBERS] + at] = archive.rows[slot, at]
        tape.piece.multipliers[lengths[_MEMBERS] + at] = archive.multipliers[slot, at]
    lengths[_CONFLICTS] += 1
    lengths[_MEMBERS] += size
