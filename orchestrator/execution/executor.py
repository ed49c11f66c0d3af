"""What every execution back end is."""

from collections.abc import Generator

from orchestrator.execution.protocol import Answer, Job
from orchestrator.tasks import Task

Finished = Generator[list[tuple[Task, Answer]], None, None]
"""Yields what has finished, or nothing, at least every TICK seconds. Closing it stops the work."""

TICK = 0.2


def job_of(task: Task) -> Job:
    instance, block = task.instance, task.instance.block
    return Job(
        block=block.key,
        scenarios=block.problem.scenarios,
        columns=block.columns.tobytes(),
        means_and_constraints=block.pickled,
        alpha=instance.alpha,
        min_return=instance.min_return,
        max_var=instance.max_var,
        method=task.method.pickled,
        gap=task.method.gap,
        time_limit=task.time_limit,
        threads=task.method.threads,
    )
