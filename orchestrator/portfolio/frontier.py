"""The best objective at other levels of one limit, each from a solve of its own."""

import copy
import json
import math
import pickle
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from orchestrator.config.cpus import available_cpus
from orchestrator.config.methods import Purpose
from orchestrator.console.activity import doing
from orchestrator.console.signals import Stop
from orchestrator.console.text import listing
from orchestrator.errors import InputError
from orchestrator.execution.executor import Finished, bytes_of
from orchestrator.execution.inline import run_inline
from orchestrator.execution.protocol import Answer
from orchestrator.execution.ray_executor import run_on_ray
from orchestrator.execution.ray_session import on_ray, stays_on_loopback
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.timetable import A_MOMENT
from orchestrator.store.sheet import Frontier, Point, Sheet
from orchestrator.store.tasks import Task
from solvers.tight.method import Tight, Unproved

_USUAL_POINTS, _REACH = 6, 0.3  # the latter as a share of the level, either way
_MANY_POINTS, _SECONDS_TO_START_RAY = 12, 10.0
# So that a proof which cannot be finished does not make a quick solve slow.
_LEAST_SECONDS_EACH, _TIMES_THE_SOLVE = 2.0, 1.5
_TIMES_THE_SEARCH = 4.0  # as a solve gives its opening search under a third of its time


def chosen_limit(request: Request) -> int | None:
    """The number of the goal that `frontier.limit` names."""
    wanted, goals = request.config.frontier, request.goals
    if len(goals) < 2 and (wanted.limit or wanted.points or wanted.levels):
        raise InputError("a frontier needs limits; for grid.max_var, use +sweep=frontier.")
    if wanted.limit is None:
        return 1 if wanted.levels and len(goals) == 2 else None
    for number, own in enumerate(goals[1:], 1):
        if wanted.limit == own.name or (own.goal.key or "limit 1") == f"limit {wanted.limit}":
            return number
    names = listing((repr(own.name) for own in goals[1:]), 20)
    raise InputError(f"frontier.limit must be a limit's number, from 1, or one of {names}.")


class FrontierSolves:
    """`figures` gets each point as it comes, so that it is of use however the solves end."""

    def __init__(self, request: Request, sheet: Sheet, row: Answer) -> None:
        self._request, self._start, goals = request, np.array(row["weights"]), sheet["goals"]
        # The limit that costs most, by its price for a share of its level.
        dearest = np.argmax([(own["price"] or 0) * abs(own["level"] or 0) for own in goals[1:]])
        self._number = chosen_limit(request) or 1 + int(dearest)
        level = goals[self._number]["level"] or 0.0
        # The nearest first, in case the time runs out.
        self._levels = sorted(self._around(level) - {level}, key=lambda own: abs(own - level))
        status, bound = sheet["proof"]["status"], sheet["proof"]["bound"]
        own = Point(level=level, status=status, value=goals[0]["value"], bound=bound)
        self.figures = Frontier(goal=self._number, asked=len(self._levels), points=[own])
        searched = json.loads(row["phase_seconds"]).get("search", 0)
        self._for_a_search = _TIMES_THE_SOLVE * searched
        like_the_solve = max(_TIMES_THE_SOLVE * row["seconds"], _TIMES_THE_SEARCH * searched)
        self._for_a_proof = max(_LEAST_SECONDS_EACH, like_the_solve)

    def _around(self, level: float) -> set[float]:
        wanted = self._request.config.frontier
        if wanted.levels:
            limit = self._request.goals[self._number]  # a level that is reached has either sign
            return set(map(abs, wanted.levels) if limit.restated(1) < 0 else wanted.levels)
        count = _USUAL_POINTS if wanted.points is None else wanted.points
        shares = np.linspace(-_REACH, _REACH, count + 1)
        others = np.delete(shares, np.abs(shares).argmin())
        return {float(f"{level * (1 + share):.4g}") for share in others}

    def solve(self, stop: Stop) -> None:
        batches = self._on_ray(stop) if self._is_worth_ray() else self._in_turn(stop)
        with stop.deferred(), closing(batches):
            for batch in batches:
                self.figures["points"] += [self._point(*own) for own in batch]
                self._carry_over()
                stop.check()

    def _carry_over(self) -> None:
        """A portfolio that meets a tighter level meets the looser ones too."""
        objective, limit = self._request.goals[0], self._request.goals[self._number]
        own, best = self.figures["points"][0], -math.inf
        for point in sorted(self.figures["points"], key=lambda own: -limit.sign * own["level"]):
            if point["value"] is not None:
                best = max(best, objective.sign * point["value"])
            if point is not own and best > -math.inf:
                point["value"] = objective.sign * best

    def _point(self, task: Task, answer: Answer) -> Point:
        objective, limit = self._request.goals[0], self._request.goals[self._number]
        value = answer.get("objective_value")
        bound = answer.get("bound", answer.get("return_bound"))
        return Point(
            level=limit.restated(task.instance.levels[self._number - 1]),
            status=answer["status"],
            value=value and objective.restated(value),
            bound=bound and objective.restated(bound),
        )

    @property
    def _workers(self) -> int:
        return self._request.config.workers or available_cpus()

    def _is_worth_ray(self) -> bool:
        has_ray = self._request.config.ray.address or (self._workers > 1 and stays_on_loopback())
        has_time = self._request.timetable.left > 2 * _SECONDS_TO_START_RAY
        return bool(len(self._levels) >= _MANY_POINTS and has_ray and has_time)

    def _on_ray(self, stop: Stop) -> Finished:
        config, tables = replace(self._request.config, threads=1), self._request.grid.tables
        timetable, count = self._request.timetable, len(self._levels)
        with (
            doing(f"solving {count} points of the frontier on Ray"),
            on_ray(config, bytes_of(tables), stop),
        ):
            # All are handed over at once, and fresh workers take a while to start.
            share = (timetable.left - _SECONDS_TO_START_RAY / 2) / math.ceil(count / self._workers)
            tasks = (self._task(own, share) for own in self._levels)
            with closing(run_on_ray(config, tables, partial(next, tasks, None))) as batches:
                yield from takewhile(lambda _: timetable.left, batches)

    def _in_turn(self, stop: Stop) -> Finished:
        config, tables, count = self._request.config, self._request.grid.tables, len(self._levels)
        for done, level in enumerate(self._levels):
            if (left := self._request.timetable.left) < max(self._for_a_search / 2, A_MOMENT):
                return
            tasks = iter([self._task(level, left / (count - done))])
            with doing(f"solving point {done + 1} of {count} of the frontier"):
                yield from run_inline(config, tables, partial(next, tasks, None), stop, None)

    def _task(self, level: float, share: float) -> Task:
        """If its share of the time is too little for a proof, `tight` spends all on the search."""
        request, method = self._request, copy.copy(self._request.task.method)
        levels = [own.as_stated(floor) for own, floor, _ in request.form.limits_in_force]
        levels[self._number - 1] = request.goals[self._number].restated(level)
        instance = replace(request.task.instance, levels=tuple(levels), start=self._start)
        method.certifies, method.purpose = False, Purpose()
        if share < self._for_a_proof and method.can_record and isinstance(method.method, Tight):
            method.pickled = pickle.dumps(Unproved(method.method))
            share = min(max(share, self._for_a_search), request.timetable.left)
        return Task(instance, method, max(min(share, self._for_a_proof), A_MOMENT))
