"""Checking a proof by conflicts, in groups or not. Only integers decide."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.corners import Corners
from solvers.certificate.file import Arrays, CertificateError, require
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.memory import CACHED_SLACKS, CELLS_AT_ONCE, MOST_MEMBERS_IN_A_LEAF
from solvers.certificate.widening import WidenedRows

Indices = NDArray[np.int64]
States = NDArray[np.int8]

_FREE, _DROPPED, _KEPT = range(3)
_BITS = 30  # of a rounded slack, and of a conflict's multipliers together: sums fit 64 bits


class _Leaf(NamedTuple):
    """Its `states` are by row, and are valid until the next leaf is asked for."""

    group: int  # from 1
    states: States
    mass_left: int  # that may still be dropped


def check_conflicts(widened: WidenedRows) -> None:
    problem, corners = widened.problem, Corners(widened)
    arrays = problem.arrays
    require(len(arrays["row_scales"]) == corners.rows, "row_scales has the wrong length.")
    sizes = arrays["conflict_sizes"].astype(np.int64)
    starts = np.cumsum(sizes) - sizes
    _check_multipliers(problem, corners, sizes, starts)
    _check_packings(problem, corners, sizes, starts)


def _check_multipliers(
    problem: IntegerProblem, corners: Corners, sizes: Indices, starts: Indices
) -> None:
    """Rows are a conflict if a combination of their slacks is negative at every corner.

    No convex combination of corners then keeps them all. Any non-negative multipliers are sound,
    so the floating point that finds them cannot make the verdict wrong.
    """
    arrays, slacks = problem.arrays, lru_cache(CACHED_SLACKS // corners.count)(corners.slacks)
    rounded, magnitudes = _rounded_up(problem, corners)
    for size in np.unique(sizes):
        alike, step = np.flatnonzero(sizes == size), CELLS_AT_ONCE // (size * corners.count) + 1
        for first in range(0, len(alike), step):
            problem.deadline.check()
            conflicts = alike[first : first + step]
            at = starts[conflicts, None] + np.arange(size)
            rows = arrays["members"][at]
            multipliers = arrays["multipliers"][at].astype(np.float64) * arrays["row_scales"][rows]
            with np.errstate(all="ignore"):
                shares = multipliers * magnitudes[rows]
                shares = np.nan_to_num(shares / shares.sum(axis=1, keepdims=True)).clip(0, 1)
            totals = np.einsum("cr,cra->ca", (shares * 2**_BITS).astype(np.int64), rounded[rows])
            # What the rounded slacks cannot show, the exact ones still may.
            for doubtful in np.flatnonzero(totals.max(axis=1) >= 0):
                total = np.zeros(corners.count, dtype=object)
                for own, row in zip(multipliers[doubtful], rows[doubtful], strict=True):
                    problem.deadline.check()
                    total += int(Fraction(own) * 2**1074) * slacks(int(row))
                require(
                    total.max() < 0,
                    f"conflict {conflicts[doubtful]} is not shown to be one: its combination "
                    f"is not negative at corner {total.argmax()}.",
                )


def _rounded_up(problem: IntegerProblem, corners: Corners) -> tuple[Indices, NDArray[np.float64]]:
    """The slacks of the rows in use, in small integers; and about how large each row was."""
    used = np.zeros(corners.rows, dtype=bool)
    used[problem.arrays["members"]] = True
    rounded, magnitudes = np.zeros((len(used), corners.count), np.int64), np.zeros(len(used))
    for row in np.flatnonzero(used):
        problem.deadline.check()
        slacks = corners.slacks(int(row))
        largest = np.abs(slacks).max() or 1
        rounded[row] = -(-slacks * 2**_BITS // largest)
        magnitudes[row] = min(largest, problem.one**2 << 900) / problem.one**2
    return rounded, magnitudes


def _check_packings(
    problem: IntegerProblem, corners: Corners, sizes: Indices, starts: Indices
) -> None:
    """A row's load is the weight of a leaf's conflicts that hold it.

    A portfolio drops a row of each conflict, so the loads of its dropped rows add up to
    the weight of all. They cannot, if that is more than the most which the leaf allows.
    """
    arrays, end, (groups, allowances) = problem.arrays, 0, _groups(problem)
    for number, leaf in enumerate(_leaves(problem, corners, groups, allowances)):
        start, end = end, end + int(arrays["leaf_sizes"][number])
        conflicts, unit = arrays["packed"][start:end], int(arrays["leaf_units"][number])
        weights, counts = arrays["packed_weights"][start:end].astype(np.int64), sizes[conflicts]
        require(
            counts.sum() <= MOST_MEMBERS_IN_A_LEAF, f"leaf {number} is above the limit in size."
        )
        at = np.repeat(starts[conflicts] - np.cumsum(counts) + counts, counts)
        rows, loads = _loads(arrays["members"][at + np.arange(len(at))], np.repeat(weights, counts))

        count = np.searchsorted(rows, problem.scenarios)
        require(
            (groups[rows[:count]] == leaf.group).all(),
            f"leaf {number} uses a scenario of another group.",
        )
        most = _most_on_scenarios(problem, leaf, rows[:count], loads[:count], unit)
        if corners.sides:
            first, of_sides = corners.first_side, rows >= corners.first_side
            on_sides = np.zeros(corners.rows - first, dtype=np.int64)
            on_sides[rows[of_sides] - first] = loads[of_sides]
            most += _most_on_holdings(arrays, len(corners.sides), leaf.states[first:], on_sides)
        require(
            int(weights.sum()) > most, f"the packing of leaf {number} does not rule that leaf out."
        )


def _groups(problem: IntegerProblem) -> tuple[NDArray[Any], list[int]]:
    """Each scenario's group, and the mass that each group may drop.

    A portfolio that exceeds every allowance drops one more in each group, and so more than a tail.
    """
    if "groups" not in problem.arrays:
        return np.ones(problem.scenarios, dtype=np.int8), [problem.tail_mass]
    allowances = problem.arrays["allowances"].tolist()
    is_enough = sum(allowances) + len(allowances) > problem.tail_mass
    require(is_enough, "the groups' allowances do not add up to the tail.")
    return problem.arrays["groups"], allowances


def _loads(members: NDArray[Any], weights: Indices) -> tuple[Indices, Indices]:
    """The rows among these, in order, and the sum of each one's weights, which is under 2^40."""
    members = members.astype(np.int64)
    if members.max(initial=0) < 8 * len(members):
        loads = np.bincount(members, weights)
        return np.flatnonzero(loads), loads[loads > 0].astype(np.int64)
    rows, places = np.unique(members, return_inverse=True)
    return rows, np.bincount(places, weights).astype(np.int64)


