"""The refutation of one level: which subtrees are still open, and who has them.

A worker's progress counts only when its report is in. So the open subtrees, the incumbent and the
journal always fit together, whoever is lost and whenever they are saved.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvers.model.arrays import Indices
from solvers.tight.incumbent import Incumbent
from solvers.tight.records.journal import Journal, Piece, Position
from solvers.tight.schedule.messages import Assignment, Explored, Subtree

_Placed = tuple[Position, Subtree]


@dataclass
class _Lease:
    """What is left of a subtree that a worker took."""

    position: Position
    open_nodes: Sequence[Subtree]
    given: int = 0
    busy: bool = False

    def placed(self) -> list[_Placed]:
        """The nearer a node is to the root, the later it comes in the tree."""
        numbered = enumerate(self.open_nodes, self.given + 1)
        return [((*self.position, -number), node) for number, node in numbered]

    def give(self, count: int) -> list[_Placed]:
        """Give up the open nodes nearest the root, which are likely the largest."""
        given = self.placed()[:count]
        self.open_nodes, self.given = self.open_nodes[count:], self.given + count
        return given


@dataclass(eq=False)
class Refutation:
    """Shows that no portfolio reaches `level`, which rises whenever the incumbent does."""

    number: int
    kind: str
    incumbent: Incumbent
    at_least: float
    first_rows: Indices
    journal: Journal | None
    work: int = 0
    counts: Counter[str] = field(default_factory=lambda: Counter(nodes=1))
    abandoned: bool = False
    _waiting: list[_Placed] = field(default_factory=list)
    _leases: dict[int, _Lease] = field(default_factory=dict)  # by worker
    _authors: dict[int, int] = field(default_factory=dict)  # likewise

    @property
    def level(self) -> float:
        return max(self.at_least, self.incumbent.threshold)

    @property
    def parts(self) -> int:
        """The subtrees that wait or are with a worker."""
        return len(self._waiting) + len(self._leases)

    @property
    def complete(self) -> bool:
        return not self.parts and not self.abandoned

    def begin(self, subtrees: Sequence[Subtree], piece: Piece | None) -> None:
        if self.journal and piece:
            self.journal.add((), piece)
        self._waiting += reversed([((number,), own) for number, own in enumerate(subtrees)])

    def assign(self, worker: int) -> Assignment | None:
        """None if there is nothing to be had just now."""
        if self.abandoned:
            return None
        subtree = None
        if worker not in self._leases:
            if not self._waiting and not self._take_from_a_resting_worker():
                return None
            position, subtree = self._waiting.pop()
            self._leases[worker] = _Lease(position, [subtree])
        lease, recording = self._leases[worker], self.journal is not None
        lease.busy = True
        retained = len(lease.open_nodes)
        return Assignment(
            self.kind, self.number, self.level, subtree, retained, self.first_rows, recording
        )

    def accept(self, worker: int, explored: Explored, workers: int) -> None:
        """Take in a worker's report.

        If there are fewer open subtrees than `workers`, it gives up some of its nodes for idle
        ones.
        """
        lease, piece = self._leases[worker], explored.piece
        if self.journal and piece:
            author = self._authors.get(worker)
            self._authors[worker] = self.journal.add(lease.position, piece, author)
        self.work += explored.work
        self.counts += explored.counts
        self.abandoned |= explored.undecided
        self.at_least = max(self.at_least, explored.least_level)
        lease.open_nodes, lease.busy = explored.open_nodes, False
        if explored.out_of_room or not lease.open_nodes:
            self.release(worker)
        elif (wanted := min(workers - self.parts, len(lease.open_nodes) - 1)) > 0:
            self._waiting += lease.give(wanted)

    def release(self, worker: int) -> None:
        """What it had open at its last report is for anyone to take."""
        if lease := self._leases.pop(worker, None):
            self._waiting += lease.placed()

    def saved(self) -> dict[str, Any]:
        held = [placed for lease in self._leases.values() for placed in lease.placed()]
        return {
            "number": self.number,
            "at_least": self.at_least,
            "open": [
                [position, *(array.tolist() for array in subtree)]
                for position, subtree in (*self._waiting, *held)
            ],
            "work": self.work,
            "counts": dict(self.counts),
            "abandoned": self.abandoned,
        }

    def restore(self, saved: dict[str, Any], dtypes: Sequence[type]) -> None:
        """`dtypes` are those of a subtree's arrays."""
        for position, *arrays in saved["open"]:
            self._waiting.append((tuple(position), tuple(map(np.array, arrays, dtypes))))
        self.work, self.counts = saved["work"], Counter(saved["counts"])
        self.abandoned = saved["abandoned"]

    def _take_from_a_resting_worker(self) -> bool:
        for lease in self._leases.values():
            if not lease.busy and len(lease.open_nodes) > 1:
                self._waiting += lease.give(1)
                return True
        return False
