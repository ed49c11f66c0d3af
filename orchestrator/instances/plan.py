"""The tasks that a command asks for, set against what is already stored."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping

import pyarrow as pa

from orchestrator.config.methods import MethodSpec
from orchestrator.config.schema import Config
from orchestrator.console.terminal import say
from orchestrator.console.text import counted
from orchestrator.store.proofs import has_certificate
from orchestrator.store.reading import Stored
from orchestrator.store.tasks import Task


class Plan(ABC):
    """It keeps only the tasks' ids, and makes the tasks again when they are to run."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._planned: dict[str, MethodSpec] = {}  # by the task's id

    @abstractmethod
    def _candidates(self) -> Iterator[Task]:
        """The planned tasks, and maybe others, in the order in which they are to run."""

    @property
    def total(self) -> int:
        return len(self._planned)

    def resume(self, stored: Mapping[str, Stored]) -> None:
        """Pass over the tasks that these results settle. `pending` counts the others."""
        self._stored = stored
        self._to_run = {task for task, own in self._planned.items() if not self._settled(task, own)}
        self._queue, self.pending = self._among(self._to_run), len(self._to_run)

    def next_task(self) -> Task | None:
        """None if no task can start before another has ended."""
        return next(self._queue, None)

    def table(self) -> pa.Table:
        """What is stored as the plan: a `task_id` for each task known so far."""
        return pa.table({"task_id": list(self._planned)})

    def summary(self) -> str:
        done = self.total - self.pending
        return f"{counted(self.total, 'task')}, {done:,} already done, {self.pending:,} to run"

    def show_dry_run(self) -> None:
        seconds = self._config.seconds_of_a_task
        hours = self.pending * (self._config.threads or 1) * seconds / 3600
        say(f"{self.summary()}: at most {hours:,.1f} core-hours at {seconds:g} s each.")

    def _among(self, ids: Collection[str]) -> Iterator[Task]:
        """Each once, though two windows of a backtest may have the same rows."""
        left = set(ids)
        for task in self._candidates():
            if task.id in left:
                left.remove(task.id)
                yield task

    def _settled(self, task: str, method: MethodSpec) -> bool:
        if (stored := self._stored.get(task)) is None:
            return False
        output, time_limit = self._config.output, self._config.time_limit
        lacks_proof = method.certifies and not (stored.verified and has_certificate(output, task))
        return stored.settles(time_limit, lacks_proof)