def _most_on_scenarios(
    problem: IntegerProblem, leaf: _Leaf, rows: Indices, loads: Indices, unit: int
) -> float:
    """Bound the load of the dropped scenarios: `unit` for each mass unit left, plus any excess."""
    if (left := leaf.mass_left) < 0:
        return -math.inf
    masses, states = problem.masses[rows], leaf.states[rows]
    mass_unit = int(problem.arrays["mass_unit"])
    free = (states == _FREE) & (masses <= left)
    excess = (loads[free] - unit * masses[free] // mass_unit).clip(0)
    return int(loads[states == _DROPPED].sum() + excess.sum()) + int(unit * left // mass_unit)


def _most_on_holdings(arrays: Arrays, sides: int, states: States, loads: Indices) -> float:
    """To hold a side is to drop its first row. Its second, the size, binds only if it is held."""
    held, free = states[:sides] == _DROPPED, states[:sides] == _FREE
    if (left := min([sides, *arrays["max_assets"].tolist()]) - int(held.sum())) < 0:
        return -math.inf
    first, second = loads[:sides], loads[sides:].reshape(-1, sides)
    return int(first[held].sum() + np.sort(first[free])[::-1][:left].sum() + second[:, ~held].sum())


def _leaves(
    problem: IntegerProblem, corners: Corners, groups: NDArray[Any], allowances: list[int]
) -> Iterator[_Leaf]:
    """Walk the groups' trees in turn, and check that each covers every case.

    The nodes come parent first. A leaf is 0. The node j + 1 has first the subtree that drops
    row j and then the one that keeps it; -(j + 1) has them the other way round.
    """
    arrays, first = problem.arrays, corners.first_side
    tree, states = arrays["tree"], np.full(corners.rows, _FREE, dtype=np.int8)
    require(np.count_nonzero(tree == 0) == len(arrays["leaf_sizes"]), "leaves and packings differ.")
    group, dropped = 1, 0
    path: list[tuple[int, int]] = []  # rows, and the state that each takes next

    def decide(row: int, state: int) -> None:
        nonlocal dropped
        if row < problem.scenarios:
            change = (state == _DROPPED) - (int(states[row]) == _DROPPED)
            dropped += change * int(problem.masses[row])
        states[row] = state

    for number, node in enumerate(map(int, tree)):
        problem.deadline.check()
        if node:
            row = abs(node) - 1
            is_a_side = first <= row < first + len(corners.sides)
            require(row < problem.scenarios or is_a_side, f"node {number} drops a constraint.")
            require(is_a_side or groups[row] == group, f"node {number} is about another group.")
            require(states[row] == _FREE, f"node {number} decides a row once more.")
            decide(row, _DROPPED if node > 0 else _KEPT)
            path.append((row, _KEPT if node > 0 else _DROPPED))
            continue
        yield _Leaf(group, states, allowances[group - 1] - dropped)
        while path and path[-1][1] == _FREE:
            decide(*path.pop())
        if path:
            decide(*path[-1])
            path[-1] = path[-1][0], _FREE
        elif group == len(allowances):
            require(number == len(tree) - 1, f"the tree goes on after it ends at node {number}.")
            return
        else:
            group += 1
    raise CertificateError("the tree ends before it covers every case.")
