"""The Python side of one tree: its memory, and the subtrees and conflicts that go in and out."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts import tree as trees
from solvers.tight.conflicts.branching import last_resort_place
from solvers.tight.conflicts.level_problem import LevelProblem, refutes
from solvers.tight.conflicts.node import State
from solvers.tight.conflicts.recorder import TAPED, cut_off
from solvers.tight.conflicts.separation import CONFLICTS
from solvers.tight.conflicts.tableau import WORK
from solvers.tight.conflicts.tree import BOTTOM, NODES, PATIENCE, ROUNDS, TOP
from solvers.tight.conflicts.working_set import MOST_PLACES, OUTSIDE, include_all
from solvers.tight.kernels.simd import LANES, Singles
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.layout import HOLDINGS
from solvers.tight.schedule.messages import Explored

_DEEPEST_STACK = 128


class Decisions(NamedTuple):
    """A subtree, as the rows decided on the way to it. Any worker can start from this alone."""

    dropped: Indices
    kept: Indices


class Explorer:
    """All its memory is set aside at the start. One thread at a time may use it."""

    def __init__(
        self,
        problem: LevelProblem,
        first_rows: Indices,
        seed: int,
        stop: Indices,
        recording: bool = False,
        conflicts_taped: int = 0,
    ) -> None:
        rows, corners = problem.gains.shape
        holdings = problem.layout.holdings.numbers
        room = max(4096, 2 * len(first_rows) + 4 * corners) + len(holdings)
        room = min(rows, room) + problem.layout.cuts.size
        capacity = min(-(-room // LANES) * LANES, MOST_PLACES)
        self._tree = trees.new_tree(problem, capacity, _DEEPEST_STACK, seed, stop, recording)
        self._tree.walk.archive.counts[TAPED] = conflicts_taped
        self._problem, self._unplaced = problem, Decisions(first_rows[:0], first_rows[:0])
        self._asleep: list[int] = []  # places
        self.include(np.append(holdings, first_rows))

    @property
    def level(self) -> float:
        return self._problem.level

    @property
    def working_rows(self) -> Indices:
        return self._tree.working.rows[: self._tree.working.size[0]]

    @property
    def witness(self) -> Floats:
        """The mixture of corners for which `explore` last returned REACHES_LEVEL."""
        return self._tree.walk.witness.mixture

    @property
    def work(self) -> int:
        """Since the last report."""
        return int(self._tree.tableau.shape[WORK])

    @property
    def conflicts_taped(self) -> int:
        """One author's conflicts are numbered through, so its next explorer starts from this."""
        return int(self._tree.walk.archive.counts[TAPED])

    def include(self, rows: Indices) -> bool:
        """Add these rows to the working set. Returns whether there was room for all."""
        include_all(self._problem, self._tree.working, rows)
        self._tree.counts[ROUNDS] = 0
        return bool((self._tree.working.places[rows] != OUTSIDE).all())

    def tighten(self, problem: LevelProblem) -> None:
        """Go on at a higher level, or with more cuts: what could not hold before cannot now."""
        self._problem = problem
        self.include(self.working_rows)

    def explore(self, work: int) -> Verdict:
        return trees.explore(self._problem, self._tree, work)

    def take(self, subtree: Decisions, patience: int) -> None:
        """Start on a subtree. A decision that finds no place is only passed on."""
        tree, stack, problem = self._tree, self._tree.stack, self._problem
        self.include(np.concatenate(subtree))
        stack.state[0], stack.shares[0], stack.size[0] = State.FREE.value, 0, 0
        stack.state[0, tree.working.layout.holdings.part] = State.ASLEEP.value
        stack.state[0, self._asleep] = State.ASLEEP.value
        places = [tree.working.scenario_places[problem.drops.owners[rows]] for rows in subtree]
        for own, state in zip(places, (State.DROPPED.value, State.KEPT.value), strict=True):
            stack.state[0, own[own != OUTSIDE]] = state
        self._unplaced = Decisions(
            *(r[own == OUTSIDE] for r, own in zip(subtree, places, strict=True))
        )
        dropped, allowances = stack.state[0] == State.DROPPED.value, problem.drops.allowances
        paid = np.bincount(
            tree.working.blocks[dropped], tree.working.masses[dropped], len(allowances)
        )
        stack.left[0], stack.prices[0, :HOLDINGS], stack.prices[0, HOLDINGS:] = (
            allowances - paid,
            1,
            0,
        )
        tree.counts[[BOTTOM, TOP, PATIENCE]] = 0, 0, patience

    def put_to_sleep(self, halves: list[int]) -> None:
        """These rows, in all nodes that are open or yet to be taken."""
        self._asleep += (places := self._tree.working.places[halves].tolist())
        self._tree.stack.state[:, places] = State.ASLEEP.value

    def split(self, first: int, second: int) -> None:
        """The node at hand, into a child for each of these two halves' rows."""
        trees.branch(self._tree, *self._tree.working.places[[second, first]])

    def split_first(self, pairs: list[list[int]]) -> None:
        """Likewise and in this order, wherever a node would otherwise branch on a scenario."""
        rows = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        self._tree = self._tree._replace(coarse=self._tree.working.places[rows])

    @property
    def kept(self) -> Indices:
        """The rows that the node at hand keeps."""
        rows, states = self.working_rows, self._tree.stack.state[self._tree.counts[TOP]]
        return np.asarray(rows[states[: len(rows)] == State.KEPT.value])

    def retain(self, count: int) -> None:
        """Others have taken over all open nodes but this many of the deepest."""
        self._tree.counts[BOTTOM] = self._tree.counts[TOP] - count + 1

    def open_nodes(self) -> list[Decisions]:
        """From the root down to the node at hand."""
        counts, rows, (dropped, kept) = self._tree.counts, self.working_rows, self._unplaced
        return [
            Decisions(
                np.concatenate((dropped, rows[state == State.DROPPED.value])),
                np.concatenate((kept, rows[state == State.KEPT.value])),
            )
            for state in self._tree.stack.state[counts[BOTTOM] : counts[TOP] + 1, : len(rows)]
        ]

    def report(self, certificate_rows: Indices) -> Explored:
        """On all since the last call."""
        tree, work = self._tree, self.work
        counts = Counter(nodes=int(tree.counts[NODES]), conflicts=int(tree.walk.counts[CONFLICTS]))
        tree.tableau.shape[WORK] = tree.counts[NODES] = tree.walk.counts[CONFLICTS] = 0
        return Explored(self.open_nodes(), cut_off(tree.tape, certificate_rows), work, counts)

    def shares(self) -> Floats:
        """By row: its share at the node at hand, or one if it is dropped or asleep there."""
        stack, top, size = self._tree.stack, self._tree.counts[TOP], len(self.working_rows)
        is_out = np.isin(stack.state[top, :size], (State.DROPPED.value, State.ASLEEP.value))
        return self._by_row(stack.shares[top, :size] + is_out)

    def take_lead(self) -> Floats | None:
        """The `shares` of the most promising node since the last call, if there was any."""
        lead = self._tree.lead
        if not lead[-1]:
            return None
        lead[-1] = 0.0
        return self._by_row(lead[: len(self.working_rows)])

    def _by_row(self, by_place: Floats | Singles) -> Floats:
        """Each row gets the value of its scenario, or zero."""
        places = self._tree.working.scenario_places[self._problem.drops.owners]
        return np.asarray(np.append(by_place, 0.0)[places])

    def add_conflict(self, multipliers: Floats) -> bool:
        """Whether these multipliers, by row, pass the check and are news to the node at hand."""
        tree, rows = self._tree, np.flatnonzero(multipliers > 1e-13)
        exact = multipliers[rows]
        # Single precision, where it will do, keeps a certificate small.
        for own in (np.minimum(exact, 1e38).astype(np.float32).astype(float), exact):
            if refutes(self._problem, rows, own, tree.walk.total) and self.include(rows):
                members = np.zeros(len(rows), np.uint16)
                return trees.add_conflict(tree, members, rows, own) != Verdict.NOTHING_NEW
        return False

    def branch(self, positions: Floats | None = None) -> bool:
        """Split a stuck node, if any row is left. `positions` are a portfolio's, by side."""
        tree, top = self._tree, self._tree.counts[TOP]
        states, shares = tree.stack.state[top], tree.stack.shares[top]
        if (place := last_resort_place(tree.working, states, shares, positions)) != OUTSIDE:
            trees.branch(tree, place, OUTSIDE)
        return place != OUTSIDE
