"""Branch and bound, depth first, over which rows are dropped."""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts.branching import fractional_place, split
from solvers.tight.conflicts.holding_rows import most_undersized, wake
from solvers.tight.conflicts.level_problem import EXAMPLE, LevelProblem
from solvers.tight.conflicts.node import Node, State, node_at
from solvers.tight.conflicts.packing import activate, ascend, enter, price_of, worth_of_drops
from solvers.tight.conflicts.pool import Pool, remember, scan
from solvers.tight.conflicts.recorder import (
    Tape,
    file_conflict,
    is_full,
    make_room,
    new_archive,
    new_tape,
    tape_leaf,
)
from solvers.tight.conflicts.separation import Walk, new_walk, scenarios_of, separate
from solvers.tight.conflicts.tableau import WORK, Tableau
from solvers.tight.conflicts.working_set import OUTSIDE, Places, WorkingSet, new_working_set
from solvers.tight.kernels.jit import entry, inner
from solvers.tight.kernels.memory import allocate
from solvers.tight.kernels.simd import LANES
from solvers.tight.kernels.verdict import Verdict

BOTTOM, TOP, ROUNDS, PATIENCE, NODES = range(5)
_SURPLUS, _PACE = 0, 1


class Tree(NamedTuple):
    """The open nodes are the stack from BOTTOM to TOP, and the top one is at hand."""

    counts: Indices  # [BOTTOM, TOP, its ROUNDS so far, its PATIENCE in rounds, NODES]
    climb: Floats  # [its _SURPLUS, and the _PACE at which that rises]
    lead: Floats  # the shares of a promising node, by place, and then that node's score
    coarse: Indices  # (k, 2): the places of pairs of halves to split by before any scenario
    working: WorkingSet
    stack: Node
    pool: Pool
    tableau: Tableau
    walk: Walk
    tape: Tape


def new_tree(
    problem: LevelProblem, capacity: int, depth: int, seed: int, stop: Indices, recording: bool
) -> Tree:
    corners = problem.gains.shape[1]
    longest = 2 * corners + 4  # a vertex of an LP, with all upper bounds
    return Tree(
        np.array([0, -1, 0, 0, 0]),
        np.zeros(2),
        np.zeros(capacity + 1),
        np.zeros((0, 2), dtype=np.int64),
        new_working_set(problem, capacity),
        allocate(Node, depth, place=capacity, block=len(problem.drops.allowances)),
        allocate(Pool, place=capacity, member=min(corners + 1, 128)),
        allocate(Tableau, line=corners, column=capacity, cell=corners * capacity, stop=stop),
        new_walk(problem, capacity, seed, new_archive(longest, recording)),
        new_tape(longest, recording),
    )


_EXAMPLE = new_tree(EXAMPLE, LANES, 2, 0, np.zeros(1, dtype=np.int64), False)


