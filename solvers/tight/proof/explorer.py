"""One tree's memory, and what goes in and out of it: subtrees, levels and conflicts."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices
from solvers.tight.lanes import LANES
from solvers.tight.proof import tree as trees
from solvers.tight.proof.core import MOST_PLACES, OUTSIDE, include_all
from solvers.tight.proof.packing import CONTRADICTION, DROPPED, FREE, IGNORED, KEPT
from solvers.tight.proof.question import Question, refutes
from solvers.tight.proof.tableau import WORK
from solvers.tight.proof.tree import BOTTOM, NODES, PATIENCE, ROUNDS, TOP
from solvers.tight.proof.walk import CONFLICTS

_DEEPEST_STACK = 128


class Subtree(NamedTuple):
    """All that another thread or machine needs to take over a part of the proof."""

    dropped: Indices
    kept: Indices


class Explorer:
    """All its memory is set aside at the start. One thread at a time may use it."""

    def __init__(self, question: Question, core: Indices, seed: int, stop: Indices) -> None:
        rows, corners = question.gains.shape
        room = max(4096, 2 * len(core) + 4 * corners)
        capacity = min(-(-min(rows, room) // LANES) * LANES, MOST_PLACES)
        depth = min(int(question.budget) + 3, _DEEPEST_STACK)
        self._tree = trees.new_tree(question, capacity, depth, seed, stop)
        self._question = question
        self.include(core)

    @property
    def open_nodes(self) -> int:
        return int(self._tree.counts[TOP] - self._tree.counts[BOTTOM]) + 1

    @property
    def level(self) -> float:
        return self._question.level

    @property
    def work(self) -> int:
        return int(self._tree.tableau.shape[WORK])

    @property
    def counts(self) -> dict[str, int]:
        tree = self._tree
        return {"nodes": int(tree.counts[NODES]), "conflicts": int(tree.walk.counts[CONFLICTS])}

    @property
    def core(self) -> Indices:
        return self._tree.core.rows[: self._tree.core.size[0]]

    @property
    def rival(self) -> Floats:
        """The mixture for which `explore` last returned RIVAL."""
        return self._tree.walk.witness.mixture

    def include(self, rows: Indices) -> bool:
        """Whether there was room for them in the core."""
        include_all(self._question, self._tree.core, rows)
        self._tree.counts[ROUNDS] = 0
        return bool((self._tree.core.places[rows] != OUTSIDE).all())

    def ask(self, question: Question) -> None:
        """Go on at a higher level: what could not hold at the old one cannot at the new."""
        if question is not self._question:
            self._question = question
            self.include(self.core)

    def explore(self, work: int) -> int:
        return trees.explore(self._question, self._tree, work)

    def take(self, subtree: Subtree, patience: int) -> None:
        """Start on a subtree. A decision that finds no room in the core is just not used."""
        tree, stack = self._tree, self._tree.stack
        self.include(np.concatenate(subtree))
        stack.state[0], stack.shares[0], stack.size[0] = FREE, 0, 0
        for rows, state in zip(subtree, (DROPPED, KEPT), strict=True):
            places = tree.core.places[rows]
            stack.state[0, places[places != OUTSIDE]] = state
        stack.left[0] = self._question.budget - tree.core.masses[stack.state[0] == DROPPED].sum()
        tree.counts[[BOTTOM, TOP, PATIENCE]] = 0, 0, patience

    def give(self) -> Subtree:
        """Hand over the open node nearest the root, which is likely the largest."""
        self._tree.counts[BOTTOM] += 1
        return self._subtree(self._tree.counts[BOTTOM] - 1)

    def at_hand(self) -> Subtree:
        return self._subtree(self._tree.counts[TOP])

    def shares(self) -> Floats:
        """By row: how far the node at hand drops it."""
        stack, top, size = self._tree.stack, self._tree.counts[TOP], len(self.core)
        shares = np.zeros(len(self._question.masses))
        shares[self.core] = stack.shares[top, :size] + (stack.state[top, :size] == DROPPED)
        return shares

    def take_lead(self) -> Floats | None:
        """The same for the most promising node since the last call, if there was any."""
        lead = self._tree.lead
        if not lead[-1]:
            return None
        shares, lead[-1] = np.zeros(len(self._question.masses)), 0.0
        shares[self.core] = lead[: len(self.core)]
        return shares

    def add_conflict(self, multipliers: Floats) -> bool:
        """Whether these multipliers, by row, pass the check and are news to the node at hand."""
        tree, rows = self._tree, np.flatnonzero(multipliers > 1e-13)
        verified = refutes(self._question, rows, multipliers[rows], tree.walk.total)
        if not verified or not self.include(rows):
            return False
        members = tree.core.places[rows].astype(np.uint16)
        outcome = trees.add_conflict(
            tree.stack, tree.counts[TOP], tree.ascent, tree.core, tree.pool, members
        )
        tree.counts[TOP] -= outcome == CONTRADICTION
        return outcome != IGNORED

    def branch(self) -> bool:
        """On the highest share, if there is any."""
        tree = self._tree
        shares = tree.stack.shares[tree.counts[TOP]]
        if shares.max() > 0:
            trees.branch(tree.counts, tree.stack, tree.core, int(shares.argmax()))
            return True
        return False

    def _subtree(self, depth: int) -> Subtree:
        state = self._tree.stack.state[depth, : len(self.core)]
        return Subtree(self.core[state == DROPPED], self.core[state == KEPT])
