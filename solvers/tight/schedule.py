"""Sharing the threads' time between the proof, the search and the ladder.

Time is counted as work done, not read from a clock, so that one thread always gives one answer.
"""

from collections import Counter
from itertools import cycle

import numpy as np

from solvers import risk
from solvers.arrays import Indices
from solvers.budget import Budget
from solvers.tight.incumbent import Incumbent
from solvers.tight.proof.ladder import Ladder
from solvers.tight.proof.question import Corners, best_outcomes
from solvers.tight.proof.refutation import Refutation
from solvers.tight.search.local import Search

SECOND = 7 * 10**9
"""About the work that a core does in a second."""
_SLICES = (SECOND // 200, SECOND // 50)
_HEAD_START = SECOND // 2
# Work for each unit of the proofs' work.
_PAYING_SEARCH, _IDLE_SEARCH, _LADDER, _LADDER_OUT_OF_REACH = 0.3, 0.05, 0.04, 10
# Where the searches during the proof start in turn, and their kicks.
_SEARCHES = (("node", 2), ("node", 10), ("node", 2), ("random", 20), ("node", 2), ("incumbent", 20))


def plain_ceiling(incumbent: Incumbent) -> float:
    """A level that no portfolio passes, found without a tree."""
    problem = incumbent.problem
    if problem.max_var is not None:
        return float(problem.region.box_maximum(problem.means[None])[0]) + 1e-9
    worst = risk.worst(problem.returns.mean(axis=1), 4 * problem.tail + 1)
    return risk.quantile(best_outcomes(problem, worst), problem.tail)


class Schedule:
    def __init__(self, incumbent: Incumbent, budget: Budget, seed: int, stop: Indices) -> None:
        self._incumbent, self._budget, self._seed, self._stop = incumbent, budget, seed, stop
        problem = incumbent.problem
        self._corners = Corners(problem)
        # Under a cap there may be no portfolio at all. Refuting this level shows that.
        any_mean = -problem.region.box_maximum(-problem.means[None])[0] - 1
        self.proof = self._refute(-np.inf if problem.max_var is None else any_mean)
        closest = 0.02 * problem.allowance(self.proof.level, budget.gap)
        self._ladder = Ladder(plain_ceiling(incumbent), self.proof, closest, self._refute)
        self._began = budget.elapsed
        self._turns = cycle(_SEARCHES)
        self._search_work = self._last_success = 0

    @property
    def ceiling(self) -> float:
        return self.proof.level if self.proof.complete else self._ladder.ceiling

    @property
    def finished(self) -> bool:
        return self.proof.complete or (self.proof.abandoned and self._ladder.ended)

    @property
    def counts(self) -> Counter[str]:
        return self.proof.counts + self._ladder.counts + Counter(iterations=1)

    def step(self, search: Search) -> bool:
        """A slice of whatever is behind its share; False if there is nothing to do just now."""
        threads, work = (
            self._budget.threads,
            min(max(self.proof.work // 20, _SLICES[0]), _SLICES[1]),
        )
        if self._search_is_due():
            self._search(search)
            return True
        if self._ladder_is_due() and self._ladder.advance(work, search, threads):
            return True
        return self.proof.advance(work, search, threads)

    def search_once_more(self, search: Search) -> None:
        """A small tree may end before the search has had its turns, and leave some of the gap."""
        problem, weights = self._incumbent.problem, self._incumbent.weights
        if (shares := self.proof.take_lead()) is not None:
            search.polish(-shares[: problem.scenarios], kicks=2)
        if self.proof.counts["nodes"] > 1 and weights is not None:
            search.polish(problem.returns @ weights, kicks=20)

    def _search_is_due(self) -> bool:
        paying = self._search_work < 4 * self._last_success + SECOND // 8
        share = _PAYING_SEARCH if paying else _IDLE_SEARCH
        return self._search_work < share * (self.proof.work + self._ladder.work)

    def _ladder_is_due(self) -> bool:
        if self.proof.abandoned:
            return True
        hurried = self._budget.elapsed > 0.3 * self._budget.time_limit
        if self.proof.work < _HEAD_START and not hurried:
            return False
        share = _LADDER_OUT_OF_REACH if self._out_of_reach() else _LADDER
        return self._ladder.work < share * self.proof.work

    def _out_of_reach(self) -> bool:
        """Whether the proof seems to need far more than the time left, or than all time so far."""
        done, forecast, budget = self.proof.work, self._ladder.forecast(), self._budget
        # A proof that has far outrun its forecast may well need as much again.
        needed = done if done > 4 * forecast > 0 else forecast - done
        spent = self.proof.work + self._ladder.work + self._search_work
        left = spent * budget.remaining / max(budget.elapsed - self._began, 1e-3)
        return needed > min(100 * spent, 1.5 * left)

    def _search(self, search: Search) -> None:
        incumbent = self._incumbent
        problem, value, before = incumbent.problem, incumbent.value, search.work
        start, kicks = next(self._turns)
        if start == "node" and (shares := self.proof.take_lead()) is not None:
            search.polish(-shares[: problem.scenarios], kicks)
        elif start == "incumbent" and incumbent.weights is not None:
            search.polish(problem.returns @ incumbent.weights, kicks)
        else:
            search.restart(kicks)
        self._search_work += search.work - before
        if incumbent.value > value + 1e-9:
            self._last_success = self._search_work

    def _refute(self, level: float) -> Refutation:
        return Refutation(
            self._corners, self._incumbent, self._budget.gap, level, self._seed, self._stop
        )
