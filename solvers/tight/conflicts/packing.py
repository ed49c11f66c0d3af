"""A node's bound: a packing of conflicts, which is a dual solution of the covering LP.

The dropped scenarios must meet every conflict. Give each conflict a weight of at least zero, and
call a scenario's *load* the weight of the conflicts that hold it. Give each block a *price* for a
unit of its mass. Then no portfolio is in the node if its *surplus* is positive:

    the sum of the weights - the sum over the scenarios of max(load - price * mass, 0)
                           - the sum over the blocks of price * the mass that it may still drop.

Weights and prices need only be good, never optimal, so proximal coordinate ascent takes the place
of an LP solver. It also gives each scenario a *share* from 0 to 1: the covering LP's estimate of
how far it is dropped. The dearest block has a price of one.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Floats
from solvers.tight.conflicts.node import Node, State, can_drop, close, is_out, key
from solvers.tight.conflicts.working_set import Places, WorkingSet
from solvers.tight.kernels.jit import inlined, inner
from solvers.tight.kernels.simd import Singles, clipped_to_unit
from solvers.tight.kernels.verdict import Verdict

UNIT = 2**14
"""A conflict's weight is rounded to a multiple of 1 / UNIT, as a certificate stores it."""
VIOLATED = 0.94
"""A conflict is worth adding if its members' shares add up to less."""
STIFFNESS = 0.3
"""How far a unit of load pulls a share."""
_OVERSHOOT, _LONGEST_IDLE, _SWEEPS = 1.3, 4, 8
_PRICE_RATE, _LOWEST_PRICE, _HIGHEST_PRICE, _HARMLESS_COST = 0.3, 0.05, 1.1, 0.25
_DROPPED_MASS, _CURVATURE, _PRICE_CHANGE = range(3)
_ZERO, _ONE = np.float32(0), np.float32(1)

share = clipped_to_unit
"""A row's share is its pull, cut to the range from 0 to 1."""


@inner
def in_units(weight: np.float32) -> int:
    """The weight as a whole number of parts of UNIT, as the bound and the certificate count it.

    A weight above two gains nothing more: it overloads every member.
    """
    return int(min(weight, np.float32(2)) * np.float32(UNIT) + np.float32(0.5)) if weight > 0 else 0


@inlined
def price_of(node: Node, working: WorkingSet, place: int) -> float:
    """The load that the scenario bears for free."""
    return float(node.prices[working.blocks[place]] * working.masses[place])


@inner
def enter(node: Node, working: WorkingSet) -> None:
    """Make this the node at hand, by writing the loads and pulls in `working`.

        pull = share + STIFFNESS * (load - price * mass)

    A row that is not free gets a pull so low that its share stays zero.
    """
    _add_loads(node, working.loads, working.size[0])
    for place in range(working.size[0]):
        excess = working.loads[place] - price_of(node, working, place)
        pull = node.shares[place] + STIFFNESS * excess
        working.pulls[place] = pull if node.state[place] == State.FREE else -1e9


@inner
def activate(node: Node, working: WorkingSet, members: Places, slot: np.uint32) -> Verdict:
    """Add a verified conflict to the node, if its members' shares add up to well under one.

    A new conflict gets one step of ascent, which changes its members' pulls. PRUNED if none of its
    members can be dropped.
    """
    pulls = working.pulls
    count, covered, hashed = node.size[0], _ZERO, 0
    start = end = np.int64(node.starts[count])
    if count == len(node.weights) or start + len(members) > len(node.members):
        return Verdict.NOTHING_NEW
    for place in members:
        if is_out(node.state[place]):
            return Verdict.NOTHING_NEW
        node.members[end] = place
        end += can_drop(node, working, place)
        covered += share(pulls[place])
    if end == start:
        close(node, slot)
        return Verdict.PRUNED
    if covered > VIOLATED:
        return Verdict.NOTHING_NEW
    for at in range(start, end):
        hashed ^= key(node.members[at])
    twins = np.uint32(0)
    for conflict in range(count):
        twins |= node.hashes[conflict] == np.uint32(hashed)
    if twins:
        return Verdict.NOTHING_NEW
    node.size[0] += 1
    node.starts[count + 1], node.hashes[count] = end, hashed
    node.weights[count], node.idle[count], node.slots[count] = 0, 0, slot
    _sweep(node.weights, node.starts, node.members, pulls, count, count + 1)
    return Verdict.ADDED


@inner
def ascend(node: Node, working: WorkingSet) -> float:
    """Improve the node's weights and shares, in place, and return their surplus.

    It sweeps over the conflicts, and after every second sweep moves the proximal centre: each share
    becomes its pull, cut to the range from 0 to 1.
    """
    pulls, size, priced = working.pulls, working.size[0], 0
    for price in node.prices:
        priced += price > 0
    for sweep in range(_SWEEPS):
        _sweep(node.weights, node.starts, node.members, pulls, 0, node.size[0])
        if sweep % 2:
            for place in range(size):
                moved = share(pulls[place])
                pulls[place] += moved - node.shares[place]
                node.shares[place] = moved
            if priced > 1:
                _reprice(node, working)
    _retire(node)
    return surplus(node, working)


