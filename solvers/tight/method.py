"""The method itself."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from solvers.arrays import Indices
from solvers.budget import Budget
from solvers.checks import ProblemError
from solvers.method import Outcome, unit_free
from solvers.problem import Problem
from solvers.tight.crew import supervised
from solvers.tight.incumbent import Incumbent
from solvers.tight.schedule import Schedule, plain_ceiling
from solvers.tight.search.local import Search

_OPENING_SHARE = 0.3
_UNDECIDED = "the proof met a case too close for floating point to decide."


@dataclass(frozen=True)
class Tight:
    """Finds a portfolio by local search, then proves that none is better by more than the gap.

    Args:
        starts: Local searches before the proof.
        kicks: Random perturbations in each of them.
        seed: On one thread the same seed gives the same answer, unless the time limit intervenes.
    """

    starts: int = 6
    kicks: int = 6
    seed: int = 0

    maximizes_return: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, least in (("starts", 1), ("kicks", 0), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int) or not least <= value < 2**62:
                raise ProblemError(f"{name} must be a whole number from {least}, not {value!r}.")

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        stop, best = np.zeros(1, dtype=np.int64), Incumbent(problem)
        safest = best if problem.max_var is None else Incumbent(replace(problem, max_var=None))
        searches = [Search(best, self.seed, stop)]
        schedule: Schedule | None = None

        def bound() -> float:
            return best.objective(schedule.ceiling if schedule else plain_ceiling(best))

        def report() -> None:
            if budget.report_is_due:
                budget.report(None if best.weights is None else best.objective(best.value), bound())

        with budget.phase("search"):
            opening = partial(self._open, searches[0], best, safest, stop)
            supervised([opening], stop, partial(budget.until, _OPENING_SHARE), report)
        if budget.remaining:
            with budget.phase("proof"):
                schedule = Schedule(best, budget, self.seed, stop)
                searches += [Search(best, self.seed + n, stop) for n in range(1, budget.threads)]
                jobs = [partial(_work, schedule, search, stop) for search in searches]
                supervised(jobs, stop, lambda: budget.remaining, report)
            budget.counts.update(schedule.counts)

        if schedule is None or not schedule.finished:
            return Outcome(best.weights, bound(), timed_out=True)
        if not schedule.proof.complete:
            if best.weights is None:
                raise ProblemError(f"no portfolio under the cap was found, and {_UNDECIDED}")
            return Outcome(best.weights, bound(), message=_UNDECIDED)
        if best.weights is None:
            return Outcome(infeasible=True, lowest_var_seen=-safest.value)
        return Outcome(best.weights, bound())

    def _open(self, search: Search, best: Incumbent, safest: Incumbent, stop: Indices) -> None:
        """Under a cap most choices of scenarios are infeasible, so start from those of low VaR."""
        problem = best.problem
        (search if safest is best else Search(safest, self.seed, stop)).explore(
            self.starts, self.kicks
        )
        if stop[0] or safest.weights is None:
            safest.offer(problem.plain_portfolio())
        if safest is not best:
            if safest.weights is not None:
                best.offer(safest.weights)
            for weights in safest.local_optima:
                search.polish(problem.returns @ weights, self.kicks)
            search.explore(self.starts, self.kicks)


def _work(schedule: Schedule, search: Search, stop: Indices) -> None:
    while not stop[0] and not schedule.finished:
        if not schedule.step(search):
            time.sleep(0.001)
    schedule.search_once_more(search)
