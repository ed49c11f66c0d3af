"""Tasks on Ray, through a bounded window, with a retry policy of our own."""

import pickle
from collections.abc import Callable
from typing import Any

from orchestrator.config.schema import Config
from orchestrator.errors import InputError
from orchestrator.execution.executor import TICK, Finished, NextTask, job_of
from orchestrator.execution.protocol import OUT_OF_MEMORY, Answer, failed_with
from orchestrator.execution.ray_census import Census
from orchestrator.execution.ray_fitness import fitness_check
from orchestrator.store.tasks import Tables, Task

_QUEUED_PER_CPU = 8


def run_on_ray(config: Config, shared: Tables, next_task: NextTask) -> Finished:
    import ray

    # As bytes, which a worker resolves once: a reference among the arguments costs every task.
    entry = _worker_entry(ray.cloudpickle.dumps(ray.put(shared)))
    options: dict[str, Any] = {"max_retries": 0, "enable_task_events": False}
    remote = ray.remote(num_cpus=config.threads or 1, **options)(entry)
    running: dict[Any, tuple[Task, int]] = {}

    def submit(task: Task, attempt: int) -> None:
        job = job_of(task, config, on_cluster=bool(config.ray.address))
        running[remote.remote(pickle.dumps(job))] = task, attempt

    census, cap = Census(config.threads or 1), config.workers if config.ray.address else None
    while True:
        cpus = census.cpus()
        while len(running) < (cap or _QUEUED_PER_CPU * max(cpus, 1)) and (task := next_task()):
            submit(task, 0)
        if not running:
            return
        # Where Ray has a queue to go on with, collecting in batches costs less.
        batch = 1 if cap else max(len(running) // 2, 1)
        ready, _ = ray.wait(list(running), num_returns=batch, timeout=TICK)
        finished, again, mismatch = [], [], None
        for reference in ready:
            (task, attempt), answer = running.pop(reference), _answer(reference)
            if isinstance(answer, str):
                mismatch = answer
            elif _bad_luck(answer) and attempt < config.retries:
                again.append((task, attempt + 1))
            else:
                finished.append((task, answer | {"memory_limit_mb": config.memory_limit_mb}))
        yield finished
        if mismatch:
            raise InputError(mismatch)
        for task, attempt in again:
            submit(task, attempt)


def _answer(reference: Any) -> Answer | str:
    import ray

    try:
        answer: bytes | str = ray.get(reference)
    except ray.exceptions.OutOfMemoryError as error:
        message = f"killed by Ray, {OUT_OF_MEMORY}"
        return {"status": "memory_limit", "message": message, "error": str(error)}
    except ray.exceptions.RayError as error:
        # Fetching the returns from a lost node fails inside the task too, with an error of Ray's.
        cause = error.cause if isinstance(error, ray.exceptions.RayTaskError) else error
        if not isinstance(cause, ray.exceptions.RayError):
            return failed_with(cause, str(error))
        message = f"the worker or its node was lost: {type(cause).__name__}"
        return {"status": "crashed", "message": message, "error": str(error)}
    return answer if isinstance(answer, str) else dict(pickle.loads(answer))


def _bad_luck(answer: Answer) -> bool:
    return answer["status"] == "crashed" or (answer.get("message") or "").endswith(OUT_OF_MEMORY)


def _worker_entry(shared: bytes) -> Callable[[bytes], bytes | str]:
    """A closure, so that Ray pickles it by value and a node without our package can load it."""
    mismatch, fetched = fitness_check("orchestrator.execution.supervisor"), list[Tables]()

    def solve_task(payload: bytes) -> bytes | str:
        if reason := mismatch():
            return reason
        import ray

        from orchestrator.execution.supervisor import supervise

        if not fetched:
            fetched.append(ray.get(pickle.loads(shared)))
        return pickle.dumps(supervise(fetched[0], pickle.loads(payload)))

    return solve_task
