"""Separation: new conflicts that the node's shares do not cover.

Conflicts are the vertices of the tableau's polyhedron. A tabu *walk* goes from vertex to vertex,
towards those whose members' shares add up to the least.
"""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.model.arrays import Flags, Floats, Indices
from solvers.tight.conflicts.holding_rows import lies_in, most_undersized
from solvers.tight.conflicts.level_problem import LevelProblem, refutes
from solvers.tight.conflicts.node import Node, is_out
from solvers.tight.conflicts.packing import STIFFNESS, VIOLATED, activate, price_of, share
from solvers.tight.conflicts.pool import Pool, remember
from solvers.tight.conflicts.recorder import Archive, file_conflict
from solvers.tight.conflicts.tableau import (
    BARRED,
    EMPTY,
    HEIGHT,
    NO_LINE,
    WIDTH,
    Tableau,
    add_corner,
    exchange,
    leaving_line,
    price_neighbours,
    restore_feasibility,
    stand_still,
)
from solvers.tight.conflicts.witness import (
    Witness,
    excuse_tableau,
    fits,
    measure,
    most_broken,
    read_witness,
)
from solvers.tight.conflicts.working_set import OUTSIDE, Places, WorkingSet, include
from solvers.tight.kernels.jit import inlined, inner, uniform
from solvers.tight.kernels.memory import allocate
from solvers.tight.kernels.simd import LANES, Singles
from solvers.tight.kernels.spans import scenario_of
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.layout import HOLDINGS

WALKS, CONFLICTS, _VERIFIED = range(3)

_STEPS, _STEPS_BEFORE_KICK, _TENURE = 75, 10, 4
_PER_MEMBER, _PRICED_OUT = 0.012, 1.5
_NOISE, _NOISES = 0.015, 4096
# For how many walks a corner or row stays in the tableau after it mattered; and other rows' chance.
_CORNER_MEMORY, _ROW_MEMORY, _ROW_CHANCE = 3, 30, 0.3


class Walk(NamedTuple):
    """What one walk passes on to the next, and their working memory."""

    counts: Annotated[Indices, 3]  # WALKS, CONFLICTS, _VERIFIED
    seed: Annotated[Indices, 1]
    corner_used: Annotated[Indices, "corner"]  # the last walk in which it bound a conflict
    place_used: Annotated[Indices, "place"]  # the last walk in which it was in a conflict
    listed: Annotated[Indices, "place"]  # the last verified conflict that has its scenario
    in_tableau: Annotated[Flags, "corner"]
    penalties: Annotated[Singles, "place"]  # by column
    tabu: Annotated[Indices, _TENURE]  # the columns last used
    noise: Singles
    rows: Annotated[Indices, "corner"]  # of the conflict at hand: at most one for each corner
    members: Annotated[Places, "corner"]  # the places that stand for their scenarios
    multipliers: Annotated[Floats, "corner"]  # likewise
    total: Annotated[Floats, "corner"]  # its combination
    witness: Witness
    archive: Archive


def new_walk(problem: LevelProblem, capacity: int, seed: int, archive: Archive) -> Walk:
    rows, corners = problem.gains.shape
    noise = np.float32(_NOISE) * np.random.default_rng(seed).random(capacity + _NOISES, np.float32)
    witness = allocate(Witness, row=rows, corner=corners, block=len(problem.drops.allowances))
    walk = allocate(
        Walk, corner=corners, place=capacity, noise=noise, witness=witness, archive=archive
    )
    walk.seed[0], walk.corner_used[:] = seed + 1, -_CORNER_MEMORY
    return walk