@inner
def _tighten(problem: LevelProblem, tree: Tree, node: Node) -> Verdict:
    """One round of raising the node's bound: conflicts from the pool, then from separation.

    The node is PRUNED once its surplus is positive. Changes the node and the tree's working memory,
    and counts the work.
    """
    working, counts = tree.working, tree.counts
    tree.tableau.shape[WORK] += 200 * node.starts[node.size[0]]
    tree.tableau.shape[WORK] += working.size[0] * (100 + tree.pool.counts[0] // 16)
    counts[ROUNDS] += 1
    if counts[ROUNDS] == 1:
        enter(node, working)
        tree.climb[_SURPLUS] = ascend(node, working)
    before = tree.climb[_SURPLUS]
    if before > 0 or scan(tree.pool, node, working) == Verdict.PRUNED:
        return Verdict.PRUNED
    if ascend(node, working) > 0:
        return Verdict.PRUNED
    verdict = separate(problem, working, node, tree.pool, tree.tableau, tree.walk)
    if verdict != Verdict.NOTHING_NEW:
        return verdict
    after = tree.climb[_SURPLUS] = max(before, ascend(node, working))
    if after > 0:
        return Verdict.PRUNED
    return Verdict.GO_ON if _worth_another_round(tree, node, after - before) else Verdict.BRANCH


@inner
def _worth_another_round(tree: Tree, node: Node, gain: float) -> bool:
    """Whether to go on at this node rather than branch, after its bound rose by `gain`.

    Updates the pace in `tree.climb`, and uses up the patience.
    """
    counts, climb, rounds = tree.counts, tree.climb, tree.counts[ROUNDS]
    missing, allowed = -climb[_SURPLUS], worth_of_drops(node)
    climb[_PACE] += (1.0 if rounds == 1 else 0.4) * (gain - climb[_PACE])
    # The more is missing, the larger the subtree that a higher bound would shrink.
    if rounds < 200 and climb[_PACE] * min(np.exp(0.3 * missing), 30.0) > 1:
        return True
    if counts[PATIENCE]:
        counts[PATIENCE] -= gain < 0.002 * (allowed - missing) + 0.001
        return True
    dropped = 0.0
    for place in range(tree.working.size[0]):
        dropped += node.shares[place] * price_of(node, tree.working, place)
    about_to_close = 7 * gain > missing or dropped > allowed
    return bool(rounds < 2 or (about_to_close and rounds < 10))


@inner
def _note_lead(node: Node, lead: Floats, size: int) -> None:
    """Copy the node's shares into `lead`, if they are nearer to 0 and 1 than those that it holds.

    Such a node is near a good portfolio, so the search starts from it. The score is the sum of
    their squares.
    """
    wholeness = 0.0
    for place in range(size):
        wholeness += node.shares[place] ** 2 + (node.state[place] == State.DROPPED)
    if wholeness > lead[-1]:
        lead[-1] = wholeness
        for place in range(size):
            lead[place] = node.shares[place] + (node.state[place] == State.DROPPED)


@entry(_EXAMPLE, 0, 0)
def branch(tree: Tree, place: int, opposite: int) -> None:
    """Replace the top node by its open children. That which drops the row is explored first.

    If the row is a half, that child keeps the `opposite` one, which is otherwise OUTSIDE.
    """
    counts, top = tree.counts, tree.counts[TOP]
    node, above = node_at(tree.stack, top), node_at(tree.stack, top + 1)
    counts[TOP] += split(tree.working, node, above, place, tree.tape, tree.walk.archive) - 1
    if opposite != OUTSIDE:
        above.state[opposite] = State.KEPT.value
    counts[ROUNDS], counts[PATIENCE] = 0, 0
    counts[NODES] += 2


@inner
def _usual_choice(tree: Tree, node: Node) -> tuple[int, int]:
    """What to `branch` on: the first coarse split that is left, or else a scenario."""
    for pair in tree.coarse:
        if node.state[pair[0]] == State.ASLEEP and node.state[pair[1]] == State.ASLEEP:
            return pair[1], pair[0]
    return fractional_place(node, tree.working), OUTSIDE


@inner
def _prune(tree: Tree, node: Node) -> None:
    """Record the top node as a leaf, and pop it."""
    tape_leaf(tree.tape, tree.walk.archive, node)
    tree.counts[TOP], tree.counts[ROUNDS], tree.counts[PATIENCE] = tree.counts[TOP] - 1, 0, 0


@entry(_EXAMPLE, _EXAMPLE.walk.members, _EXAMPLE.walk.rows, _EXAMPLE.walk.multipliers)
def add_conflict(tree: Tree, members: Places, rows: Indices, multipliers: Floats) -> Verdict:
    """Give the pool and the top node a verified conflict, by its rows. `members` is as long."""
    node = node_at(tree.stack, tree.counts[TOP])
    members = members[: scenarios_of(tree.working, tree.walk, rows, members)]
    slot = file_conflict(tree.walk.archive, rows, multipliers)
    remember(tree.pool, members, slot)
    verdict = activate(node, tree.working, members, slot)
    if verdict == Verdict.PRUNED:
        _prune(tree, node)
    return verdict


@entry(EXAMPLE, _EXAMPLE, 0)
def explore(problem: LevelProblem, tree: Tree, work: int) -> Verdict:
    """Tighten, prune and branch the open nodes, until about this much more work is done.

    It returns early with whatever only the caller can deal with. After REACHES_LEVEL the portfolio
    is in `tree.walk.witness`.
    """
    counts, end = tree.counts, tree.tableau.shape[WORK] + work
    while counts[TOP] >= counts[BOTTOM]:
        if tree.tableau.shape[WORK] >= end or tree.tableau.stop[0] or is_full(tree.tape):
            return Verdict.PAUSED
        pooled = tree.pool.slots[: tree.pool.counts[0]]
        if counts[TOP] + 1 == len(tree.stack.left) or not make_room(
            tree.walk.archive, pooled, tree.stack, counts[BOTTOM], counts[TOP]
        ):
            return Verdict.OUT_OF_ROOM
        node = node_at(tree.stack, counts[TOP])
        verdict = _tighten(problem, tree, node)
        if verdict == Verdict.PRUNED:
            _prune(tree, node)
        elif verdict == Verdict.BRANCH:
            place, opposite = _usual_choice(tree, node)
            if place == OUTSIDE:
                return Verdict.STUCK
            _note_lead(node, tree.lead, tree.working.size[0])
            branch(tree, place, opposite)
        elif verdict == Verdict.TOO_MANY_HELD:
            wake(tree.working, node)
            counts[ROUNDS] = 0
        elif verdict == Verdict.HOLDING_TOO_SMALL:
            row = most_undersized(problem.layout, tree.walk.witness.slacks)
            branch(tree, tree.working.places[row], OUTSIDE)
        elif verdict == Verdict.REACHES_LEVEL:
            return Verdict.REACHES_LEVEL
    return Verdict.REFUTED
