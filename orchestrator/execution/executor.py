"""What every execution back end takes and gives."""

import pickle
from collections.abc import Callable, Generator

from orchestrator.config.schema import Config
from orchestrator.execution.protocol import Answer, Job
from orchestrator.store.proofs import certificate_of, checkpoint_of
from orchestrator.store.tasks import Tables, Task

NextTask = Callable[[], Task | None]
"""After None it may give tasks again, once a result has come."""

Finished = Generator[list[tuple[Task, Answer]], None, None]
"""Yields what has finished, or nothing, at least every TICK seconds. Closing it stops the work."""

TICK = 0.2
_LEAST_GRACE = 2.0  # a method that stops at its limit needs a moment to hand over its portfolio


def bytes_of(shared: Tables) -> int:
    """At most: a sparse table's places take no more than its entries."""
    if not isinstance(shared, dict):
        return shared.nbytes
    return sum(
        2 * table.data.nbytes + 8 * table.shape[0] for own in shared.values() for table in own
    )


def job_of(task: Task, config: Config, on_cluster: bool = False) -> Job:
    block, method, output = task.instance.block, task.method, config.output.absolute()
    form = task.instance.form
    resumable = method.purpose.resumable and method.can_record and not on_cluster
    return Job(
        block=block.key,
        rows=block.rows,
        columns=block.columns,
        names=block.names,
        problem=pickle.dumps(form.with_tables(None for _ in form.tables)),
        method=method.pickled,
        gap=method.gap,
        time_limit=task.seconds or task.time_limit,
        threads=config.threads or 1,
        kill_after=config.seconds_of_a_task + max(config.grace, _LEAST_GRACE),
        memory_mb=config.memory_limit_mb,
        repeat=task.repeat,
        folds=method.purpose.folds,
        overlap=method.purpose.overlap,
        certificate=certificate_of(output, task.id) if method.certifies else None,
        checkpoint=checkpoint_of(output, task.id) if resumable else None,
        on_cluster=on_cluster,
    )
