"""One solve: the opening search, then the proof. Importing this loads every kernel."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.arrays import Indices
from solvers.budget import Budget
from solvers.checks import ProblemError
from solvers.method import Outcome
from solvers.problem import Problem
from solvers.tight import cache
from solvers.tight.crew import supervised
from solvers.tight.incumbent import Incumbent
from solvers.tight.method import Tight
from solvers.tight.schedule import Schedule, plain_ceiling
from solvers.tight.search.local import Search

cache.mark_complete()

_OPENING_SHARE = 0.3
_UNDECIDED = "the proof met a case too close for floating point to decide."


def solve(method: Tight, problem: Problem, budget: Budget) -> Outcome:
    stop, best = np.zeros(1, dtype=np.int64), Incumbent(problem)
    safest = best if problem.max_var is None else Incumbent(replace(problem, max_var=None))
    searches = [Search(best, method.seed, stop)]
    schedule: Schedule | None = None

    def bound() -> float:
        return best.objective(schedule.ceiling if schedule else plain_ceiling(best))

    def report() -> None:
        if budget.report_is_due:
            budget.report(None if best.weights is None else best.objective(best.value), bound())

    with budget.phase("search"):
        opening = partial(_open, method, searches[0], best, safest, stop)
        supervised([opening], stop, partial(budget.until, _OPENING_SHARE), report)
    if budget.remaining:
        with budget.phase("proof"):
            schedule = Schedule(best, budget, method.seed, stop)
            searches += [Search(best, method.seed + n, stop) for n in range(1, budget.threads)]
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


def _open(method: Tight, search: Search, best: Incumbent, safest: Incumbent, stop: Indices) -> None:
    """Under a cap most choices of scenarios are infeasible, so start from those of low VaR."""
    problem = best.problem
    first = search if safest is best else Search(safest, method.seed, stop)
    first.explore(method.starts, method.kicks)
    if stop[0] or safest.weights is None:
        safest.offer(problem.plain_portfolio())
    if safest is not best:
        if safest.weights is not None:
            best.offer(safest.weights)
        for weights in safest.local_optima:
            search.polish(problem.returns @ weights, method.kicks)
        search.explore(method.starts, method.kicks)


def _work(schedule: Schedule, search: Search, stop: Indices) -> None:
    while not stop[0] and not schedule.finished:
        if not schedule.step(search):
            time.sleep(0.001)
    schedule.search_once_more(search)
