"""Limits on holdings in the tree.

To drop a side's row of `not_held` is to hold that side. That uses up one of the holdings allowed,
and puts the side's minimum size in force. These rows are asleep until a portfolio turns up that
only they rule out.
"""

from solvers.model.arrays import Floats
from solvers.tight.conflicts.level_problem import LevelProblem
from solvers.tight.conflicts.node import Node, State, purge
from solvers.tight.conflicts.witness import SINGLE_PRECISION, Witness, fits
from solvers.tight.conflicts.working_set import OUTSIDE, WorkingSet
from solvers.tight.kernels.jit import inner
from solvers.tight.kernels.spans import each, has_min_sizes, min_size_row, not_held_row
from solvers.tight.layout import HOLDINGS, RowLayout

_FIRST_PRICE = 0.3


@inner
def hold(working: WorkingSet, node: Node, place: int) -> bool:
    """Draw the consequences, in the node, of having dropped this row of `not_held`.

    Its minimum size is kept. If no more holdings are allowed, so are all other rows of `not_held`.
    False if that leaves no portfolio.
    """
    if has_min_sizes(working.layout):
        node.state[min_size_row(working.layout, place)] = State.KEPT.value
    if node.left[HOLDINGS] > 0:
        return True
    for other in each(working.layout.not_held):
        if node.state[other] != State.DROPPED:
            node.state[other], node.shares[other] = State.KEPT.value, 0
    return purge(node)


@inner
def wake(working: WorkingSet, node: Node) -> None:
    """Let the node's conflicts use the rows of `not_held`, at a first price."""
    node.prices[HOLDINGS] = _FIRST_PRICE
    for place in each(working.layout.not_held):
        if node.state[place] == State.ASLEEP:
            node.state[place] = State.FREE.value


@inner
def most_undersized(layout: RowLayout, slacks: Floats) -> int:
    """The row of `not_held` whose side is furthest from both zero and the minimum, or OUTSIDE."""
    chosen, furthest = OUTSIDE, SINGLE_PRECISION
    for size_row in each(layout.min_size):
        row = not_held_row(layout, size_row)
        distance = -max(slacks[row], slacks[size_row])
        if distance > furthest:
            chosen, furthest = row, distance
    return chosen


@inner
def lies_in(problem: LevelProblem, working: WorkingSet, node: Node, witness: Witness) -> bool:
    """Whether the witness belongs to the node. Overwrites `witness.broken`."""
    owners, blocks, masses, _ = problem.drops
    witness.broken[:], counted = 0.0, OUTSIDE
    for row in range(len(owners)):
        if witness.slacks[row] < -SINGLE_PRECISION and owners[row] != counted:
            counted = owners[row]
            place = working.scenario_places[counted]
            state = State.FREE.value if place == OUTSIDE else node.state[place]
            if state == State.KEPT:
                return False
            witness.broken[blocks[row]] += masses[row] * (state == State.FREE)
    return fits(witness.broken, node.left)
