"""The refutation of one level, in slices of work that any thread may take."""

import threading
from collections import Counter

import numpy as np

from solvers import risk
from solvers.arrays import Floats, Indices
from solvers.tight.incumbent import Incumbent
from solvers.tight.proof.exact import keep_all
from solvers.tight.proof.explorer import Explorer, Subtree
from solvers.tight.proof.question import Corners, best_outcomes
from solvers.tight.proof.tree import CROWDED, STUCK
from solvers.tight.proof.walk import RIVAL
from solvers.tight.search.local import Search

# Rounds without progress before the first branching: at the root, and in a subtree taken over.
_ROOT_PATIENCE, _PATIENCE = 8, 3
_EXACT_STEPS_PER_NODE = 50


class Refutation:
    """Shows that no portfolio reaches `level`, which rises whenever the incumbent does."""

    def __init__(
        self,
        corners: Corners,
        incumbent: Incumbent,
        gap: float,
        at_least: float,
        seed: int,
        stop: Indices,
    ) -> None:
        self._corners, self._incumbent, self._problem = corners, incumbent, incumbent.problem
        self._gap, self._at_least, self._seed, self._stop = gap, at_least, seed, stop
        self._lock = threading.Lock()
        self._question = corners.question(self.level)
        self._core = _first_core(incumbent, corners)
        problem = self._problem
        scenarios = self._core[self._core < problem.scenarios]
        floor = self._question.level if problem.max_var is None else -problem.max_var
        lost = scenarios[best_outcomes(problem, scenarios) < floor]
        self._waiting = [Subtree(lost, lost[:0])] if len(lost) <= problem.tail else []
        self._idle: list[Explorer] = []
        self._explorers: list[Explorer] = []
        self._exact_steps: dict[Explorer, tuple[object, int]] = {}
        self._unfinished = len(self._waiting)
        self.abandoned = False

    @property
    def level(self) -> float:
        if self._incumbent.weights is None:
            return self._at_least
        return max(self._at_least, self._problem.threshold(self._incumbent.value, self._gap))

    @property
    def complete(self) -> bool:
        return not self._unfinished and not self.abandoned

    @property
    def work(self) -> int:
        return sum(explorer.work for explorer in self._explorers)

    @property
    def counts(self) -> Counter[str]:
        return sum((Counter(explorer.counts) for explorer in self._explorers), Counter(nodes=1))

    def take_lead(self) -> Floats | None:
        """By row, how far a promising node drops it: a good start for a search."""
        with self._lock:
            leads = (explorer.take_lead() for explorer in self._idle)
            return next((lead for lead in leads if lead is not None), None)

    def advance(self, work: int, search: Search, threads: int) -> bool:
        """Do about this much work; False if there is none to be had just now."""
        if (explorer := self._check_out()) is None:
            return False
        outcome = explorer.explore(work)
        if outcome == RIVAL:
            search.polish(self._problem.returns @ self._corners.weights(explorer.rival), kicks=4)
            outcome = STUCK if self.level == explorer.level else outcome
        if outcome == STUCK:
            self._step_exactly(explorer, search)
        self._check_in(explorer, outcome == CROWDED, threads)
        return True

    def _check_out(self) -> Explorer | None:
        with self._lock:
            explorer = next((own for own in reversed(self._idle) if own.open_nodes), None)
            if self.abandoned or (explorer is None and not self._waiting):
                return None
            if (level := self.level) > self._question.level:
                self._question = self._corners.question(level)
            if not self._idle:
                seed = self._seed + len(self._explorers)
                self._explorers.append(Explorer(self._question, self._core, seed, self._stop))
                self._idle.append(self._explorers[-1])
            explorer = explorer or self._idle[-1]
            self._idle.remove(explorer)
            explorer.ask(self._question)
            if not explorer.open_nodes:
                subtree = self._waiting.pop()
                explorer.take(subtree, _PATIENCE if len(subtree.kept) else _ROOT_PATIENCE)
            return explorer

    def _check_in(self, explorer: Explorer, crowded: bool, threads: int) -> None:
        with self._lock:
            # `_unfinished` counts the subtrees that wait or are with an explorer.
            wanted = explorer.open_nodes if crowded else threads - self._unfinished
            for _ in range(wanted if crowded else min(wanted, explorer.open_nodes - 1)):
                self._waiting.append(explorer.give())
                self._unfinished += 1
            self._unfinished -= not explorer.open_nodes
            self._idle.append(explorer)

    def _step_exactly(self, explorer: Explorer, search: Search) -> None:
        """Get a conflict or a better portfolio from the rows that the node keeps, or branch."""
        problem, level = self._problem, explorer.level
        node = level, [rows.tolist() for rows in explorer.at_hand()]
        last, steps = self._exact_steps.get(explorer, (None, 0))
        steps = steps + 1 if node == last else 0
        self._exact_steps[explorer] = node, steps
        kept = explorer.shares()[: problem.scenarios] < 0.5
        if kept.any() and steps <= _EXACT_STEPS_PER_NODE:
            weights, multipliers = keep_all(problem, kept, level, self._stop)
            if weights is not None:
                self._incumbent.offer(weights)
                search.polish(problem.returns @ weights, kicks=2)
            elif explorer.add_conflict(self._corners.by_row(multipliers)):
                return
        if not self._stop[0] and self.level == level and not explorer.branch():
            self.abandoned = True


def _first_core(incumbent: Incumbent, corners: Corners) -> Indices:
    """The worst scenarios of the incumbent, more where many bind, and of other local optima."""
    problem = incumbent.problem
    weights = problem.plain_portfolio() if incumbent.weights is None else incumbent.weights
    region, outcomes = problem.region, problem.returns @ weights
    free = np.count_nonzero((weights > region.lower + 1e-9) & (weights < region.upper - 1e-9))
    parts = [risk.worst(outcomes, 2 * problem.tail + 4 * int(free) + 4)]
    parts += [risk.worst(problem.returns @ x, 2 * problem.tail) for x in incumbent.local_optima]
    return np.unique(np.concatenate([*parts, corners.limits_near(weights)]))
