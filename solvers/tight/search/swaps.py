"""Iterated local search over which scenarios to drop."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Flags
from solvers.tight.jit import entry, inlined, inner, uniform
from solvers.tight.search.rows import EXAMPLE, Rows
from solvers.tight.search.simplex import (
    NONE,
    SOLVED,
    Vertex,
    copy_vertex,
    new_vertex,
    row_in,
    solve,
    start,
)

_LARGEST_KICK = 6


class SwapSpace(NamedTuple):
    best: Vertex
    current: Vertex
    trial: Vertex
    just_dropped: Flags  # by row
    tried: Flags  # by slot


def new_swap_space(rows: Rows) -> SwapSpace:
    count, width = rows.matrix.shape
    best, current, trial = (new_vertex(rows) for _ in range(3))
    return SwapSpace(best, current, trial, np.zeros(count, bool), np.zeros(width, bool))


@inner
def _restore_nearest(rows: Rows, vertex: Vertex, barred: Flags, noise: float) -> bool:
    """Switch on the dropped scenario that is nearest to holding."""
    chosen, highest = NONE, -np.inf
    for j in range(rows.fixed, len(vertex.slack)):
        if vertex.priority[j] == 0 and not barred[j]:
            score = vertex.slack[j] * (1 + noise * uniform(rows.seed))
            if score > highest:
                chosen, highest = j, score
    if chosen != NONE:
        vertex.priority[chosen] = 1.0
    return chosen != NONE


@inner
def _costliest_slot(rows: Rows, vertex: Vertex, barred: Flags, noise: float) -> int:
    chosen, highest = NONE, 1e-9
    for slot in range(len(vertex.z)):
        if row_in(vertex, slot) >= rows.fixed and not barred[slot]:
            score = vertex.multipliers[slot] * (1 - noise * uniform(rows.seed)) ** 2
            if score > highest:
                chosen, highest = slot, score
    return chosen


@inlined
def _clear(flags: Flags) -> None:
    for i in range(len(flags)):
        flags[i] = False


@inner
def _descend(rows: Rows, space: SwapSpace, swaps: int) -> None:
    """Swap a binding scenario for a dropped one, until this many in a row bring no gain."""
    current, trial, failures = space.current, space.trial, 0
    while failures < swaps:
        slot = _costliest_slot(rows, current, space.tried, 0.0)
        if slot == NONE:
            break
        row, to_beat = current.holder[slot], current.z[-1] + 1e-9
        space.tried[slot] = space.just_dropped[row] = True
        failures += 1
        copy_vertex(trial, current)
        trial.priority[row] = 0.0
        if (
            solve(rows, trial, to_beat) == SOLVED
            and _restore_nearest(rows, trial, space.just_dropped, 0.0)
            and solve(rows, trial, to_beat) == SOLVED
        ):
            copy_vertex(current, trial)
            _clear(space.tried)
            failures = 0
        space.just_dropped[row] = False
    _clear(space.tried)


@inner
def _kick(rows: Rows, space: SwapSpace) -> bool:
    """Drop a few binding scenarios, and take back as many others, at random."""
    current, dropped, solved = space.current, 0, True
    for _ in range(1 + int(uniform(rows.seed) * _LARGEST_KICK)):
        slot = _costliest_slot(rows, current, space.tried, 1.0)
        if slot == NONE or not solved:
            break
        space.just_dropped[current.holder[slot]] = True
        current.priority[current.holder[slot]] = 0.0
        dropped += 1
        solved = solve(rows, current, -np.inf) == SOLVED
    for _ in range(dropped):
        solved = (
            solved
            and _restore_nearest(rows, current, space.just_dropped, 5.0)
            and solve(rows, current, -np.inf) == SOLVED
        )
    _clear(space.just_dropped)
    return solved


@entry(EXAMPLE, new_swap_space(EXAMPLE), 0, 0, 0)
def improve(rows: Rows, space: SwapSpace, first: int, kicks: int, swaps: int) -> bool:
    """Search from the rows that are on in `space.current`, such as `first`, into `space.best`."""
    start(rows, space.current, first)
    if solve(rows, space.current, -np.inf) != SOLVED:
        return False
    _descend(rows, space, swaps)
    copy_vertex(space.best, space.current)
    for _ in range(kicks):
        if _kick(rows, space):
            _descend(rows, space, swaps)
            if space.current.z[-1] > space.best.z[-1] + 1e-9:
                copy_vertex(space.best, space.current)
        copy_vertex(space.current, space.best)
    return True