@inner
def separate(
    problem: LevelProblem, working: WorkingSet, node: Node, pool: Pool, tableau: Tableau, walk: Walk
) -> Verdict:
    """Add new conflicts to the node and the pool, or else find a portfolio.

    It sets up a tableau of rows with low shares. If those have a conflict, it walks on from there.
    If they can all be kept, the portfolio that does so either reaches the level, and is left in
    `walk.witness`, or breaks other rows, which join the next try. Changes all arguments but
    `problem`.
    """
    walk.counts[WALKS] += 1
    # Rows that are largely dropped would trap the walk, so they come in only if nothing else helps.
    limit = 0.17 + 0.3 * uniform(walk.seed)
    for _ in range(12):
        _set_up(working, node, tableau, walk, limit)
        verdict, line = restore_feasibility(tableau)
        while verdict == Verdict.SOLVED and not _verify(problem, working, tableau, walk):
            verdict, line = _repair(working, tableau, walk)
        if verdict == Verdict.SOLVED:
            return _wander(problem, working, node, pool, tableau, walk)
        if verdict == Verdict.UNDECIDED:
            break
        corners_used = read_witness(tableau, line, walk.witness)
        measure(problem, walk.witness, corners_used)
        if fits(walk.witness.broken, problem.drops.allowances) and corners_used:
            verdict = _judge_holdings(problem, working, node, walk.witness)
            if verdict != Verdict.NOTHING_NEW:
                return verdict
        excuse_tableau(tableau, working.rows, walk.witness.slacks)
        if not _call_in(problem, working, node, walk, limit, 4 + corners_used // 2):
            if limit > 1:
                break
            limit += 0.25
    return Verdict.NOTHING_NEW


@inner
def _judge_holdings(
    problem: LevelProblem, working: WorkingSet, node: Node, witness: Witness
) -> Verdict:
    """For a witness that drops no more scenarios than it may."""
    too_many = witness.broken[HOLDINGS] > problem.drops.allowances[HOLDINGS]
    meets_them = not too_many and most_undersized(problem.layout, witness.slacks) == OUTSIDE
    if meets_them and not problem.is_rounded:
        return Verdict.REACHES_LEVEL
    if not lies_in(problem, working, node, witness):
        return Verdict.NOTHING_NEW
    if meets_them:
        return Verdict.REACHES_LEVEL
    if too_many:
        return Verdict.NOTHING_NEW if node.prices[HOLDINGS] else Verdict.TOO_MANY_HELD
    return Verdict.HOLDING_TOO_SMALL


@inlined
def _share_of(working: WorkingSet, place: int) -> np.float32:
    """That of its scenario."""
    return share(working.pulls[working.stand_ins[np.uint64(place)]])


@inner
def _set_up(working: WorkingSet, node: Node, tableau: Tableau, walk: Walk, limit: float) -> None:
    """Overwrite the tableau with the rows and corners that have lately mattered, at random prices.

    Only rows with a share under `limit` come in.
    """
    width, now = 0, walk.counts[WALKS]
    for place in range(working.size[0]):
        own = _share_of(working, place)
        if is_out(node.state[working.stand_ins[place]]) or own >= limit:
            continue
        if (
            own > 0
            or now - walk.place_used[place] < _ROW_MEMORY
            or uniform(walk.seed) < _ROW_CHANCE
        ):
            tableau.nonbasic[width], tableau.costs[width] = place, own + _PER_MEMBER
            tableau.prices[width] = (own + 2 * _PER_MEMBER) * (0.5 + uniform(walk.seed))
            width += 1
    while width % LANES or not width:
        tableau.nonbasic[width], tableau.costs[width], tableau.prices[width] = EMPTY, BARRED, 1
        width += 1
    tableau.shape[HEIGHT], tableau.shape[WIDTH] = 0, width
    for corner in range(len(walk.in_tableau)):
        walk.in_tableau[corner] = False
        if now - walk.corner_used[corner] < _CORNER_MEMORY:
            _take_corner(working, tableau, walk, corner)


@inner
def _take_corner(working: WorkingSet, tableau: Tableau, walk: Walk, corner: int) -> None:
    """Add this corner's line to the tableau."""
    walk.in_tableau[corner] = True
    # Unequal targets break ties.
    add_corner(tableau, corner, working.guide[corner], -1 - 0.01 * uniform(walk.seed))


@inner
def _verify(problem: LevelProblem, working: WorkingSet, tableau: Tableau, walk: Walk) -> int:
    """Check the vertex at hand in double precision, at all corners. Returns its size, or zero.

    The conflict is left in `walk.rows` and `walk.multipliers`.
    """
    size = 0
    for line in range(tableau.shape[HEIGHT]):
        place = tableau.basic[line]
        if place >= 0 and tableau.values[line] > 0:
            walk.rows[size] = working.rows[place]
            walk.multipliers[size] = np.float32(tableau.values[line] * working.scales[place])
            size += 1
    if not refutes(problem, walk.rows[:size], walk.multipliers, walk.total):
        return 0
    for corner in range(len(walk.total)):
        if walk.total[corner] > -1.02:
            walk.corner_used[corner] = walk.counts[WALKS]
    return size


@inner
def scenarios_of(working: WorkingSet, walk: Walk, rows: Indices, members: Places) -> int:
    """Write into `members` the places that stand for these rows, each once. Returns how many."""
    walk.counts[_VERIFIED] += 1
    count = 0
    for row in rows:
        place = members[count] = working.stand_ins[working.places[row]]
        count += walk.listed[place] != walk.counts[_VERIFIED]
        walk.listed[place] = walk.counts[_VERIFIED]
    return count


@inner
def _repair(working: WorkingSet, tableau: Tableau, walk: Walk) -> tuple[Verdict, int]:
    """Take in the corner at which the last check failed the most, and reach a vertex again."""
    worst, highest = OUTSIDE, -1e-9
    for corner in range(len(walk.total)):
        if walk.total[corner] > highest and not walk.in_tableau[corner]:
            worst, highest = corner, walk.total[corner]
    if worst == OUTSIDE:
        return Verdict.UNDECIDED, NO_LINE
    walk.corner_used[worst] = walk.counts[WALKS]
    _take_corner(working, tableau, walk, worst)
    return restore_feasibility(tableau)


@inner
def _wander(
    problem: LevelProblem, working: WorkingSet, node: Node, pool: Pool, tableau: Tableau, walk: Walk
) -> Verdict:
    """Pivot from a feasible vertex to ever cheaper ones, and `activate` each local minimum.

    A column that was just used is tabu for a few steps. After some steps without a new conflict,
    one member is priced out. Returns PRUNED, or else NOTHING_NEW whatever it has added.
    """
    width, idle, line = tableau.shape[WIDTH], 0, 0
    for column in range(width):
        walk.penalties[column] = 0
    stand_still(tableau)
    for step in range(_STEPS):
        idle += 1
        if idle > _STEPS_BEFORE_KICK:
            idle = 0
            _price_out(tableau, walk.seed)
        noise = walk.noise[int(uniform(walk.seed) * _NOISES) :]
        column = price_neighbours(tableau, line, walk.penalties, noise)
        if not tableau.scores[column] < BARRED / 3:
            break
        local_minimum = tableau.scores[column] >= noise[column]
        if local_minimum and _covered(tableau, working) < VIOLATED:
            size = _verify(problem, working, tableau, walk)
            if not size:
                for other in range(width):
                    tableau.prices[other] = tableau.costs[other] + 0.05 + walk.penalties[other]
                if _repair(working, tableau, walk)[0] != Verdict.SOLVED:
                    break
                stand_still(tableau)
                continue
            slot = file_conflict(walk.archive, walk.rows[:size], walk.multipliers)
            members = walk.members[: scenarios_of(working, walk, walk.rows[:size], walk.members)]
            remember(pool, members, slot)
            verdict = activate(node, working, members, slot)
            if verdict == Verdict.PRUNED:
                return Verdict.PRUNED
            if verdict == Verdict.ADDED:
                idle = 0
                _note_success(tableau, working, walk)
        line = leaving_line(tableau, column)
        if tableau.cells[line * width + column] >= 1e-3:
            exchange(tableau, line, column)
            walk.penalties[walk.tabu[step % _TENURE]], walk.tabu[step % _TENURE] = 0, column
        else:
            stand_still(tableau)
        walk.penalties[column] = BARRED
    return Verdict.NOTHING_NEW


@inlined
def _covered(tableau: Tableau, working: WorkingSet) -> np.float32:
    """The sum of the shares of the vertex's members."""
    covered = np.float32(0)
    for line in range(tableau.shape[HEIGHT]):
        place = tableau.basic[line]
        covered += _share_of(working, max(place, 0)) * np.float32(place >= 0)
    return covered


@inlined
def _note_success(tableau: Tableau, working: WorkingSet, walk: Walk) -> None:
    """The new conflict has raised its members' shares. As costs, those turn the walk away."""
    walk.counts[CONFLICTS] += 1
    for line in range(tableau.shape[HEIGHT]):
        place = tableau.basic[line]
        if place >= 0 and tableau.basic_costs[line] < _PRICED_OUT:
            walk.place_used[place] = walk.counts[WALKS]
            tableau.basic_costs[line] = _share_of(working, place) + _PER_MEMBER


@inner
def _price_out(tableau: Tableau, seed: Indices) -> None:
    """Make one dear member dearer than any conflict, so that the walk leaves it."""
    chosen, highest = OUTSIDE, 0.0
    for line in range(tableau.shape[HEIGHT]):
        if tableau.basic[line] >= 0 and tableau.basic_costs[line] < _PRICED_OUT:
            score = tableau.basic_costs[line] * (0.3 + uniform(seed))
            if score > highest:
                chosen, highest = line, score
    if chosen != OUTSIDE:
        tableau.basic_costs[chosen] = _PRICED_OUT


@inner
def _call_in(
    problem: LevelProblem, working: WorkingSet, node: Node, walk: Walk, limit: float, count: int
) -> bool:
    """Bring the `count` rows that the witness breaks most into the working set and next tableau.

    Only rows with a share under `limit` count. Returns whether there was any. It uses up the
    witness's slacks.
    """
    slacks, called = walk.witness.slacks, False
    for place in range(working.size[0]):
        if is_out(node.state[place]) or share(working.pulls[place]) >= limit:
            for row in scenario_of(problem.drops, working.rows[place]):
                slacks[row] = 0.0
    for _ in range(count):
        row = most_broken(slacks)
        if not slacks[row] < 0:
            break
        slacks[row], new = 0.0, working.places[row] == OUTSIDE
        if include(problem, working, row):
            place, called = working.places[row], True
            walk.place_used[place] = walk.counts[WALKS]
            if new:
                working.pulls[place] = -STIFFNESS * price_of(node, working, place)
    return called
