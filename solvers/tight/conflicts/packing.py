"""A node's bound: a packing of conflicts, which is a dual solution of the covering LP.

The dropped rows must meet every conflict. Give each conflict a weight of at least zero, and call a
row's *load* the weight of the conflicts that hold it. Any set of rows that meets them all has a
mass of at least

    the sum of the weights - the sum over the rows of max(load - mass, 0).

If that is more than the node may still drop, the node is pruned. The weights need only be good,
never optimal, so proximal coordinate ascent takes the place of an LP solver. It also gives each row
a *share* from 0 to 1: the covering LP's estimate of how far that row is dropped.

A row of `not_held` has no mass, but only so many can be dropped. So all may be given any one price
in place of a mass, if the bound is lowered by that price for each holding still allowed.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.model.arrays import Floats
from solvers.tight.conflicts.level_problem import UNIT
from solvers.tight.conflicts.node import HOLDINGS, MASS, SIDE_PRICE, Node, State, close, is_out, key
from solvers.tight.conflicts.working_set import Places, WorkingSet
from solvers.tight.kernels.jit import inner
from solvers.tight.kernels.simd import Singles, clipped_to_unit
from solvers.tight.kernels.spans import each
from solvers.tight.kernels.verdict import Verdict

VIOLATED = 0.94
"""A conflict is worth adding if its members' shares add up to less."""
STIFFNESS = 0.3
"""How far a unit of load pulls a share."""
_OVERSHOOT, _LONGEST_IDLE, _SWEEPS = 1.3, 4, 8
_PRICE_RATE, _LOWEST_PRICE = 0.3, 0.05
_ZERO, _ONE = np.float32(0), np.float32(1)

share = clipped_to_unit
"""A row's share is its pull, cut to the range from 0 to 1."""


@inner
def in_units(weight: np.float32) -> int:
    """The weight as a whole number of parts of UNIT, as the bound and the certificate count it.

    A weight above two gains nothing more: it overloads every member.
    """
    return int(min(weight, np.float32(2)) * np.float32(UNIT) + np.float32(0.5)) if weight > 0 else 0


@inner
def enter(node: Node, working: WorkingSet) -> None:
    """Make this the node at hand, by writing the loads, pulls and sides' prices in `working`.

        pull = share + STIFFNESS * (load - price)

    A row that is not free gets a pull so low that its share stays zero.
    """
    _add_loads(node, working.loads, working.size[0])
    for side in each(working.layout.not_held):
        working.prices[side] = node.left[SIDE_PRICE]
    for place in range(working.size[0]):
        pull = node.shares[place] + STIFFNESS * (working.loads[place] - working.prices[place])
        working.pulls[place] = pull if node.state[place] == State.FREE else -1e9


@inner
def activate(
    node: Node, pulls: Singles, masses: Floats, members: Places, slot: np.uint32
) -> Verdict:
    """Add a verified conflict to the node, if its members' shares add up to well under one.

    `pulls` and `masses` are by place. A new conflict gets one step of ascent, which changes its
    members' `pulls`. PRUNED if none of its members can be dropped.
    """
    count, covered, hashed = node.size[0], _ZERO, 0
    start = end = np.int64(node.starts[count])
    if count == len(node.weights) or start + len(members) > len(node.members):
        return Verdict.NOTHING_NEW
    for place in members:
        if is_out(node.state[place]):
            return Verdict.NOTHING_NEW
        node.members[end] = place
        end += (node.state[place] == State.FREE) & (masses[place] <= node.left[MASS])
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
    """Improve the node's weights and shares, in place, and return their bound.

    It sweeps over the conflicts, and after every second sweep moves the proximal centre: each share
    becomes its pull, cut to the range from 0 to 1.
    """
    pulls, size = working.pulls, working.size[0]
    for sweep in range(_SWEEPS):
        _sweep(node.weights, node.starts, node.members, pulls, 0, node.size[0])
        if sweep % 2:
            for place in range(size):
                moved = share(pulls[place])
                pulls[place] += moved - node.shares[place]
                node.shares[place] = moved
            if node.left[SIDE_PRICE]:
                _reprice_sides(node, working)
    _retire(node)
    return packing_bound(node, working)


@inner
def _reprice_sides(node: Node, working: WorkingSet) -> None:
    """Raise the price of holding a side while the sides' shares add up to more than is allowed.

    Or lower it while they add up to less. Changes `node.left`, the pulls and the prices.
    """
    total, partial, price = 0.0, 1, node.left[SIDE_PRICE]
    for side in each(working.layout.not_held):
        total += node.shares[side]
        partial += 0 < node.shares[side] < 1
    step = _PRICE_RATE * (total - node.left[HOLDINGS]) / (STIFFNESS * partial)
    node.left[SIDE_PRICE] = min(max(price + step, _LOWEST_PRICE), 1.0)
    for side in each(working.layout.not_held):
        working.prices[side] = node.left[SIDE_PRICE]
        working.pulls[side] -= STIFFNESS * (node.left[SIDE_PRICE] - price)


@inner
def packing_bound(node: Node, working: WorkingSet) -> float:
    """The least mass that the node's conflicts force it to drop, rounded down.

        sum(weights) - sum(max(load - price, 0)) - side price * holdings still allowed

    It is worked out anew from the weights, so no error of the ascent can make it wrong. Overwrites
    `working.loads`.
    """
    bound = magnitude = _add_loads(node, working.loads, working.size[0])
    for place in range(working.size[0]):
        bound -= max(working.loads[place] - working.prices[place], 0.0)
        magnitude += working.loads[place]
    # Fewer than a million terms, each off by at most 2^-53 of the magnitude.
    allowed = node.left[SIDE_PRICE] * node.left[HOLDINGS]
    return float(bound - allowed - 1e-9 * (magnitude + allowed + node.left[MASS]))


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
