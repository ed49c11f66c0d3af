"""What a command asks for, set against what is already stored."""

from collections import Counter
from collections.abc import Iterator, Mapping

from orchestrator.errors import InputError
from orchestrator.grid import Grid
from orchestrator.store.reading import Stored
from orchestrator.store.schema import FAILED
from orchestrator.tasks import Task
from orchestrator.terminal import say, show_table
from orchestrator.text import counted


class Plan:
    """One pass over the grid, which also raises whatever is wrong with any instance."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.task_ids: list[str] = []
        first_refusal, attainable = None, False
        for task in grid.tasks():
            self.task_ids.append(task.id)
            if not attainable:
                refusal = task.instance.problem.unattainable()
                first_refusal, attainable = first_refusal or refusal, refusal is None
        if not attainable:
            raise InputError(first_refusal)

    def pending(self, stored: Mapping[str, Stored], time_limit: float) -> set[str]:
        return {task for task in self.task_ids if not _settled(stored.get(task), time_limit)}

    def tasks(self, ids: set[str]) -> Iterator[Task]:
        return (task for task in self._grid.tasks() if task.id in ids)

    def show(self, pending: set[str], time_limit: float) -> None:
        """The dry run."""
        total, left = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        methods = Counter[str]()
        for task in self._grid.tasks():
            problem = task.instance.block.problem
            total[problem.assets, problem.scenarios] += 1
            left[problem.assets, problem.scenarios] += task.id in pending
            methods[task.method.name] += 1
        rows = [(*size, count, count - left[size], left[size]) for size, count in total.items()]
        headers = ("assets", "scenarios", "tasks", "done", "to run")
        show_table("Dry run: nothing is solved", headers, ([*map(str, row)] for row in rows))
        say("\nTasks by method: " + ", ".join(f"{name} {count}" for name, count in methods.items()))
        say(
            f"{self.summary(pending)}: at most {len(pending) * time_limit / 3600:,.1f} core-hours "
            f"at {time_limit:g} s each."
        )

    def summary(self, pending: set[str]) -> str:
        done = len(self.task_ids) - len(pending)
        return (
            f"{counted(len(self.task_ids), 'task')}, {done:,} already done, {len(pending):,} to run"
        )


def _settled(stored: Stored | None, time_limit: float) -> bool:
    if stored is None or stored.status in FAILED:
        return False
    return stored.status != "time_limit" or time_limit <= stored.time_limit
