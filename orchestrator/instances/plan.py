"""The tasks that a command asks for, set against what is already stored."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from orchestrator.console.text import counted
from orchestrator.store.proofs import has_certificate
from orchestrator.store.reading import Stored
from orchestrator.store.tasks import Task


def is_settled(
    task: str, stored: Stored | None, time_limit: float, certifies: bool, output: Path
) -> bool:
    if stored is None:
        return False
    lacks_certificate = certifies and not (stored.verified and has_certificate(output, task))
    return stored.settles(time_limit, lacks_certificate)


class Plan(ABC):
    """The tasks of a command.

    Attributes:
        pending: How many are left to run, once `resume` has been called.
    """

    pending = 0

    @property
    @abstractmethod
    def total(self) -> int: ...

    @abstractmethod
    def resume(self, stored: Mapping[str, Stored]) -> None:
        """Pass over the tasks that these stored results settle."""

    @abstractmethod
    def tasks(self) -> Iterator[Task]:
        """The pending ones. It may run dry, and go on again after `note`."""

    @abstractmethod
    def note(self, row: Mapping[str, Any]) -> None:
        """Learn of a result, on which further tasks may depend."""

    @abstractmethod
    def table(self) -> pa.Table:
        """What is stored as the plan: a `task_id` for each task known so far."""

    @abstractmethod
    def show_dry_run(self) -> None: ...

    def summary(self) -> str:
        done = self.total - self.pending
        return f"{counted(self.total, 'task')}, {done:,} already done, {self.pending:,} to run"
