"""What every execution back end is."""

from collections.abc import Generator

from orchestrator.config.schema import Config
from orchestrator.execution.protocol import Answer, Job, Recording
from orchestrator.store.proofs import certificate_of, checkpoint_of
from orchestrator.store.tasks import Task

Finished = Generator[list[tuple[Task, Answer]], None, None]
"""Yields what has finished, or nothing, at least every TICK seconds. Closing it stops the work."""

TICK = 0.2


def job_of(task: Task, config: Config, on_cluster: bool = False) -> Job:
    instance, block = task.instance, task.instance.block
    return Job(
        block=block.key,
        scenarios=block.problem.scenarios,
        columns=block.columns.tobytes(),
        problem=block.pickled,
        alpha=instance.alpha,
        min_return=instance.min_return,
        max_var=instance.max_var,
        method=task.method.pickled,
        gap=task.method.gap,
        time_limit=task.time_limit,
        threads=task.method.threads,
        recording=_recording(task, config, on_cluster),
        first_row=block.first_row,
        folds=task.method.folds,
        overlap=task.method.overlap,
        rows=None if block.rows is None else block.rows.tobytes(),
        repeat=task.repeat,
    )


def _recording(task: Task, config: Config, on_cluster: bool) -> Recording | None:
    resumable = task.method.resumable and not on_cluster
    if not resumable and not task.method.certifies:
        return None
    block, output = task.instance.block, config.output.absolute()
    return Recording(
        block.names,
        block.data_hash,
        certificate=certificate_of(output, task.id) if task.method.certifies else None,
        checkpoint=checkpoint_of(output, task.id) if resumable else None,
        carry=on_cluster,
    )
