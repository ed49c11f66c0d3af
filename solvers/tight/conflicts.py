"""Finding and verifying conflicts: sets of scenarios that cannot all hold at a given level."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Flags, Floats
from solvers.tight.jit import entry, inner
from solvers.tight.rows import EXAMPLE, Rows
from solvers.tight.simplex import (
    CUT_OFF,
    NONE,
    SOLVED,
    Vertex,
    add_multiple,
    assign,
    copy_vertex,
    fill,
    new_vertex,
    row_in,
    solve,
    start,
    uniform,
)

NO_CONFLICT = -1
_EPSILON = float(np.finfo(np.float64).eps)


class ConflictSpace(NamedTuple):
    current: Vertex
    trial: Vertex
    found: Flags  # a row of members for each conflict
    uses: Floats  # by row: in how many of this round's conflicts it stands
    examined: Flags  # by row
    proof: Floats  # by row: the multipliers of the conflict at hand
    scratch: Floats  # three vectors as long as z


def new_conflict_space(rows: Rows, tries: int) -> ConflictSpace:
    count, width = rows.matrix.shape
    return ConflictSpace(
        current=new_vertex(rows),
        trial=new_vertex(rows),
        found=np.zeros((tries, count), bool),
        uses=np.zeros(count),
        examined=np.zeros(count, bool),
        proof=np.zeros(count),
        scratch=np.zeros((3, width)),
    )


@entry(EXAMPLE, EXAMPLE.floors, 0.0, EXAMPLE.matrix)
def refutes(rows: Rows, multipliers: Floats, level: float, scratch: Floats) -> bool:
    """Whether these multipliers show that their rows cannot all hold at the level.

    Weights that keep the rows have c @ x >= d, their weighted sum. But for any price p,
    c @ x = p + (c - p) @ x, which the bounds limit. That limit must miss d by more than all
    rounding errors can add up to.
    """
    assets, combined = len(rows.lower), scratch[0]
    for a in range(assets + 1):
        combined[a] = 0.0
    needed, magnitude, terms = 0.0, 0.0, assets + 10
    for j in range(len(multipliers)):
        if multipliers[j] > 0:
            add_multiple(combined, multipliers[j], rows.matrix[j])
            needed += multipliers[j] * (rows.floors[j] - rows.matrix[j, assets] * level)
            size = abs(rows.floors[j]) + abs(level)
            for a in range(assets):
                size += abs(rows.matrix[j, a]) * (abs(rows.lower[a]) + abs(rows.upper[a]))
            magnitude += multipliers[j] * size
            terms += 1
    price = combined[fill(rows, combined, scratch[1], scratch[2])]
    limit = price
    for a in range(assets):
        limit += max((combined[a] - price) * rows.lower[a], (combined[a] - price) * rows.upper[a])
        magnitude += abs(price) * (abs(rows.lower[a]) + abs(rows.upper[a]))
    return bool(limit + 2 * terms * _EPSILON * magnitude < needed)


@inner
def _read_proof(vertex: Vertex, proof: Floats) -> None:
    for j in range(len(proof)):
        proof[j] = 0.0
    for slot in range(len(vertex.z)):
        row = row_in(vertex, slot)
        if row != NONE and vertex.priority[row] > 0 and vertex.multipliers[slot] > 1e-13:
            proof[row] = vertex.multipliers[slot]
    if vertex.blocker[0] != NONE:
        proof[vertex.blocker[0]] += 1.0


@inner
def _cost(rows: Rows, proof: Floats, dropped: Floats, per_member: float) -> float:
    total = 0.0
    for j in range(rows.fixed, len(proof)):
        if proof[j] > 0:
            total += dropped[j] + per_member
    return total


@inner
def _prioritize(rows: Rows, space: ConflictSpace, dropped: Floats) -> int:
    """Favour scenarios that the LP keeps and this round has not used; pick one to start from."""
    first, highest = NONE, -1.0
    for j in range(len(dropped)):
        space.examined[j] = False
        if j < rows.fixed:
            space.current.priority[j] = 1e3
        elif dropped[j] > 1 - 1e-6:
            space.current.priority[j] = 0.0
        else:
            noise = 0.2 * (1 + 0.5 * space.uses[j]) * (1 + 2 * uniform(rows))
            space.current.priority[j] = 1 / (dropped[j] + noise)
            score = uniform(rows) * (1.0 if dropped[j] > 1e-6 else 0.01) / (1 + space.uses[j])
            if score > highest:
                first, highest = j, score
    return first


@inner
def _lighten(rows: Rows, space: ConflictSpace, dropped: Floats, level: float) -> None:
    """Try to do without each member, dearest first, calling on much cheaper scenarios instead."""
    current, trial, proof = space.current, space.trial, space.proof
    while True:
        _read_proof(current, proof)
        member, lowest = NONE, np.inf
        for j in range(rows.fixed, len(proof)):
            if proof[j] > 0 and not space.examined[j] and current.priority[j] < lowest:
                member, lowest = j, current.priority[j]
        if member == NONE:
            return
        space.examined[member] = True
        cost = _cost(rows, proof, dropped, 0.01)
        copy_vertex(trial, current)
        for j in range(rows.fixed, len(proof)):
            if j == member or (proof[j] == 0 and dropped[j] + 1e-6 >= 0.5 * dropped[member]):
                trial.priority[j] = 0.0
        if solve(rows, trial, level, False) == CUT_OFF:
            _read_proof(trial, proof)
            if _cost(rows, proof, dropped, 0.01) < cost:
                assign(trial.priority, current.priority)
                trial.priority[member] = 0.0
                copy_vertex(current, trial)


@entry(EXAMPLE, new_conflict_space(EXAMPLE, 2), EXAMPLE.floors, 0.0)
def separate(rows: Rows, space: ConflictSpace, dropped: Floats, level: float) -> int:
    """Put into `space.found` verified conflicts of which `dropped` drops less than one member.

    Returns their number; or NO_CONFLICT, with weights in `space.current` that reach the level in
    every scenario not dropped in full. At least one scenario must be kept.
    """
    count = 0
    for j in range(len(dropped)):
        space.uses[j] = 0.0
    for _ in range(len(space.found)):
        if rows.stop[0]:
            break
        start(rows, space.current, _prioritize(rows, space, dropped))
        status = solve(rows, space.current, level, False)
        if status == SOLVED:
            return NO_CONFLICT
        if status != CUT_OFF:
            continue
        _lighten(rows, space, dropped, level)
        for j in range(len(dropped)):
            space.found[count, j] = j >= rows.fixed and space.proof[j] > 0
            space.uses[j] += space.found[count, j]
        violated = _cost(rows, space.proof, dropped, 0.0) < 0.98
        if violated and refutes(rows, space.proof, level, space.scratch):
            count += 1
    return count
