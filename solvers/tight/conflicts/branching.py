"""Which row a node branches on, and its two children: one drops that row, and the other keeps it.

Every portfolio of the node lies in one of the two, so any choice of row is valid.
"""

import numpy as np

from solvers.model.arrays import Floats
from solvers.tight.conflicts.holding_rows import hold
from solvers.tight.conflicts.node import Node, State, copy_child
from solvers.tight.conflicts.recorder import Archive, Tape, tape_leaf, tape_node
from solvers.tight.conflicts.working_set import OUTSIDE, WorkingSet
from solvers.tight.kernels.jit import inner
from solvers.tight.kernels.simd import Bytes, Singles
from solvers.tight.kernels.spans import within

_BEST_SHARE = 0.8


@inner
def fractional_place(node: Node, working: WorkingSet) -> int:
    """The usual choice: the place whose share is nearest 0.8, or OUTSIDE if all are whole.

    A row of `not_held` is chosen only if no scenario has a share.
    """
    chosen, nearest, fractional = OUTSIDE, 2.0, False
    for place in range(working.size[0]):
        own = node.shares[place]
        fractional |= 0.01 < own < 0.99
        distance = abs(own - _BEST_SHARE) + within(working.layout.not_held, place)
        if own > 0.01 and distance < nearest:
            chosen, nearest = place, distance
    return chosen if fractional else OUTSIDE


def last_resort_place(
    working: WorkingSet, states: Bytes, shares: Singles, positions: Floats | None
) -> int:
    """The choice at a node that is stuck: the highest share, or else the largest open position.

    `states` and `shares` are by place, and `positions` by side. OUTSIDE if there is neither.
    """
    if shares.max() > 0:
        return int(shares.argmax())
    sides = working.layout.not_held
    if positions is None or not sides.size:
        return OUTSIDE
    undecided = positions * np.isin(states[sides.part], (State.FREE, State.ASLEEP))
    return int(sides.numbers[undecided.argmax()]) if undecided.max() > 0 else OUTSIDE


@inner
def split(
    working: WorkingSet, node: Node, above: Node, place: int, tape: Tape, archive: Archive
) -> int:
    """Replace the node by its children, and return how many of them are open.

    With two, `node` keeps the row and `above` drops it. A single one is left in `node`. The
    branching, and any child that has no portfolio, go on the tape.
    """
    can_drop = copy_child(node, above, working, place, State.DROPPED)
    if can_drop and within(working.layout.not_held, place):
        can_drop = hold(working, above, place)
    can_keep = copy_child(node, node, working, place, State.KEPT)
    tape_node(tape, (working.rows[place] + 1) * (1 if can_keep else -1))
    if not can_keep:
        tape_leaf(tape, archive, node)
    if not can_drop:
        tape_leaf(tape, archive, above)
    elif not can_keep:
        copy_child(above, node, working, place, State.DROPPED)
    return int(can_keep) + int(can_drop)
