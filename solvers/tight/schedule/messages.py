"""What passes between the schedule and a worker, in one process or between machines."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from solvers.model.arrays import Indices
from solvers.tight.incumbent import Best
from solvers.tight.records.journal import Piece

if TYPE_CHECKING:  # it loads Numba
    from solvers.tight.search.local import Searcher

SECOND = 7 * 10**9
"""About the work that a core does in a second."""

Subtree = tuple[NDArray[Any], ...]
"""All that a worker needs to take over a part of a tree. Its arrays are the kind of proof's own."""


class Assignment(NamedTuple):
    """Begin on `subtree`, or else go on with the deepest `retained` of your open nodes."""

    kind: str
    tree: int
    level: float
    subtree: Subtree | None
    retained: int
    first_rows: Indices
    recording: bool


Preparation = Callable[["Searcher"], tuple[Any, int]]
"""Done before a tree can begin. Returns what its kind of proof is to learn, and the work taken."""


class Request(NamedTuple):
    """For about this much work. Without a task, it goes into searches."""

    best: Best
    work: int
    trees: tuple[int, ...]  # those still of use
    task: Assignment | Preparation | None


class Explored(NamedTuple):
    """What became of an assignment."""

    open_nodes: Sequence[Subtree]  # from the root down
    piece: Piece | None  # the record of the nodes that were closed
    work: int
    counts: Counter[str]
    undecided: bool = False  # floating point cannot settle a node, so the level cannot be refuted
    out_of_room: bool = False  # the open nodes fill the worker's memory, so it gives them back
    least_level: float = -math.inf  # the tree cannot refute a lower one


class Report(NamedTuple):
    best: Best
    work: int
    explored: Explored | None = None
    findings: Any = None  # of a preparation
