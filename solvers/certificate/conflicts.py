"""Checking a proof by conflicts, in groups or not. Only integers decide."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.corners import Corners
from solvers.certificate.file import Arrays, CertificateError, require
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.memory import CACHED_SLACKS, CELLS_AT_ONCE, MOST_MEMBERS_IN_A_LEAF
from solvers.certificate.tables import Floats, Indices
from solvers.certificate.widening import WidenedRows

States = NDArray[np.int8]

_FREE, _DROPPED, _KEPT = range(3)
_BITS = 30  # of a rounded slack, and of a conflict's multipliers together: sums fit 64 bits


class _Leaf(NamedTuple):
    """Valid until the next leaf is asked for."""

    group: int  # from 1
    states: States  # by row
    masses_left: list[int]  # by VaR: what may still be dropped


class _Scenarios:
    """The scenarios of all VaRs. Each is known by its first row, which stands for all its rows.

    Attributes:
        leaders: By row: the one that stands for it.
        masses, groups: By row of a VaR. The group is -1 where every group may use it.
        tails: By group, the mass that each VaR may drop.
    """

    def __init__(self, problem: IntegerProblem, corners: Corners) -> None:
        self.starts = corners.starts
        self.leaders, self.risks = np.arange(corners.rows), list(problem.vars.values())
        self.have_several_rows = any(risk.first_rows is not None for risk in self.risks)
        self.masses = np.zeros(corners.first_length, dtype=np.int64)
        self.groups = np.full(corners.first_length, -1)
        self.tails = [[risk.tail_mass for risk in self.risks]]
        for risk, start in zip(self.risks, self.starts[:-1], strict=True):
            own = slice(start, start + risk.rows)
            scenarios = risk.scenarios_of(np.arange(risk.rows))
            self.masses[own] = risk.masses[scenarios]
            if risk.first_rows is not None:
                self.leaders[own] = start + risk.first_rows[scenarios]
        if "split" in problem.arrays:
            self._split(problem)

    def _split(self, problem: IntegerProblem) -> None:
        """To exceed every allowance is to drop one more in each group, and so more than a tail."""
        arrays, split = problem.arrays, int(problem.arrays["split"])
        require(split in problem.vars, "split is no VaR measure.")
        at, risk = list(problem.vars).index(split), problem.vars[split]
        require(len(arrays["groups"]) == risk.scenarios, "groups has the wrong length.")
        allowances, (tails,) = arrays["allowances"].tolist(), self.tails
        is_enough = sum(allowances) + len(allowances) > risk.tail_mass
        require(is_enough, "the groups' allowances do not add up to the tail.")
        scenarios = risk.scenarios_of(np.arange(risk.rows))
        self.groups[self.starts[at] : self.starts[at + 1]] = arrays["groups"][scenarios]
        self.tails = [[*tails[:at], allowance, *tails[at + 1 :]] for allowance in allowances]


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
    places, rounded, magnitudes = _rounded_up(problem, corners)
    for size in np.unique(sizes):
        alike, step = np.flatnonzero(sizes == size), CELLS_AT_ONCE // (size * corners.count) + 1
        for first in range(0, len(alike), step):
            problem.deadline.check()
            conflicts = alike[first : first + step]
            at = starts[conflicts, None] + np.arange(size)
            rows = arrays["members"][at]
            used = places[rows]
            multipliers = arrays["multipliers"][at].astype(np.float64) * arrays["row_scales"][rows]
            with np.errstate(all="ignore"):
                shares = multipliers * magnitudes[used]
                shares = np.nan_to_num(shares / shares.sum(axis=1, keepdims=True)).clip(0, 1)
            totals = np.einsum("cr,cra->ca", (shares * 2**_BITS).astype(np.int64), rounded[used])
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


def _rounded_up(problem: IntegerProblem, corners: Corners) -> tuple[Indices, Indices, Floats]:
    """Each row's place among those in use; their slacks, in small integers; and about how large
    each was.
    """
    is_used = np.zeros(corners.rows, dtype=bool)
    is_used[problem.arrays["members"]] = True
    used = np.flatnonzero(is_used)
    rounded, magnitudes = np.zeros((len(used), corners.count), np.int64), np.zeros(len(used))
    for place, row in enumerate(used):
        problem.deadline.check()
        slacks = corners.slacks(int(row))
        largest = np.abs(slacks).max() or 1
        rounded[place] = -(-slacks * 2**_BITS // largest)
        magnitudes[place] = min(largest, problem.one**2 << 900) / problem.one**2
    return np.cumsum(is_used) - 1, rounded, magnitudes


def _check_packings(
    problem: IntegerProblem, corners: Corners, sizes: Indices, starts: Indices
) -> None:
    """The load of a scenario, or of a holding's row, is the weight of the conflicts that hold it.

    A portfolio drops a row of each of a leaf's conflicts, so the loads of what it drops add up to
    the weight of all. They cannot, if that is more than the most which the leaf allows.
    """
    arrays, end, scenarios = problem.arrays, 0, _Scenarios(problem, corners)
    holdings = slice(corners.first_side, corners.first_selection)
    edges = np.array([*scenarios.starts, holdings.start, holdings.stop])
    for number, leaf in enumerate(_leaves(problem, corners, scenarios)):
        start, end = end, end + int(arrays["leaf_sizes"][number])
        conflicts = arrays["packed"][start:end]
        weights, counts = arrays["packed_weights"][start:end].astype(np.int64), sizes[conflicts]
        require(
            counts.sum() <= MOST_MEMBERS_IN_A_LEAF, f"leaf {number} is above the limit in size."
        )
        at = np.repeat(starts[conflicts] - np.cumsum(counts) + counts, counts)
        members, borne = arrays["members"][at + np.arange(len(at))], np.repeat(weights, counts)
        if scenarios.have_several_rows:  # a conflict loads a scenario once
            pairs = np.repeat(np.arange(len(counts)) * corners.rows, counts)
            pairs, once = np.unique(pairs + scenarios.leaders[members], return_index=True)
            members, borne = pairs % corners.rows, borne[once]
        rows, loads = _loads(members, borne)

        *firsts, first_side, end_of_sides = rows.searchsorted(edges).tolist()
        if "split" in arrays:
            groups = scenarios.groups[rows[: firsts[-1]]]
            is_own = (groups == leaf.group) | (groups < 0)
            require(is_own.all(), f"leaf {number} uses a scenario of another group.")
        most: float = 0
        for risk, left, own in zip(
            scenarios.risks, leaf.masses_left, pairwise(firsts), strict=True
        ):
            own_rows = rows[slice(*own)]
            masses = None if risk.probabilities is None else scenarios.masses[own_rows]
            most += _most_on_scenarios(leaf.states[own_rows], loads[slice(*own)], masses, left)
        if corners.sides:
            on_sides = np.zeros(holdings.stop - holdings.start, dtype=np.int64)
            sides = slice(first_side, end_of_sides)
            on_sides[rows[sides] - holdings.start] = loads[sides]
            most += _most_on_holdings(arrays, len(corners.sides), leaf.states[holdings], on_sides)
        if corners.halves:  # each holds only where the tree has put it in force
            most += int(loads[(rows >= corners.first_half) & (leaf.states[rows] != _KEPT)].sum())
        require(
            int(weights.sum()) > most, f"the packing of leaf {number} does not rule that leaf out."
        )


def _loads(members: NDArray[Any], weights: Indices) -> tuple[Indices, Indices]:
    """The rows among these, in order, and the sum of each one's weights, which is under 2^40."""
    members = members.astype(np.int64)
    if members.max(initial=0) < 8 * len(members):
        loads = np.bincount(members, weights)
        return np.flatnonzero(loads), loads[loads > 0].astype(np.int64)
    rows, places = np.unique(members, return_inverse=True)
    return rows, np.bincount(places, weights).astype(np.int64)


