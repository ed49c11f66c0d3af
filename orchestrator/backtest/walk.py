"""The tasks of a backtest. With costs or a limit on turnover, each waits for the one before."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from orchestrator.config.methods import MethodSpec
from orchestrator.config.schema import Config, refuse_too_many
from orchestrator.errors import InputError
from orchestrator.instances.plan import Plan
from orchestrator.instances.walk_forward.market import Market, Position
from orchestrator.instances.walk_forward.windows import Impossible, Windows
from orchestrator.store.backtest import PLAN_SCHEMA
from orchestrator.store.reading import Stored, read_rows
from orchestrator.store.statuses import FAILED
from orchestrator.store.tasks import Block, Instance, Task
from orchestrator.store.writer import replaces
from solvers.inputs.term_doubts import doubt_level, doubt_terms


class Strategy(NamedTuple):
    """One series of the backtest."""

    method: MethodSpec
    alpha: float


class Walk(Plan):
    """Each strategy on each window. No window depends on another."""

    def __init__(
        self, config: Config, windows: Windows, market: Market, strategies: list[Strategy]
    ) -> None:
        super().__init__(config)
        self._windows, self._market, self._strategies = windows, market, strategies
        self._rows: dict[tuple[Strategy, range], dict[str, Any]] = {}  # of the stored plan
        refuse_too_many(market.terms.tasks)
        self._check_every_window()
        self._planned = {task.id: task.method for task in self._candidates()}

    @property
    def total(self) -> int:
        return self._market.terms.tasks - sum("obstacle" in row for row in self._rows.values())

    def table(self) -> pa.Table:
        return pa.Table.from_pylist(list(self._rows.values()), schema=PLAN_SCHEMA)

    def _candidates(self) -> Iterator[Task]:
        for span in self._windows.spans:
            previous = self._market.terms.previous if span == self._windows.spans[0] else None
            yield from self._enter(self._strategies, span, previous)

    def _enter(
        self,
        strategies: list[Strategy],
        span: range,
        previous: Mapping[str, float] | None,
        freed: float = 0.0,
    ) -> list[Task]:
        """Put a window in the plan, and return its tasks: none if the mandate cannot be met."""
        try:
            block = self._windows.block(span, previous, freed)
            tasks = [self._task(block, strategy) for strategy in strategies]
            entries = [{"task_id": task.id} for task in tasks]
        except Impossible as obstacle:
            tasks, entries = [], [{"obstacle": str(obstacle)}] * len(strategies)
        for own, entry in zip(strategies, entries, strict=True):
            place = {"method": own.method.name, "alpha": own.alpha, "tested_from": span.start}
            self._rows[own, span] = entry | place
        return tasks

    def _task(self, block: Block, strategy: Strategy) -> Task:
        grid = self._config.grid
        target, cap = (own[0] + 0.0 if own else None for own in (grid.min_return, grid.max_var))
        instance = Instance(block, strategy.alpha, target, cap)
        return Task(instance, strategy.method, self._config.time_limit)

    def _check_every_window(self) -> None:
        """Raises what is wrong with the command, and not just with some windows' assets."""
        terms = ["max_turnover"] if self._config.constraints.max_turnover is not None else []
        possible, obstacles = [], []
        for span in self._windows.spans:
            try:
                terms += self._windows.block(span, None).problem.terms
                possible.append(span)
            except Impossible as obstacle:
                obstacles.append(str(obstacle))
        if not possible:
            raise InputError(obstacles[0])
        first = self._windows.block(possible[0], self._market.terms.previous)
        for strategy in self._strategies:
            method, problem = strategy.method, self._task(first, strategy).instance.problem
            method.require_terms(dict.fromkeys([*terms, *problem.terms]))
            if self._config.grid.max_var and not method.maximizes_return:
                raise InputError(f"{method.name} cannot take a VaR cap: leave it out of methods.")
            doubt_terms(problem, self._config.dataset.accept)
            doubt_level(problem, self._config.dataset.accept)
            if reason := method.obstacle(problem):
                raise InputError(f"{reason}: leave {method.name} out of methods.")


class WalkInOrder(Walk):
    """Each window starts from what the one before has left, so its task is known only then."""

    def resume(self, stored: Mapping[str, Stored]) -> None:
        self._stored = stored
        rows = read_rows(self._config.output, ["task_id", "status", "weights"])
        self._results = {row["task_id"]: row for row in rows}
        self._solved = set[str]()  # in this run: the same rows and weights may come round again
        self._ready = deque[Task]()
        self._waiting: dict[str, Iterator[Task]] = {}  # the walks, by the task that each awaits
        for strategy in self._strategies:
            self._advance(self._walk(strategy))
        self.pending = self._market.terms.tasks - len(self._rows) + len(self._ready)

    def next_task(self) -> Task | None:
        return self._ready.popleft() if self._ready else None

    def note(self, row: Mapping[str, Any]) -> None:
        """Learn of a result. After a failed task, its strategy waits for the next run."""
        task, result = row["task_id"], {"status": row["status"], "weights": row.get("weights")}
        if task not in self._results or replaces(row, self._results[task]):
            self._results[task] = result
        if self._results[task]["weights"] is not None or row["status"] not in FAILED:
            self._solved.add(task)
            self._advance(self._waiting.pop(task))

    def _candidates(self) -> Iterator[Task]:
        return iter(())

    def _advance(self, walk: Iterator[Task]) -> None:
        if task := next(walk, None):
            self._waiting[task.id] = walk
            self._ready.append(task)

    def _walk(self, strategy: Strategy) -> Iterator[Task]:
        """Yields each task that has no result yet, and must go on only once it has one."""
        market, position = self._market, self._market.opening()
        for span in self._windows.spans:
            previous, freed = None, 0.0
            if position is not None:
                each = zip(market.names, position.weights.tolist(), strict=True)
                previous, freed = {name: own for name, own in each if own}, position.freed
                # It stays if the window gives no new portfolio.
                position = market.carry_over(position, span.start)
            for task in self._enter([strategy], span, previous, freed):
                if task.id not in self._solved and not self._settled(task.id, task.method):
                    yield task
                if (weights := self._results[task.id]["weights"]) is not None:
                    chosen = dict(zip(task.instance.block.names, weights, strict=True))
                    position = Position(market.by_name(chosen))
            if position is not None:
                _, position = market.hold(position, span)
