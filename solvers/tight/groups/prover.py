"""One worker's part in a proof by groups: a proof by conflicts in one group at a time."""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.conflicts.prover import ConflictProver
from solvers.tight.groups.split import group_of
from solvers.tight.incumbent import Incumbent
from solvers.tight.schedule.messages import Assignment, Explored
from solvers.tight.search.local import Search, Searcher

_GAP = 0.001  # how far the level is raised above a portfolio that reaches it in a group
_WORK_TO_SET_UP = 10**7


class GroupSubtree(NamedTuple):
    """Any worker can start from this alone. The decisions are on the group's own rows."""

    scenarios: Indices
    allowance: Floats  # one number
    portfolio: Floats  # the best known in the group
    dropped: Indices
    kept: Indices


class GroupProver:
    """It shares its search's seed and flag to stop."""

    def __init__(self, search: Searcher) -> None:
        self._search = search
        self._group: GroupSubtree | None = None

    def take_lead(self) -> None:
        """What is promising in one group says little about the whole."""

    def explore(self, assignment: Assignment, work: int) -> Explored:
        spent = 0
        if assignment.subtree:
            subtree = GroupSubtree(*assignment.subtree)
            assignment = assignment._replace(subtree=(subtree.dropped, subtree.kept))
            if not (self._group and np.array_equal(self._group.scenarios, subtree.scenarios)):
                self._enter(subtree, assignment)
                spent = _WORK_TO_SET_UP
        assert self._group is not None
        explored = self._prover.explore(assignment, work)
        return explored._replace(
            open_nodes=[
                self._group._replace(dropped=dropped, kept=kept)
                for dropped, kept in explored.open_nodes
            ],
            work=explored.work + spent,
            least_level=self._incumbent.threshold,
        )

    def _enter(self, group: GroupSubtree, assignment: Assignment) -> None:
        """Set up the group as a problem of its own."""
        whole, seed, stop = self._search.incumbent, self._search.seed, self._search.stop
        part = group_of(whole.lifted, group.scenarios, group.allowance[0])
        self._incumbent, kind = Incumbent(part, _GAP), ConflictProof(part)
        self._incumbent.offer(group.portfolio)
        if whole.weights is not None:
            self._incumbent.local_optima.append(whole.weights)
        assignment = assignment._replace(first_rows=kind.first_rows(self._incumbent))
        search = Search(self._incumbent, seed, stop, part.tails.slacks(group.portfolio))
        taped = self._prover.conflicts_taped if self._group else 0
        self._prover: ConflictProver = ConflictProver(kind.corners, search, assignment, taped)
        self._group = group
