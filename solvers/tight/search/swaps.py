"""Iterated local search over which scenarios to drop, and which assets to hold."""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Flags, Indices
from solvers.tight.kernels.jit import entry, inlined, inner, uniform
from solvers.tight.kernels.spans import (
    each,
    holding_rows,
    not_held_row,
    scenario_of,
    size_of,
    within,
)
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.layout import HOLDINGS
from solvers.tight.search.choose_holdings import set_side, settle
from solvers.tight.search.rows import EXAMPLE, Rows
from solvers.tight.search.simplex import NONE, Vertex, copy_vertex, new_vertex, row_in, solve, start

_LARGEST_KICK, _HOLDINGS_ANEW = 6, 0.4


class SwapSpace(NamedTuple):
    """The search's working memory: three states of the same LP."""

    best: Vertex
    current: Vertex
    trial: Vertex
    just_dropped: Flags  # by row: not to be switched on again at once
    tried: Flags  # by slot
    end: Indices  # [the work after which no swap is begun]


def new_swap_space(rows: Rows, best: Vertex) -> SwapSpace:
    count, width = rows.matrix.shape
    current, trial = new_vertex(rows), new_vertex(rows)
    return SwapSpace(
        best, current, trial, np.zeros(count, bool), np.zeros(width, bool), np.zeros(1, np.int64)
    )


@inlined
def _switch(rows: Rows, vertex: Vertex, row: int, priority: float) -> None:
    """Set that of all rows of this one's scenario."""
    for sibling in scenario_of(rows.drops, row):
        vertex.priority[sibling] = priority


@inner
def _restore_nearest(
    rows: Rows, space: SwapSpace, vertex: Vertex, cutoff: float, noise: float
) -> bool:
    """Switch on the dropped scenarios that are nearest to holding, until the rest fit their tails.

    Changes `vertex`, and returns False if its level falls under the cutoff.
    """
    owners, blocks, masses, allowances = rows.drops
    end = 0
    for block in range(len(allowances) + HOLDINGS):
        first, excess = end, -allowances[block]
        while end < len(blocks) and blocks[end] == block:
            excess += masses[end] * ((vertex.priority[end] == 0) & (owners[end] == end))
            end += 1
        while excess > 0:
            chosen, highest = NONE, -np.inf
            for j in range(first, end):
                is_dropped = vertex.priority[j] == 0 and owners[j] == j
                if is_dropped and not space.just_dropped[j] and masses[j] > 0:
                    slack = vertex.slack[j]
                    for sibling in scenario_of(rows.drops, j):
                        slack = min(slack, vertex.slack[sibling])
                    score = slack * (1 + noise * uniform(rows.seed)) / min(masses[j], excess)
                    if score > highest:
                        chosen, highest = j, score
            if chosen == NONE:
                return False
            _switch(rows, vertex, chosen, 1.0)
            excess -= masses[chosen]
            if solve(rows, vertex, cutoff) != Verdict.SOLVED:
                return False
    return True


@inner
def _costliest_slot(rows: Rows, vertex: Vertex, barred: Flags, noise: float, of_sides: bool) -> int:
    """The slot of the binding scenario with the highest dual for its mass, or NONE.

    With `of_sides` it looks among the rows of holdings instead. `barred` has a flag for each slot.
    """
    chosen, highest, (_, blocks, masses, allowances) = NONE, 1e-9, rows.drops
    among = holding_rows(rows.layout) if of_sides else rows.layout.scenarios
    for slot in range(len(vertex.z)):
        row = row_in(vertex, slot)
        if within(among, row) and not barred[slot] and masses[row] <= allowances[blocks[row]]:
            score = vertex.multipliers[slot] * (1 - noise * uniform(rows.seed)) ** 2
            if not of_sides:
                score /= max(masses[row], 1e-6)
            if score > highest:
                chosen, highest = slot, score
    return chosen


