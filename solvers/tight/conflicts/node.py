"""A node of the tree: what has been decided about each row, and the conflicts that it packs."""

from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts.working_set import Places, WorkingSet
from solvers.tight.kernels.jit import inlined, inner
from solvers.tight.kernels.simd import Bytes, Singles

MOST_CONFLICTS, _MOST_MEMBERS = 4096, 2**17


class State(IntEnum):
    """Of a row in a node. The two that make it useless in a conflict are odd."""

    FREE = 0
    DROPPED = 1  # it need not hold, and its mass has been paid
    KEPT = 2  # it must hold
    ASLEEP = 3  # a row of holdings that is ignored for now


class Node(NamedTuple):
    """One node, or a stack of them: then every array has one more axis in front.

    Its conflicts are stored as in a sparse matrix: conflict c has members[starts[c] : starts[c +
    1]]. A member that is kept has been taken out, since one of the others must then be dropped.
    """

    left: Annotated[Floats, "block"]  # the mass that it may yet drop
    prices: Annotated[Floats, "block"]  # of a unit of that mass; zero for a block that is ignored
    size: Annotated[Indices, 1]  # its conflicts
    state: Annotated[Bytes, "place"]
    shares: Annotated[Singles, "place"]
    weights: Annotated[Singles, MOST_CONFLICTS]
    idle: Annotated[Bytes, MOST_CONFLICTS]  # for how many ascents the weight has been zero
    hashes: Annotated[NDArray[np.uint32], MOST_CONFLICTS]
    slots: Annotated[NDArray[np.uint32], MOST_CONFLICTS]  # in the archive
    starts: Annotated[NDArray[np.uint32], MOST_CONFLICTS + 1]  # into the members
    members: Annotated[Places, _MOST_MEMBERS]  # only the free ones


@inner
def node_at(stack: Node, depth: int) -> Node:
    """Views into the stack."""
    return Node(
        stack.left[depth],
        stack.prices[depth],
        stack.size[depth],
        stack.state[depth],
        stack.shares[depth],
        stack.weights[depth],
        stack.idle[depth],
        stack.hashes[depth],
        stack.slots[depth],
        stack.starts[depth],
        stack.members[depth],
    )


@inner
def is_out(state: np.uint8) -> bool:
    """Dropped or asleep."""
    return bool(state & 1)


@inlined
def can_drop(node: Node, working: WorkingSet, place: int) -> bool:
    """Whether the row is free, and its mass fits into what its block has left."""
    fits = working.masses[place] <= node.left[working.blocks[place]]
    return bool((node.state[place] == State.FREE) & fits)


@inner
def close(node: Node, slot: np.uint32) -> None:
    """Leave the node with only the conflict in this slot of the archive, which has no free member.

    Such a conflict prunes the node by itself.
    """
    node.size[0], node.starts[1], node.slots[0], node.weights[0] = 1, 0, slot, 1


@inner
def key(place: int) -> int:
    """A hash of one place. That of a set of places is the XOR of theirs."""
    mixed = (np.int64(place) + 1) * 0x2C1B3C6D % 2**32
    return int((mixed ^ mixed >> 15) * 0x297A2D39 >> 13) % 2**32


@inner
def copy_child(node: Node, child: Node, working: WorkingSet, place: int, state: State) -> bool:
    """Overwrite `child`, which may be the node itself, with the node once it drops or keeps a row.

    Dropping the row pays its mass, and satisfies the conflicts that hold it, so they go. Keeping it
    takes it out of them. False if that leaves no portfolio: the mass is overdrawn, or a conflict
    has no member left.
    """
    block, is_paid = working.blocks[place], node.state[place] == State.DROPPED
    for other in range(working.size[0]):
        child.state[other], child.shares[other] = node.state[other], node.shares[other]
    for other in range(len(node.left)):
        child.left[other], child.prices[other] = node.left[other], node.prices[other]
    child.state[place], child.shares[place] = state.value, 0
    if state == State.DROPPED and not is_paid:
        child.left[block] -= working.masses[place]
    count, end, stop = 0, np.uint32(0), np.uint32(0)
    for conflict in range(node.size[0]):
        start, first, stop = stop, end, node.starts[conflict + 1]
        for at in range(start, stop):
            member = child.members[end] = node.members[at]
            end = np.uint32(end + (member != place))
        holds_it = end - first < stop - start
        if holds_it and state == State.DROPPED:
            end = first
            continue
        if end == first:
            close(child, node.slots[conflict])
            return False
        child.weights[count], child.idle[count] = node.weights[conflict], node.idle[conflict]
        child.hashes[count] = node.hashes[conflict] ^ (key(place) if holds_it else 0)
        child.slots[count] = node.slots[conflict]
        count += 1
        child.starts[count] = end
    child.size[0] = count if child.left[block] >= 0 else 0
    return bool(child.left[block] >= 0)


@inner
def purge(node: Node) -> bool:
    """Take the rows that have just been kept out of the node's conflicts, in place.

    False if that leaves a conflict without a member.
    """
    end, stop = np.uint32(0), np.uint32(0)
    for conflict in range(node.size[0]):
        start, first, stop = stop, end, node.starts[conflict + 1]
        for at in range(start, stop):
            member = node.members[end] = node.members[at]
            if node.state[member] == State.FREE:
                end += np.uint32(1)
            else:
                node.hashes[conflict] ^= key(member)
        if end == first:
            close(node, node.slots[conflict])
            return False
        node.starts[conflict + 1] = end
    return True
