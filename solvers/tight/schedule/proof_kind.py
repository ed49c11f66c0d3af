"""What a kind of proof must offer, for the schedule and the workers to do all the rest.

A proof shows that no portfolio reaches a level. It does so by a tree, whose open subtrees any
worker can take over. Levels are those of the normalised objective, as a gain.
`conflicts/proof.py` is an example.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.records.journal import Piece
from solvers.tight.schedule.anytime_bound import AnytimeBound
from solvers.tight.schedule.messages import SECOND, Assignment, Explored, Preparation, Subtree
from solvers.tight.schedule.refutation import Refutation

if TYPE_CHECKING:  # it loads Numba
    from solvers.tight.search.local import Searcher


class Prover(Protocol):
    """One worker's state in one tree, which only that worker's thread uses."""

    def explore(self, assignment: Assignment, work: int) -> Explored:
        """Close nodes for about this much work, and offer the incumbent any better portfolio."""

    def take_lead(self) -> Floats | None:
        """A value by row of the VaRs, lowest for those that a promising node of late would drop."""


class ProofKind(ABC):
    """For one lifted problem. Threads share it, and only the schedule changes it.

    Attributes:
        name: As messages and checkpoints know it.
        subtree_dtypes: Those of a subtree's arrays, which a checkpoint has as lists.
        learnt: The names of the attributes that a checkpoint is to restore.
        has_main_tree: Whether to try the level that ends the solve at once, and not just in steps.
        head_start: The work that this tree gets before any attempt at a higher level.
        anytime_share: What those then get for each unit of its work, while its end is in reach.
        search_share: What the search gets at least, likewise, once that end is out of reach.
        unrivalled: If its attempts are planned, the work that it gets before any other kind.
        attempts_give_leads: Whether searches start from their nodes too, or only the main tree's.
        stands_in: Whether it is to give a first bound, if the leader would take long over its own.
        is_relaxed: Whether it ignores steps or holdings that the problem has.
        least_work: What that tree is known to need, from other signs than its own attempts.
    """

    name: ClassVar[str]
    subtree_dtypes: ClassVar[tuple[type, ...]]
    learnt: ClassVar[tuple[str, ...]] = ("least_work",)
    has_main_tree: ClassVar[bool] = True
    head_start: int = SECOND // 2
    unrivalled: int = 0
    anytime_share: float = 0.04
    search_share: float = 0.0
    attempts_give_leads: ClassVar[bool] = False
    is_relaxed: bool = False

    def __init__(self, lifted: Lifted) -> None:
        self.lifted, self.least_work, self.stands_in = lifted, 0.0, False

    @abstractmethod
    def anytime_bound(self, ceiling: float, target: float, allowance: float) -> AnytimeBound:
        """The chooser of its attempts' levels. `allowance` is from the incumbent to the target."""

    def lowest_level(self, incumbent: Incumbent, is_first: bool) -> float:
        """Of a new tree. If it `is_relaxed`, that may be above the level that ends the solve."""
        return -np.inf

    def preparation(
        self, incumbent: Incumbent, level: float, bound: AnytimeBound
    ) -> Preparation | None:
        """Anything still to be done before the attempt that `bound` wants at this level."""
        return None

    def learn(self, findings: Any, work: int) -> None:  # noqa: B027
        """From one of its preparations, which took this much work."""

    def level_in_place_of(self, level: float, bound: AnytimeBound) -> float:
        """The one to try, once no preparation is left. Infinite if it has no prospect there."""
        return level

    def learn_from(self, attempt: Refutation) -> None:  # noqa: B027
        """One of its own, after each report on it."""

    @abstractmethod
    def roots(self, tree: Refutation) -> tuple[Sequence[Subtree], Piece | None]:
        """What is left open of a new tree once the obvious is closed, and the record of that.

        The subtrees are in the order of the certificate, which is that of taking them.
        """

    def first_rows(self, incumbent: Incumbent) -> Indices:
        """The rows that are likely to matter in a new tree. They go with each assignment."""
        return np.zeros(0, dtype=np.int64)

    @abstractmethod
    def prover(self, search: "Searcher", assignment: Assignment) -> Prover:
        """For the worker that has this search, at its first assignment in a tree."""