@inner
def _relax(rows: Rows, space: SwapSpace, row: int, to_beat: float) -> bool:
    """Let `space.trial` do without this binding row, and make up for that with other rows.

    Returns whether its level then beats `to_beat`.
    """
    trial = space.trial
    if within(rows.layout.scenarios, row):
        _switch(rows, trial, row, 0.0)
        space.just_dropped[rows.drops.owners[row]] = True
        gains = solve(rows, trial, to_beat) == Verdict.SOLVED and _restore_nearest(
            rows, space, trial, to_beat, 0.0
        )
        space.just_dropped[rows.drops.owners[row]] = False
        return gains
    if within(rows.layout.not_held, row):
        set_side(rows, trial, row, False, False)
        space.just_dropped[row] = True
    else:
        set_side(rows, trial, not_held_row(rows.layout, row), True, False)
    gains = solve(rows, trial, to_beat) == Verdict.SOLVED and settle(
        rows, trial, space.just_dropped, to_beat, 0.0
    )
    space.just_dropped[:] = False
    return gains


@inner
def _swap(rows: Rows, space: SwapSpace, swaps: int, of_sides: bool) -> bool:
    """Improve `space.current` by swaps of scenarios, or of holdings, until this many in a row fail.

    Returns whether any gained.
    """
    current, failures, gained = space.current, 0, False
    while failures < swaps and rows.seed[1] < space.end[0]:
        slot = _costliest_slot(rows, current, space.tried, 0.0, of_sides)
        if slot == NONE:
            break
        space.tried[slot] = True
        failures += 1
        copy_vertex(space.trial, current)
        if _relax(rows, space, current.holder[slot], current.z[-1] + 1e-9):
            copy_vertex(current, space.trial)
            space.tried[:] = False
            failures, gained = 0, True
    space.tried[:] = False
    return gained


@inner
def _descend(rows: Rows, space: SwapSpace, swaps: int) -> None:
    """Take `space.current` to a local optimum, by both kinds of swap in turn."""
    _swap(rows, space, swaps, False)
    while (
        size_of(rows.layout.not_held)
        and _swap(rows, space, swaps // 2, True)
        and _swap(rows, space, swaps, False)
    ):
        pass


@inner
def _kick(rows: Rows, space: SwapSpace) -> bool:
    """Perturb `space.current`: drop a few binding scenarios and take back others, at random.

    Now and then it also chooses the holdings anew. False if that leaves no portfolio.
    """
    current, solved = space.current, True
    anew = size_of(rows.layout.not_held) > 0 and uniform(rows.seed) < _HOLDINGS_ANEW
    if anew:
        for row in each(holding_rows(rows.layout)):
            current.priority[row] = 0.0
        solved = solve(rows, current, -np.inf) == Verdict.SOLVED
    for _ in range(1 + int(uniform(rows.seed) * _LARGEST_KICK) - 2 * anew):
        slot = _costliest_slot(rows, current, space.tried, 1.0, False)
        if slot == NONE or not solved:
            break
        space.just_dropped[rows.drops.owners[current.holder[slot]]] = True
        _switch(rows, current, current.holder[slot], 0.0)
        solved = solve(rows, current, -np.inf) == Verdict.SOLVED
    solved = solved and _restore_nearest(rows, space, current, -np.inf, 5.0)
    if anew:
        solved = solved and settle(rows, current, space.just_dropped, -np.inf, 3.0)
    space.just_dropped[:] = False
    return solved


@entry(EXAMPLE, new_swap_space(EXAMPLE, new_vertex(EXAMPLE)), 0, 0, 0)
def improve(rows: Rows, space: SwapSpace, first: int, kicks: int, swaps: int) -> bool:
    """Iterated local search, whose best vertex ends up in `space.best`.

    It starts from the rows that `space.current.priority` switches on, of which `first` limits
    the level. False if those leave no portfolio.
    """
    start(rows, space.current, first)
    if solve(rows, space.current, -np.inf) != Verdict.SOLVED:
        return False
    if size_of(rows.layout.not_held):
        _swap(rows, space, swaps, False)
        settled = settle(rows, space.current, space.just_dropped, -np.inf, 0.0)
        space.just_dropped[:] = False
        if not settled:
            return False
    _descend(rows, space, swaps)
    copy_vertex(space.best, space.current)
    for _ in range(kicks):
        if rows.seed[1] < space.end[0] and _kick(rows, space):
            _descend(rows, space, swaps)
            if space.current.z[-1] > space.best.z[-1] + 1e-9:
                copy_vertex(space.best, space.current)
        copy_vertex(space.current, space.best)
    return True
