"""The tasks of a backtest. With costs or a limit on turnover, each waits for the one before."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any, Self

from orchestrator.backtest.windows import Windows
from orchestrator.config.schema import Config, refuse_too_many
from orchestrator.errors import InputError
from orchestrator.instances.constraints import previous_weights
from orchestrator.plan import is_settled
from orchestrator.store.backtest import Slot
from orchestrator.store.reading import Stored, read_rows
from orchestrator.store.schema import FAILED
from orchestrator.tasks import Block, Instance, MethodSpec, Task
from solvers.checks import checked_alpha
from solvers.mandate.terms import question_mandate

Held = Mapping[str, float] | None


class Walk:
    """An iterator that may run dry, and go on again once `note` has been told of a result."""

    def __init__(self, config: Config, windows: Windows, methods: list[MethodSpec]) -> None:
        self._config, self._windows, self._first = config, windows, previous_weights(config)
        alphas = sorted({checked_alpha(alpha) for alpha in config.grid.alpha})
        self._lanes = [(method, alpha) for alpha in alphas for method in methods]
        self.total = len(self._lanes) * len(windows.starts)
        refuse_too_many(self.total)
        self.planned: dict[Slot, str] = {}
        self._ready, self._rest = deque[Task](), iter(list[Task]())
        self._under_way: dict[str, tuple[Task, Held]] = {}
        self._stored: Mapping[str, Stored] = {}
        self._weights: dict[str, list[float] | None] = {}
        self._solved = set[str]()  # in this run: the same rows and weights may come round again

        first = self._check_every_window()
        self.in_order = (
            first.problem.costs is not None or config.constraints.max_turnover is not None
        )
        if not self.in_order:
            self.planned = {self._slot(task): task.id for task in self._side_by_side()}

    def resume(self, stored: Mapping[str, Stored]) -> int:
        """Pass over what is stored. Returns how many tasks are left to run."""
        self._stored = stored
        if not self.in_order:
            pending = {task.id for task in self._side_by_side() if not self._is_settled(task)}
            self._rest = self._once(pending)
            return len(pending)
        rows = read_rows(self._config.output, ["task_id", "weights"])
        self._weights = {row["task_id"]: row["weights"] for row in rows}
        for method, alpha in self._lanes:
            self._advance(method, alpha, 0, self._first)
        return self.total - len(self.planned) + len(self._ready)

    def note(self, row: Mapping[str, Any]) -> None:
        """After a failed task, its method's later windows wait for the next run."""
        if not self.in_order:
            return
        (task, held), weights = self._under_way.pop(row["task_id"]), row.get("weights")
        # As in the store, a retry replaces neither a portfolio with none nor a proof with less.
        proved = task.id in self._stored and self._stored[task.id].status == "certified"
        if weights is None or (proved and row["status"] != "certified"):
            weights = self._weights.get(task.id)
        if weights is not None or row["status"] not in FAILED:
            self._weights[task.id] = weights
            self._solved.add(task.id)
            start = task.instance.block.first_row + self._windows.starts.step
            self._advance(task.method, task.instance.alpha, start, _held(task, weights, held))

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Task:
        return self._ready.popleft() if self._ready else next(self._rest)

    def _advance(self, method: MethodSpec, alpha: float, start: int, held: Held) -> None:
        """To the first window from here that has no result yet."""
        starts = self._windows.starts
        for first_row in range(start, starts.stop, starts.step):
            task = self._task(self._windows.block(first_row, held), method, alpha)
            self.planned[self._slot(task)] = task.id
            if task.id not in self._solved and not self._is_settled(task):
                self._under_way[task.id] = task, held
                self._ready.append(task)
                return
            held = _held(task, self._weights[task.id], held)

    def _check_every_window(self) -> Block:
        """Raises whatever is wrong with any, as far as it can be known now. Returns the first."""
        blocks, limited = self._blocks(), self._config.constraints.max_turnover is not None
        first, terms = next(blocks), dict.fromkeys(["max_turnover"] * limited)
        terms |= dict.fromkeys(first.problem.terms)
        for block in blocks:
            terms |= dict.fromkeys(block.problem.terms)
        for method, alpha in self._lanes:
            method.require_terms(terms)
            if self._config.grid.max_var and not method.maximizes_return:
                raise InputError(f"{method.name} cannot take a VaR cap: leave it out of methods.")
            instance = self._task(first, method, alpha).instance
            question_mandate(instance.problem)
            if obstacle := method.obstacle(instance):
                raise InputError(f"{obstacle}: leave {method.name} out of methods.")
        return first

    def _blocks(self) -> Iterator[Block]:
        for start in self._windows.starts:
            yield self._windows.block(start, None if start else self._first)

    def _side_by_side(self) -> Iterator[Task]:
        return (self._task(block, *lane) for block in self._blocks() for lane in self._lanes)

    def _once(self, ids: set[str]) -> Iterator[Task]:
        """Windows with the same rows are one task."""
        for task in self._side_by_side():
            if task.id in ids:
                ids.remove(task.id)
                yield task

    def _task(self, block: Block, method: MethodSpec, alpha: float) -> Task:
        grid = self._config.grid
        target, cap = (own[0] + 0.0 if own else None for own in (grid.min_return, grid.max_var))
        return Task(Instance(block, alpha, target, cap), method, self._config.time_limit)

    def _slot(self, task: Task) -> Slot:
        tested_from = task.instance.block.first_row + self._windows.length
        return Slot(task.method.name, task.instance.alpha, tested_from)

    def _is_settled(self, task: Task) -> bool:
        stored, output = self._stored.get(task.id), self._config.output
        return is_settled(task.id, stored, task.time_limit, task.method.certifies, output)


def _held(task: Task, weights: list[float] | None, before: Held) -> Held:
    """A window without a portfolio leaves the last one in place."""
    if weights is None:
        return before
    return {name: own for name, own in zip(task.instance.block.names, weights, strict=True) if own}