def _most_on_scenarios(states: States, loads: Indices, masses: Indices | None, left: int) -> float:
    """The load of the dropped ones, and the most that free ones of mass `left` can bear.

    That is a knapsack, whose last scenario may count in part. Without masses, each has 1.
    """
    if left < 0:
        return -math.inf
    most, is_free = int(loads[states == _DROPPED].sum()), states == _FREE
    if masses is None:
        return most + int(np.sort(loads[is_free])[::-1][:left].sum())
    most += int(loads[is_free & (masses == 0)].sum())
    fits = is_free & (masses > 0) & (masses <= left)
    pairs = zip(loads[fits].tolist(), masses[fits].tolist(), strict=True)
    # Masses are at most 2^40, so these keys tell any two different ratios apart.
    for load, mass in sorted(pairs, key=lambda own: (own[0] << 81) // own[1], reverse=True):
        if mass > left:
            return most + int(load * left // mass)
        most, left = most + load, left - mass
    return most


def _most_on_holdings(arrays: Arrays, sides: int, states: States, loads: Indices) -> float:
    """To hold a side is to drop its first row. Its second, the size, binds only if it is held."""
    held, free = states[:sides] == _DROPPED, states[:sides] == _FREE
    if (left := min([sides, *arrays["max_assets"].tolist()]) - int(held.sum())) < 0:
        return -math.inf
    first, second = loads[:sides], loads[sides:].reshape(-1, sides)
    return int(first[held].sum() + np.sort(first[free])[::-1][:left].sum() + second[:, ~held].sum())


def _leaves(problem: IntegerProblem, corners: Corners, scenarios: _Scenarios) -> Iterator[_Leaf]:
    """Walk the groups' trees in turn, and check that each covers every case.

    The nodes come parent first. A leaf is 0. The node j + 1 has first the subtree that drops
    row j, with its scenario, and then the one that keeps it; -(j + 1) has them the other way round.
    To drop a half is to keep the other one at its point.
    """
    arrays, first = problem.arrays, corners.first_side
    tree, states = arrays["tree"], np.full(corners.rows, _FREE, dtype=np.int8)
    require(np.count_nonzero(tree == 0) == len(arrays["leaf_sizes"]), "leaves and packings differ.")
    group, left = 1, list(scenarios.tails[0])
    path: list[tuple[int, int]] = []  # rows, and the state that each takes next
    halves = {half: row for row, half in enumerate(corners.halves, corners.first_half)}
    opposites = {row: halves.get((~asset, point)) for (asset, point), row in halves.items()}

    def decide(row: int, state: int) -> None:
        if row < corners.first_length:
            change = (state == _DROPPED) - (int(states[row]) == _DROPPED)
            left[bisect_right(scenarios.starts, row) - 1] -= change * int(scenarios.masses[row])
        if (opposite := opposites.get(row)) is not None:
            states[opposite] = {_DROPPED: _KEPT, _KEPT: _DROPPED, _FREE: _FREE}[state]
        states[row] = state

    for number, node in enumerate(map(int, tree)):
        problem.deadline.check()
        if node:
            row = int(scenarios.leaders[abs(node) - 1])
            is_a_choice = first <= row < first + len(corners.sides) or row in opposites
            require(row < corners.first_length or is_a_choice, f"node {number} drops a constraint.")
            is_own = is_a_choice or scenarios.groups[row] in (group, -1)
            require(is_own, f"node {number} is about another group.")
            require(states[row] == _FREE, f"node {number} decides a row once more.")
            decide(row, _DROPPED if node > 0 else _KEPT)
            path.append((row, _KEPT if node > 0 else _DROPPED))
            continue
        yield _Leaf(group, states, left)
        while path and path[-1][1] == _FREE:
            decide(*path.pop())
        if path:
            decide(*path[-1])
            path[-1] = path[-1][0], _FREE
        elif group == len(scenarios.tails):
            require(number == len(tree) - 1, f"the tree goes on after it ends at node {number}.")
            return
        else:
            left[:] = scenarios.tails[group]
            group += 1
    raise CertificateError("the tree ends before it covers every case.")
