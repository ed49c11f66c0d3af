"""One core's part in a solve: it searches or proves, as the schedule requests."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from solvers.model.standard_form import StandardForm
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.schedule.messages import Assignment, Report, Request
from solvers.tight.schedule.proof_kind import ProofKind, Prover
from solvers.tight.search.choice import search_for
from solvers.tight.search.local import Searcher

# Where the searches during the proof start in turn, and their kicks.
_SEARCHES = (("node", 2), ("node", 10), ("node", 2), ("random", 20), ("node", 2), ("incumbent", 20))


class WorkerSetup(NamedTuple):
    """What it takes to make a worker in another process."""

    form: StandardForm
    kinds: Callable[[Lifted], Sequence[ProofKind]]
    gap: float
    seed: int

    def worker(self, number: int) -> "Worker":
        lifted, stop = Lifted(self.form), np.zeros(1, dtype=np.int64)
        search = search_for(Incumbent(lifted, self.gap, is_rounded=True), self.seed + number, stop)
        return Worker(search, self.kinds(lifted))


class Worker:
    """It shares its search's incumbent, seed and flag to stop."""

    def __init__(self, search: Searcher, kinds: Sequence[ProofKind]) -> None:
        self._search, self._incumbent, self._turns = search, search.incumbent, cycle(_SEARCHES)
        self._kinds = {kind.name: kind for kind in kinds}
        self._provers: dict[tuple[str, int], Prover] = {}  # by kind and tree; the latest used last

    def carry_out(self, request: Request) -> Report:
        self._incumbent.adopt(request.best)
        self._provers = {key: own for key, own in self._provers.items() if key[1] in request.trees}
        if isinstance(task := request.task, Assignment):
            key, kind = (task.kind, task.tree), self._kinds[task.kind]
            prover = self._provers.pop(key, None)
            self._provers[key] = prover or kind.prover(self._search, task)
            explored = self._provers[key].explore(task, request.work)
            return Report(self._incumbent.best, explored.work, explored)
        if task:
            findings, work = task(self._search)
            return Report(self._incumbent.best, work, findings=findings)
        before = self._search.work
        self._search_once()
        while self._search.work - before < request.work:
            self._search_once()
        return Report(self._incumbent.best, self._search.work - before)

    def search_once_more(self, thoroughly: bool) -> None:
        """A small tree may end before the search has had its turns, and leave some of the gap."""
        if self._search.stop[0]:
            return
        weights = self._incumbent.weights
        self._follow_lead(kicks=2)
        if thoroughly and weights is not None:
            self._search.finish(weights)

    def _search_once(self) -> None:
        (start, kicks), weights = next(self._turns), self._incumbent.weights
        if start == "incumbent" and weights is not None:
            self._search.polish_from(weights, kicks)
        elif start != "node" or not self._follow_lead(kicks):
            self._search.restart(kicks)

    def _follow_lead(self, kicks: int) -> bool:
        """Search from the proof's most promising node of late, if there was one."""
        for name, kind in self._kinds.items():
            keys = [key for key in self._provers if key[0] == name]
            for key in keys if kind.attempts_give_leads else sorted(keys)[:1]:
                if (ranking := self._provers[key].take_lead()) is not None:
                    self._search.polish(ranking, kicks)
                    return True
        return False
