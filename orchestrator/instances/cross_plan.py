"""The plan in which every method solves every instance."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import product

from orchestrator.config.methods import MethodSpec
from orchestrator.config.schema import Config
from orchestrator.console.terminal import say, show_table
from orchestrator.console.text import counted
from orchestrator.errors import InputError
from orchestrator.instances.plan import Plan
from orchestrator.store.tasks import Instance, Task
from solvers.inputs.term_doubts import doubt_terms
from solvers.lp.attainable import plainly_unattainable
from solvers.reductions.one_var import as_solved
from solvers.solving.solve import why_not_taken


class CrossPlan(Plan):
    """One pass over the instances, which also raises whatever is wrong with any of them."""

    def __init__(
        self, config: Config, instances: Callable[[], Iterable[Instance]], methods: list[MethodSpec]
    ) -> None:
        super().__init__(config)
        self._instances, self._methods = instances, methods
        left_out = Counter[tuple[MethodSpec, str]]()
        last_instance, first_refusal, attainable = None, None, False
        for task in self._candidates():
            method, problem = task.method, task.instance.problem
            if task.instance is not last_instance:
                last_instance, form = task.instance, as_solved(task.instance.form)
                if task.instance.block.problem.terms and not config.goals:
                    doubt_terms(problem, config.dataset.accept)
            method.require_terms(form.terms)
            if config.goals and (reason := why_not_taken(form, method.method)):
                raise InputError(
                    f"{method.name} cannot {reason}: leave it out of methods. Any problem is taken "
                    "by tight, cvar and the full MILPs, such as milp_strong."
                )
            if obstacle := method.obstacle(form):
                left_out[method, obstacle] += not task.repeat
                continue
            self._planned[task.id] = method
            if not attainable:
                refusal = plainly_unattainable(problem)
                first_refusal, attainable = first_refusal or refusal, refusal is None
        for method, obstacle in left_out:
            if method not in self._planned.values():
                raise InputError(
                    f"{obstacle}, so {method.name} can solve none of these instances: leave it out "
                    "of methods, or choose smaller ones."
                )
        if not attainable:
            raise InputError(first_refusal)
        for (method, obstacle), count in left_out.items():
            say(f"{obstacle}, so {method.name} leaves out {counted(count, 'instance')}.")

    def _candidates(self) -> Iterator[Task]:
        """All methods of an instance together, so that a partial sweep is a comparison."""
        for instance in self._instances():
            for repeat, method in product(range(self._config.repeats), self._methods):
                if instance.max_var is None or method.maximizes_return:
                    yield Task(instance, method, self._config.time_limit, repeat)

    def show_dry_run(self) -> None:
        total, left = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        for task in self._among(self._planned):
            problem = task.instance.block.problem
            total[problem.assets, problem.scenarios] += 1
            left[problem.assets, problem.scenarios] += task.id in self._to_run
        rows = [(*size, count, count - left[size], left[size]) for size, count in total.items()]
        headers = ("assets", "scenarios", "tasks", "done", "to run")
        show_table("Dry run: nothing is solved", headers, ([*map(str, row)] for row in rows))
        methods = Counter(method.name for method in self._planned.values())
        say("\nTasks by method: " + ", ".join(f"{name} {count}" for name, count in methods.items()))
        super().show_dry_run()
