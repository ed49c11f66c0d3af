"""Conflicts found earlier. Each holds in the whole tree, and most of a node's come from here.

For each place there is a bit for each conflict, so one instruction adds that place's share, as a
byte, to 64 conflicts.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Indices
from solvers.tight.conflicts.node import Node, is_out, key
from solvers.tight.conflicts.packing import VIOLATED, activate, share
from solvers.tight.conflicts.working_set import Places, WorkingSet
from solvers.tight.kernels.jit import inner
from solvers.tight.kernels.simd import (
    BYTE_LANES,
    Bytes,
    Singles,
    add_where,
    bits_below,
    first_bit,
    no_bytes,
    store_bytes,
)
from solvers.tight.kernels.verdict import Verdict

_BLOCK = 4 * BYTE_LANES
_SIZE, _MOST_TAKEN, _CREDIT = 64 * _BLOCK, 150, 4
_ONE = np.uint64(1)


class Pool(NamedTuple):
    """A fixed number of conflicts. Those that no node has taken for a while are replaced."""

    counts: Annotated[Indices, 2]  # conflicts, and the next to be considered for replacement
    bits: Annotated[NDArray[np.uint64], _SIZE // _BLOCK, "place", 4]
    members: Annotated[Places, _SIZE, "member"]
    sizes: Annotated[Places, _SIZE]
    slots: Annotated[NDArray[np.uint32], _SIZE]  # in the archive
    credit: Annotated[Bytes, _SIZE]  # how many turns of replacement each will survive
    hashes: Annotated[NDArray[np.uint32], _SIZE]
    by_hash: Annotated[NDArray[np.uint32], 4 * _SIZE]  # the last one stored with these low bits
    covered: Annotated[Bytes, _SIZE]  # in 255ths
    support: Annotated[Places, "place"]  # the places with a share
    amounts: Annotated[Bytes, "place"]  # and their shares


@inner
def remember(pool: Pool, members: Places, slot: np.uint32) -> None:
    """Store a conflict, given by its members' places and its slot in the archive.

    A repeat or a very long one is left out. A full pool replaces a conflict by the clock algorithm:
    the next in turn that has no credit left.
    """
    hashed = 0
    for place in members:
        hashed ^= key(place)
    bucket = hashed % len(pool.by_hash)
    if pool.hashes[pool.by_hash[bucket]] == hashed or len(members) > pool.members.shape[1]:
        return
    own = pool.counts[0]
    if own < len(pool.sizes):
        pool.counts[0] += 1
    else:
        own = pool.counts[1]
        while pool.credit[own]:
            pool.credit[own] -= 1
            own = (own + 1) % len(pool.sizes)
        pool.counts[1] = (own + 1) % len(pool.sizes)
    bits, word = pool.bits[own // _BLOCK], own % _BLOCK // BYTE_LANES
    bit = _ONE << np.uint64(own % BYTE_LANES)
    for at in range(pool.sizes[own]):
        bits[pool.members[own, at], word] &= ~bit
    for at in range(len(members)):
        pool.members[own, at] = members[at]
        bits[members[at], word] |= bit
    pool.sizes[own], pool.credit[own], pool.slots[own] = len(members), 1, slot
    pool.hashes[own], pool.by_hash[bucket] = hashed, own


@inner
def scan(pool: Pool, node: Node, working: WorkingSet) -> Verdict:
    """`activate` the conflicts whose members' shares add up to the least, up to a fixed number.

    Changes the node, `working.pulls`, and the credit of the conflicts that it takes.
    """
    _measure(pool, node, working.pulls, working.size[0])
    taken = 0
    for step in range(4):
        limit = int(255 * (0.5 + (VIOLATED - 0.5) * step / 3))
        for first in range(0, pool.counts[0], BYTE_LANES):
            hits = bits_below(pool.covered, first, limit)
            while hits:
                own = first + first_bit(hits)
                hits &= hits - _ONE
                if own >= pool.counts[0]:
                    break
                pool.covered[own] = 255
                members, slot = pool.members[own, : pool.sizes[own]], pool.slots[own]
                verdict = activate(node, working, members, slot)
                if verdict == Verdict.PRUNED:
                    return Verdict.PRUNED
                if verdict == Verdict.ADDED:
                    pool.credit[own] = _CREDIT
                    taken += 1
                    if taken >= _MOST_TAKEN:
                        return Verdict.ADDED
    return Verdict.ADDED if taken else Verdict.NOTHING_NEW


@inner
def _measure(pool: Pool, node: Node, pulls: Singles, size: int) -> None:
    """Write into `pool.covered` the sum of each conflict's shares, in 255ths and at most 255.

    A member that is dropped or asleep counts as 255.
    """
    count = 0
    for place in range(size):
        amount = 255 if is_out(node.state[place]) else int(255 * share(pulls[place]) + 0.5)
        pool.support[count], pool.amounts[count] = place, amount
        count += amount > 0
    for block in range((pool.counts[0] + _BLOCK - 1) // _BLOCK):
        bits = pool.bits[block]
        a = b = c = d = no_bytes()
        for at in range(count):
            place, amount = pool.support[at], pool.amounts[at]
            a, b = add_where(a, bits[place, 0], amount), add_where(b, bits[place, 1], amount)
            c, d = add_where(c, bits[place, 2], amount), add_where(d, bits[place, 3], amount)
        first = block * _BLOCK
        store_bytes(pool.covered, first, a)
        store_bytes(pool.covered, first + BYTE_LANES, b)
        store_bytes(pool.covered, first + 2 * BYTE_LANES, c)
        store_bytes(pool.covered, first + 3 * BYTE_LANES, d)
