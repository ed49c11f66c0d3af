"""The tree of a proof by boxes, cut into batches of leaves that share their open rows.

The nodes come parent first. A leaf is 0. The node i + 1 halves its box along axis i, and has first
the subtree of the lower half. Every number here is a short binary fraction, and so is exact.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.file import require
from solvers.certificate.tables import Floats

_SMALLEST_HALF = 2.0**-20


class Boxes(NamedTuple):
    """Each is (count, d)."""

    middles: Floats
    halves: Floats


class BoxTree:
    """A subtree is known by its first node.

    Attributes:
        leaves_before: How many leaves precede each node. A last entry counts them all.
    """

    def __init__(self, cuts: NDArray[Any]) -> None:
        self.cuts = cuts
        self.leaves_before = np.zeros(len(cuts) + 1, dtype=np.int64)
        np.cumsum(cuts == 0, out=self.leaves_before[1:])
        # How many subtrees are still to come, before each node.
        pending = np.arange(1, len(cuts) + 2) - 2 * self.leaves_before
        require(pending[-1] <= 0, "the tree ends before it covers every case.")
        require((pending[:-1] > 0).all(), "the tree goes on after it ends.")
        require(pending.max() < 2**15, "the tree is too deep.")
        # A node's upper half is the next node before which as many are pending.
        order = np.argsort(pending[:-1].astype(np.int16), kind="stable")
        self.upper = np.zeros(len(cuts), dtype=np.int64)
        self.upper[order[:-1]] = order[1:]

    def halved(self, nodes: NDArray[np.int64], boxes: Boxes) -> tuple[NDArray[np.int64], Boxes]:
        """All lower halves of these inner nodes, and then all upper halves."""
        along = self.cuts[nodes, None] == np.arange(1, boxes.halves.shape[1] + 1)
        steps = boxes.halves * along / 2
        halves = boxes.halves - steps
        require(halves.min(initial=1) >= _SMALLEST_HALF, "a box is halved too often.")
        middles = np.concatenate([boxes.middles - steps, boxes.middles + steps])
        return np.append(nodes + 1, self.upper[nodes]), Boxes(middles, np.tile(halves, (2, 1)))

    def boxes_of(self, first: int, end: int, box: Boxes) -> Boxes:
        """The box of each node from `first` up to `end`, given that of `first`."""
        every = Boxes(*np.empty((2, end - first, box.halves.shape[1])))
        nodes = np.array([first])
        while len(nodes):
            every.middles[nodes - first], every.halves[nodes - first] = box
            inner = self.cuts[nodes] > 0
            nodes, box = self.halved(nodes[inner], Boxes(box.middles[inner], box.halves[inner]))
        return every
