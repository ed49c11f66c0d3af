"""The tasks of a backtest. With costs or a limit on turnover, each waits for the one before."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import pyarrow as pa

from orchestrator.config.method_spec import MethodSpec
from orchestrator.config.schema import Config, refuse_too_many
from orchestrator.console.terminal import say
from orchestrator.errors import InputError
from orchestrator.instances.plan import Plan, is_settled
from orchestrator.instances.walk_forward.market import Market, Position
from orchestrator.instances.walk_forward.windows import Impossible, Windows
from orchestrator.store.backtest import Slot, plan_of
from orchestrator.store.reading import Stored, read_rows
from orchestrator.store.statuses import FAILED
from orchestrator.store.tasks import Block, Instance, Task
from solvers.inputs.term_doubts import doubt_level, doubt_terms
from solvers.model.checks import checked_alpha


class Strategy(NamedTuple):
    """One series of the backtest."""

    method: MethodSpec
    alpha: float

    def slot(self, span: range) -> Slot:
        return Slot(self.method.name, self.alpha, span.start)


def strategies_of(config: Config, methods: list[MethodSpec]) -> list[Strategy]:
    alphas = sorted({checked_alpha(alpha) for alpha in config.grid.alpha})
    return [Strategy(method, alpha) for alpha in alphas for method in methods]


class Walk(Plan):
    """It is its own iterator of tasks, since a generator could not go on after running dry."""

    def __init__(
        self, config: Config, windows: Windows, market: Market, strategies: list[Strategy]
    ) -> None:
        self._config, self._windows, self._market, self._strategies = (
            config,
            windows,
            market,
            strategies,
        )
        refuse_too_many(market.terms.tasks)
        self._planned: dict[Slot, str] = {}  # the ids of the tasks known so far
        self._obstacles: dict[Slot, str] = {}  # why a window has no task
        self._ready, self._rest = deque[Task](), iter(list[Task]())
        self._under_way: dict[str, tuple[Task, int, Position | None]] = {}
        self._stored: Mapping[str, Stored] = {}
        self._weights: dict[str, list[float] | None] = {}
        self._solved = set[str]()  # in this run: the same rows and weights may come round again

        self.in_order = bool(market.costs.any()) or config.constraints.max_turnover is not None
        self._check_every_window()
        if not self.in_order:
            self._planned = {slot: task.id for slot, task in self._side_by_side()}

    @property
    def total(self) -> int:
        return self._market.terms.tasks - len(self._obstacles)

    def resume(self, stored: Mapping[str, Stored]) -> None:
        self._stored = stored
        if not self.in_order:
            pending = {task.id for _, task in self._side_by_side() if not self._is_settled(task)}
            self._rest, self.pending = self._once(pending), len(pending)
            return
        rows = read_rows(self._config.output, ["task_id", "weights"])
        self._weights = {row["task_id"]: row["weights"] for row in rows}
        for strategy in self._strategies:
            self._advance(strategy, 0, self._market.opening())
        self.pending = self.total - len(self._planned) + len(self._ready)

    def tasks(self) -> Iterator[Task]:
        return self

    def table(self) -> pa.Table:
        return plan_of(self._planned, self._obstacles)

    def show_dry_run(self) -> None:
        seconds = self.pending * self._config.seconds_of_a_task * (self._config.threads or 1)
        say(f"{self.summary()}: at most {seconds / 3600:,.1f} core-hours.")

    def note(self, row: Mapping[str, Any]) -> None:
        """After a failed task, its method's later windows wait for the next run."""
        if not self.in_order:
            return
        (task, window, position), weights = self._under_way.pop(row["task_id"]), row.get("weights")
        # As in the store, a retry replaces neither a portfolio with none nor a proof with less.
        proved = task.id in self._stored and self._stored[task.id].status == "certified"
        if weights is None or (proved and row["status"] != "certified"):
            weights = self._weights.get(task.id)
        if weights is not None or row["status"] not in FAILED:
            self._weights[task.id] = weights
            self._solved.add(task.id)
            self._advance(Strategy(task.method, task.instance.alpha), window, position)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Task:
        return self._ready.popleft() if self._ready else next(self._rest)

    def _advance(self, strategy: Strategy, first_window: int, position: Position | None) -> None:
        """To the first window from here that has no result yet."""
        for window, span in enumerate(self._windows.spans[first_window:], first_window):
            try:
                task = self._task(self._block_from(span, position), strategy)
            except Impossible as obstacle:
                self._obstacles[strategy.slot(span)] = str(obstacle)
                position = self._after(span, position, None)
                continue
            self._planned[strategy.slot(span)] = task.id
            if task.id not in self._solved and not self._is_settled(task):
                self._under_way[task.id] = task, window, position
                self._ready.append(task)
                return
            names, weights = task.instance.block.names, self._weights[task.id]
            chosen = None if weights is None else dict(zip(names, weights, strict=True))
            position = self._after(span, position, chosen)

    def _block_from(self, span: range, position: Position | None) -> Block:
        if position is None:
            return self._windows.block(span, None)
        each = zip(self._market.names, position.weights.tolist(), strict=True)
        return self._windows.block(span, {name: own for name, own in each if own}, position.freed)

    def _after(
        self, span: range, position: Position | None, chosen: Mapping[str, float] | None
    ) -> Position | None:
        """At the end of the span. A window without a portfolio leaves the last one in place."""
        market = self._market
        if chosen is not None:
            return market.hold(Position(market.by_name(chosen)), span)[1]
        if position is None:
            return None
        return market.hold(market.carry_over(position, span.start), span)[1]

    def _check_every_window(self) -> None:
        """Raises what is wrong with the command, and not just with some windows' assets."""
        terms = dict.fromkeys(
            ["max_turnover"] * (self._config.constraints.max_turnover is not None)
        )
        possible, first_obstacle = [], None
        for span in self._windows.spans:
            try:
                terms |= dict.fromkeys(self._windows.block(span, None).problem.terms)
                possible.append(span)
            except Impossible as obstacle:
                first_obstacle = first_obstacle or obstacle
        if first_obstacle and not possible:
            raise first_obstacle
        first = self._windows.block(possible[0], self._market.terms.previous)
        for strategy in self._strategies:
            method, instance = strategy.method, self._task(first, strategy).instance
            method.require_terms(terms | dict.fromkeys(instance.problem.terms))
            if self._config.grid.max_var and not method.maximizes_return:
                raise InputError(f"{method.name} cannot take a VaR cap: leave it out of methods.")
            doubt_terms(instance.problem, self._config.dataset.accept)
            doubt_level(instance.problem, self._config.dataset.accept)
            if reason := method.obstacle(instance.problem):
                raise InputError(f"{reason}: leave {method.name} out of methods.")

    def _side_by_side(self) -> Iterator[tuple[Slot, Task]]:
        for span in self._windows.spans:
            previous = self._market.terms.previous if span == self._windows.spans[0] else None
            try:
                block = self._windows.block(span, previous)
            except Impossible as obstacle:
                self._obstacles |= {
                    strategy.slot(span): str(obstacle) for strategy in self._strategies
                }
            else:
                yield from (
                    (strategy.slot(span), self._task(block, strategy))
                    for strategy in self._strategies
                )

    def _once(self, ids: set[str]) -> Iterator[Task]:
        """Windows with the same rows are one task."""
        for _, task in self._side_by_side():
            if task.id in ids:
                ids.remove(task.id)
                yield task

    def _task(self, block: Block, strategy: Strategy) -> Task:
        grid = self._config.grid
        target, cap = (own[0] + 0.0 if own else None for own in (grid.min_return, grid.max_var))
        return Task(
            Instance(block, strategy.alpha, target, cap), strategy.method, self._config.time_limit
        )

    def _is_settled(self, task: Task) -> bool:
        stored, output = self._stored.get(task.id), self._config.output
        return is_settled(task.id, stored, task.time_limit, task.method.certifies, output)
