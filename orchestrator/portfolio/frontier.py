"""The best objective at other levels of one limit, each from a solve of its own."""

import copy
import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from orchestrator.config.cpus import available_cpus
from orchestrator.config.methods import Purpose
from orchestrator.console.activity import doing
from orchestrator.console.signals import Stop
from orchestrator.console.text import listing
from orchestrator.errors import InputError
from orchestrator.execution.executor import Finished, bytes_of
from orchestrator.execution.inline import run_inline
from orchestrator.execution.ray_executor import run_on_ray
from orchestrator.execution.ray_session import on_ray, stays_on_loopback
from orchestrator.portfolio.request import Request
from orchestrator.store.sheet import Frontier, GoalFigures, Point
from orchestrator.store.tasks import Task
from solvers.model.arrays import Floats

_USUAL_POINTS, _REACH = 6, 0.3  # the latter as a share of the level, either way
_MANY_POINTS, _SECONDS_TO_START_RAY = 12, 10.0
# So that a proof which cannot be finished does not make a quick solve slow.
_LEAST_SECONDS_EACH, _TIMES_THE_SOLVE = 2.0, 1.5
_A_MOMENT = 0.1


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

    def __init__(self, request: Request, goals: list[GoalFigures], own: Point) -> None:
        self._request, wanted = request, request.config.frontier
        # The limit that costs most, by its price for a share of its level.
        dearest = np.argmax([(own["price"] or 0) * abs(own["level"] or 0) for own in goals[1:]])
        self._number = number = chosen_limit(request) or 1 + int(dearest)
        level, count = goals[number]["level"] or 0.0, wanted.points
        spread = np.linspace(-_REACH, _REACH, 1 + (_USUAL_POINTS if count is None else count))
        spread = np.delete(spread, np.abs(spread).argmin())
        levels = [float(f"{level * (1 + share):.4g}") for share in spread]
        if wanted.levels:
            levels = list(map(request.goals[number].restated, wanted.levels))
        # The nearest first, in case the time runs out.
        self._levels = sorted(set(levels) - {level}, key=lambda own: abs(own - level))
        self.figures = Frontier(
            goal=number, asked=len(self._levels), points=[own | {"level": level}]
        )

    def solve(self, start: Floats, seconds_of_the_solve: float, stop: Stop) -> None:
        objective, limit = self._request.goals[0], self._request.goals[self._number]
        most_each = max(_LEAST_SECONDS_EACH, _TIMES_THE_SOLVE * seconds_of_the_solve)
        with stop.deferred(), closing(self._batches(start, most_each, stop)) as batches:
            for batch in batches:
                for task, answer in batch:
                    value, bound = (
                        answer.get("objective_value"),
                        answer.get("bound", answer.get("return_bound")),
                    )
                    point = Point(
                        level=limit.restated(task.instance.levels[self._number - 1]),
                        status=answer["status"],
                        value=value and objective.restated(value),
                        bound=bound and objective.restated(bound),
                    )
                    self.figures["points"].append(point)
                stop.check()

    def _batches(self, start: Floats, most_each: float, stop: Stop) -> Finished:
        config, tables = self._request.config, self._request.grid.tables
        workers = config.workers or available_cpus()
        has_time = self._request.timetable.left > 2 * _SECONDS_TO_START_RAY
        has_ray = config.ray.address or (workers > 1 and stays_on_loopback())
        if len(self._levels) >= _MANY_POINTS and has_time and has_ray:
            config = replace(config, threads=1)
            with (
                doing(f"solving {len(self._levels)} points of the frontier on Ray"),
                on_ray(config, bytes_of(tables), stop),
            ):
                # All are handed over at once, and a fresh worker takes a while to start.
                rounds = math.ceil(len(self._levels) / workers)
                seconds = (self._request.timetable.left - _SECONDS_TO_START_RAY / 2) / rounds
                tasks = (self._task(own, start, min(seconds, most_each)) for own in self._levels)
                with closing(run_on_ray(config, tables, lambda: next(tasks, None))) as batches:
                    while (
                        self._request.timetable.left and (batch := next(batches, None)) is not None
                    ):
                        yield batch
        else:
            in_turn = self._in_turn(start, most_each)
            with closing(in_turn):
                yield from run_inline(config, tables, lambda: next(in_turn, None), stop, None)

    def _in_turn(self, start: Floats, most_each: float) -> Generator[Task, None, None]:
        """Each takes its share of the time that is left, but no less than half of what it may need."""
        for done, level in enumerate(self._levels):
            if (left := self._request.timetable.left) < _A_MOMENT:
                return
            seconds = min(max(left / (len(self._levels) - done), most_each / 2), most_each, left)
            with doing(f"solving point {done + 1} of {len(self._levels)} of the frontier"):
                yield self._task(level, start, seconds)

    def _task(self, level: float, start: Floats, seconds: float) -> Task:
        task, form = self._request.task, self._request.form
        levels = [own.as_stated(floor) for own, floor, _ in form.limits_in_force]
        levels[self._number - 1] = self._request.goals[self._number].restated(level)
        method = copy.copy(task.method)
        method.certifies, method.purpose = False, Purpose()
        instance = replace(task.instance, levels=tuple(levels), start=start)
        return Task(instance, method, max(seconds, _A_MOMENT))
