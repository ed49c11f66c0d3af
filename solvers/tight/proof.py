"""The question: does any portfolio reach a level with at most k scenarios dropped?"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from solvers import risk
from solvers.arrays import Floats, Indices
from solvers.budget import Budget
from solvers.problem import Problem
from solvers.tight.conflicts import NO_CONFLICT, new_conflict_space, separate
from solvers.tight.master import Conflict, Master
from solvers.tight.search import Search

_ROUNDS_PER_SEARCH = 12
_SAFETY = 1e-9


class Proof:
    """Refutes `level` on a core of the scenarios, which is a relaxation.

    A portfolio that reaches the level becomes the incumbent, and the level rises above it.
    What was impossible stays impossible at a higher level, so the same tree goes on.
    """

    def __init__(
        self, search: Search, gap: float, counts: Counter[str], at_least: float = -np.inf
    ) -> None:
        self._search, self._problem = search, search.problem
        self._gap, self._counts = gap, counts
        lowest_mean = -self._problem.region.box_maximum(-self._problem.means[None])[0]
        self._at_least = (
            at_least if self._problem.max_var is None else max(at_least, lowest_mean - 1)
        )
        self._core = _first_core(search)
        self._master: Master | None = None
        self._grown = False
        self._rounds = 0

    @property
    def level(self) -> float:
        if self._search.weights is None:
            return float(self._at_least)
        return max(self._at_least, self._problem.threshold(self._search.value, self._gap))

    def run(self, budget: Budget, share: float) -> bool:
        """Work until this share of the time limit is used; True once the level is refuted."""
        while budget.until(share) and not self._search.stop[0]:
            if self._master is None and not self._build():
                return True
            assert self._master is not None
            if self._master.refute(budget.until(share)):
                return True
            if not self._master.abandoned:
                return False
            self.close()
            if not self._grown:
                return False
        return False

    def close(self) -> None:
        if self._master is not None:
            self._counts["nodes"] += self._master.nodes
            self._master.close()
            self._master = None

    def _build(self) -> bool:
        """Set up the MILP, unless the scenarios that are lost anyway settle the question."""
        problem = self._problem
        floor = self.level if problem.max_var is None else -problem.max_var
        lost = best_outcomes(problem, self._core) < floor
        self._lost, self._open = self._core[lost], self._core[~lost]
        tail = problem.tail - len(self._lost)
        if tail < 0:
            return False
        self._counts["iterations"] += 1
        self._rows = self._search.rows(self._open)
        self._space = new_conflict_space(self._rows, tries=min(max(tail, 8), 60))
        self._master = Master(len(self._open), tail, self._separate)
        self._grown = False
        return True

    def _separate(self, drops: Floats) -> Sequence[Conflict] | None:
        rows, space, search = self._rows, self._space, self._search
        self._rounds += 1
        if self._rounds % _ROUNDS_PER_SEARCH == 0:
            self._search_near(drops)
        dropped = np.append(np.zeros(rows.fixed), drops)
        while (count := separate(rows, space, dropped, self.level)) == NO_CONFLICT:
            rival, level = space.current.z[:-1].copy(), self.level
            outcomes = self._problem.returns @ rival
            search.offer(rival)
            search.polish(outcomes, kicks=4)
            if self.level <= level:
                self._grow(outcomes)
                return None
        found = {tuple(np.flatnonzero(row[rows.fixed :]).tolist()) for row in space.found[:count]}
        self._counts["conflicts"] += len(found)
        return None if search.stop[0] else sorted(found)

    def _search_near(self, drops: Floats) -> None:
        """The LP's choice of scenarios is a good start, and a better incumbent a smaller tree."""
        ranking = np.ones(self._problem.scenarios)
        ranking[self._open], ranking[self._lost] = -drops, -2.0
        self._search.polish(ranking, kicks=2)

    def _grow(self, outcomes: Floats) -> None:
        """The rival fails outside the core: take in its worst scenarios, and start again."""
        outside = np.setdiff1d(np.arange(len(outcomes)), self._core)
        added = outside[risk.worst(outcomes[outside], len(self._core) // 2 + 1)]
        self._core, self._grown = np.append(self._core, added), len(added) > 0


def best_outcomes(problem: Problem, scenarios: Indices) -> Floats:
    """For each scenario, a return that no portfolio exceeds in it, rounded to the safe side."""
    returns, region = problem.returns[scenarios], problem.region
    margin = _SAFETY * (1 + np.abs(returns).max(axis=1) * region.gross_exposure)
    return np.asarray(region.box_maximum(returns) + margin)


def _first_core(search: Search) -> Indices:
    """The worst scenarios of the incumbent, more where many bind, and of other local optima."""
    problem = search.problem
    weights = problem.plain_portfolio() if search.weights is None else search.weights
    region, outcomes = problem.region, problem.returns @ weights
    free = np.count_nonzero((weights > region.lower + 1e-9) & (weights < region.upper - 1e-9))
    parts = [risk.worst(outcomes, 3 * problem.tail + 6 * int(free) + 4)]
    parts += [risk.worst(problem.returns @ x, 2 * problem.tail) for x in search.local_optima[:8]]
    return np.unique(np.concatenate(parts))
