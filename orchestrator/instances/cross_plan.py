"""The plan in which every method solves every instance."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

import pyarrow as pa

from orchestrator.config.method_spec import MethodSpec
from orchestrator.config.schema import Config
from orchestrator.console.terminal import say, show_table
from orchestrator.console.text import counted
from orchestrator.errors import InputError
from orchestrator.instances.plan import Plan, is_settled
from orchestrator.store.reading import Stored
from orchestrator.store.tasks import Instance, Task
from solvers.inputs.term_doubts import doubt_terms
from solvers.lp.attainable import plainly_unattainable


class CrossPlan(Plan):
    """One pass over the instances, which also raises whatever is wrong with any of them."""

    def __init__(
        self, config: Config, instances: Callable[[], Iterator[Instance]], methods: list[MethodSpec]
    ) -> None:
        self._instances, self._methods, self._time_limit = instances, methods, config.time_limit
        self._repeats = config.repeats
        self._output, self._pending = config.output, set[str]()
        self._task_ids: list[str] = []
        self._to_certify = set[str]()
        self._left_out = Counter[tuple[str, str]]()
        running, first_refusal, attainable = set[str](), None, False
        last_instance = None
        for task in self._candidates():
            task.method.require_terms(task.instance.problem.terms)
            if task.instance.block.problem.terms and task.instance is not last_instance:
                doubt_terms(task.instance.problem, config.dataset.accept)
            last_instance = task.instance
            method = task.method
            if method.has_obstacles and (obstacle := method.obstacle(task.instance.problem)):
                self._left_out[task.method.name, obstacle] += not task.repeat
                continue
            self._task_ids.append(task.id)
            running.add(task.method.name)
            if task.method.certifies:
                self._to_certify.add(task.id)
            if not attainable:
                refusal = plainly_unattainable(task.instance.problem)
                first_refusal, attainable = first_refusal or refusal, refusal is None
        for name, obstacle in self._left_out:
            if name not in running:
                raise InputError(
                    f"{obstacle}, so {name} can solve none of these instances: leave it out of "
                    "methods, or choose smaller ones."
                )
        if not attainable:
            raise InputError(first_refusal)
        for (name, obstacle), count in self._left_out.items():
            say(f"{obstacle}, so {name} leaves out {counted(count, 'instance')}.")

    @property
    def total(self) -> int:
        return len(self._task_ids)

    def resume(self, stored: Mapping[str, Stored]) -> None:
        limit, certified = self._time_limit, self._to_certify
        self._pending = {
            task
            for task in self._task_ids
            if not is_settled(task, stored.get(task), limit, task in certified, self._output)
        }
        self.pending = len(self._pending)

    def tasks(self) -> Iterator[Task]:
        return self._among(self._pending)

    def note(self, row: Mapping[str, Any]) -> None:
        """No task depends on another."""

    def table(self) -> pa.Table:
        return pa.table({"task_id": self._task_ids})

    def _among(self, ids: set[str]) -> Iterator[Task]:
        return (task for task in self._candidates() if task.id in ids)

    def _candidates(self) -> Iterator[Task]:
        """All methods of an instance together, so that a partial sweep is a comparison."""
        for instance in self._instances():
            for repeat, method in product(range(self._repeats), self._methods):
                if instance.max_var is None or method.maximizes_return:
                    yield Task(instance, method, self._time_limit, repeat)

    def show_dry_run(self) -> None:
        total, left = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        methods = Counter[str]()
        for task in self._among(set(self._task_ids)):
            problem = task.instance.block.problem
            total[problem.assets, problem.scenarios] += 1
            left[problem.assets, problem.scenarios] += task.id in self._pending
            methods[task.method.name] += 1
        rows = [(*size, count, count - left[size], left[size]) for size, count in total.items()]
        headers = ("assets", "scenarios", "tasks", "done", "to run")
        show_table("Dry run: nothing is solved", headers, ([*map(str, row)] for row in rows))
        say("\nTasks by method: " + ", ".join(f"{name} {count}" for name, count in methods.items()))
        hours = self.pending * self._methods[0].threads * self._time_limit / 3600
        say(f"{self.summary()}: at most {hours:,.1f} core-hours at {self._time_limit:g} s each.")