@inner
def _reprice(node: Node, working: WorkingSet) -> None:
    """Raise a block's price while its shares have more mass than it may drop, or else lower it.

    The dearest stays as it is, unless another passes it. Changes `node.prices` and the pulls.
    """
    usage, dearest, highest = working.usage, 0, 0.0
    for block in range(len(usage)):
        usage[block, _DROPPED_MASS], usage[block, _CURVATURE] = 0.0, 1.0
        dearest = block if node.prices[block] > node.prices[dearest] else dearest
    for place in range(working.size[0]):
        own = node.shares[place]
        if own > 0:
            block, mass = working.blocks[place], working.masses[place]
            usage[block, _DROPPED_MASS] += own * mass
            usage[block, _CURVATURE] += mass * mass * (own < 1)
    for block in range(len(usage)):
        price, left = node.prices[block], node.left[block]
        usage[block, _PRICE_CHANGE] = -price
        if price > 0 and block != dearest:
            excess = usage[block, _DROPPED_MASS] - left
            price += _PRICE_RATE * excess / (STIFFNESS * usage[block, _CURVATURE])
            price = min(max(price, min(_LOWEST_PRICE, _HARMLESS_COST / left)), _HIGHEST_PRICE)
        node.prices[block], highest = price, max(price, highest)
    for block in range(len(usage)):
        node.prices[block] /= highest
        usage[block, _PRICE_CHANGE] += node.prices[block]
    for place in range(working.size[0]):
        change = usage[working.blocks[place], _PRICE_CHANGE] * working.masses[place]
        working.pulls[place] -= STIFFNESS * change


@inner
def worth_of_drops(node: Node) -> float:
    """The mass that the node may still drop, at its prices."""
    worth = 0.0
    for block in range(len(node.left)):
        worth += node.prices[block] * node.left[block]
    return worth


@inner
def surplus(node: Node, working: WorkingSet) -> float:
    """As above, rounded down.

    It is worked out anew from the weights, so no error of the ascent can make it wrong. Overwrites
    `working.loads`.
    """
    bound = magnitude = _add_loads(node, working.loads, working.size[0])
    for place in range(working.size[0]):
        bound -= max(working.loads[place] - price_of(node, working, place), 0.0)
        magnitude += working.loads[place]
    # Fewer than a million terms, each off by at most 2^-53 of the magnitude.
    allowed = worth_of_drops(node)
    return float(bound - allowed - 1e-9 * (magnitude + allowed))


@inner
def _sweep(
    weights: Singles,
    starts: NDArray[np.uint32],
    members: Places,
    pulls: Singles,
    first: int,
    last: int,
) -> None:
    """One step of coordinate ascent for each conflict from `first` up to `last`.

        change = max(rate / members * (1 - the sum of the members' shares), -weight)

    That is added to the conflict's entry of `weights` and, times STIFFNESS, to its members'
    `pulls`.
    """
    stiffness, rate = np.float32(STIFFNESS), np.float32(_OVERSHOOT / STIFFNESS)
    for conflict in range(np.uint64(first), np.uint64(last)):
        start, end, covered = starts[conflict], starts[conflict + np.uint64(1)], _ZERO
        for at in range(np.uint64(start), np.uint64(end)):
            covered += share(pulls[members[at]])
        change = max(rate / np.float32(end - start) * (_ONE - covered), -weights[conflict])
        if change != 0:
            weights[conflict] += change
            for at in range(np.uint64(start), np.uint64(end)):
                pulls[members[at]] += stiffness * change


@inner
def _add_loads(node: Node, loads: Floats, size: int) -> float:
    """Write the first `size` loads, and return the sum of the rounded weights."""
    total = 0.0
    for place in range(size):
        loads[place] = 0.0
    for conflict in range(node.size[0]):
        weight = in_units(node.weights[conflict]) / UNIT
        if weight > 0:
            total += weight
            for at in range(np.uint64(node.starts[conflict]), np.uint64(node.starts[conflict + 1])):
                loads[node.members[at]] += weight
    return total


@inner
def _retire(node: Node) -> None:
    """Remove from the node the conflicts whose weight has been zero for some ascents."""
    count, end, stop = 0, np.uint64(0), np.uint64(0)
    for conflict in range(node.size[0]):
        start, stop = stop, np.uint64(node.starts[conflict + 1])
        idle = 0 if node.weights[conflict] > 0 else node.idle[conflict] + 1
        if idle <= _LONGEST_IDLE:
            if end < start:
                for at in range(stop - start):
                    node.members[end + at] = node.members[start + at]
            end += stop - start
            node.weights[count], node.hashes[count] = node.weights[conflict], node.hashes[conflict]
            node.idle[count], node.slots[count] = idle, node.slots[conflict]
            count += 1
            node.starts[count] = end
    node.size[0] = count
