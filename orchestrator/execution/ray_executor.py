"""Tasks on Ray, through a bounded window, with a retry policy of our own."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from orchestrator.config.cpus import available_cpus
from orchestrator.config.schema import Config
from orchestrator.console.signals import Stop
from orchestrator.execution.compiling import compile_apart
from orchestrator.execution.executor import TICK, Finished, job_of
from orchestrator.execution.protocol import OUT_OF_MEMORY, Answer, Limits
from orchestrator.execution.ray_census import Census
from orchestrator.execution.ray_fitness import fitness_check, refuse_node
from orchestrator.execution.ray_session import cluster_ray, local_ray
from orchestrator.store.tasks import Task
from solvers.model.arrays import Floats

_QUEUED_PER_CPU = 8
_USING_KERNELS = ("solvers.Tight", "solvers.Resampled")


def run_on_ray(config: Config, panel: Floats, tasks: Iterator[Task], stop: Stop) -> Finished:
    if config.ray.address:
        session = cluster_ray(config.ray.address, stop)
    else:
        if any(config.method[name].get("_target_") in _USING_KERNELS for name in config.methods):
            # Now, so that the user is told once, and no method is timed beside the compiler.
            compile_apart(stop.check)
        threads = config.threads or 1
        workers = config.workers or max(available_cpus() // threads, 1)
        session = local_ray(workers * threads, panel.nbytes)
    with session:
        stop.listen()  # Ray has just put in a SIGTERM handler of its own
        yield from _stream(config, panel, tasks)


def _stream(config: Config, panel: Floats, tasks: Iterator[Task]) -> Finished:
    import ray

    options: dict[str, Any] = {
        "num_cpus": config.threads,
        "max_retries": 0,
        "enable_task_events": False,
    }
    # As bytes, which a worker resolves once: a reference among the arguments costs every task.
    shared = ray.cloudpickle.dumps(ray.put(panel))
    remote = ray.remote(**options)(_worker_entry(shared))
    limits = Limits(config.grace, config.memory_limit_mb)
    running: dict[Any, tuple[Task, int]] = {}
    again: deque[tuple[Task, int]] = deque()
    census, cap = Census(config.threads or 1), config.workers if config.ray.address else None
    while True:
        cpus = census.cpus()
        while len(running) < (cap or _QUEUED_PER_CPU * max(cpus, 1)):
            task, attempt = again.popleft() if again else (next(tasks, None), 0)
            if task is None:
                break
            job = job_of(task, config, on_cluster=bool(config.ray.address))
            running[remote.remote(pickle.dumps((job, limits)))] = task, attempt
        if not running:
            return
        # Where Ray has a queue to go on with, collecting in batches costs less.
        batch = 1 if cap else max(len(running) // 2, 1)
        ready, _ = ray.wait(list(running), num_returns=batch, timeout=TICK)
        finished, mismatch = [], None
        for reference in ready:
            (task, attempt), answer = running.pop(reference), _answer(reference)
            if isinstance(answer, str):
                mismatch = answer
            elif _bad_luck(answer) and attempt < config.retries:
                again.append((task, attempt + 1))
            else:
                finished.append((task, answer | {"memory_limit_mb": limits.memory_mb}))
        yield finished
        if mismatch:
            refuse_node(mismatch)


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
            status = "memory_limit" if isinstance(cause, MemoryError) else "error"
            message = f"{type(cause).__name__}: {cause}".splitlines()[0]
            return {"status": status, "message": message, "error": str(error)}
        message = f"the worker or its node was lost: {type(cause).__name__}"
        return {"status": "crashed", "message": message, "error": str(error)}
    return answer if isinstance(answer, str) else dict(pickle.loads(answer))


def _bad_luck(answer: Answer) -> bool:
    return answer["status"] == "crashed" or (answer.get("message") or "").endswith(OUT_OF_MEMORY)


def _worker_entry(shared: bytes) -> Callable[[bytes], bytes | str]:
    """A closure, so that Ray pickles it by value and a node without our package can load it."""
    mismatch, fetched = fitness_check("orchestrator.execution.supervisor"), list[Floats]()

    def solve_task(payload: bytes) -> bytes | str:
        if reason := mismatch():
            return reason
        import ray

        from orchestrator.execution.supervisor import supervise

        if not fetched:
            fetched.append(ray.get(pickle.loads(shared)))
        return pickle.dumps(supervise(fetched[0], *pickle.loads(payload)))

    return solve_task
