"""One job, solved and measured in this process."""

import gc
import json
import pickle
import re
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from pyscipopt import Model

from orchestrator.execution.certifying import certificate_path, verdict
from orchestrator.execution.compiling import compile_apart
from orchestrator.execution.permuting import Permutation
from orchestrator.execution.protocol import Answer, Clock, Job, machine
from orchestrator.version import library_versions
from solvers import Budget, Method, Problem, Result
from solvers.model import clock
from solvers.model.arrays import Floats
from solvers.model.budget import Progress
from solvers.model.expression import TOLERANCE
from solvers.reductions.scaling import Scaling
from solvers.resampling.folds import cross_validate
from solvers.solving.solve import solve
from solvers.tight.recorded import solve_recorded
from solvers.tight.schedule.remote import RemoteWorkers

OnClock = Callable[[Budget, Clock], None]


def solve_job(
    job: Job,
    returns: Floats,
    on_clock: OnClock,
    progress: Progress | None = None,
    workers: RemoteWorkers | None = None,
) -> Answer:
    """Never raises for a method's fault: that is an `error` answer with its traceback."""
    context, started = {**machine(), "versions": _versions()}, time.perf_counter()
    try:
        with certificate_path(job.recording) as certificate:
            return context | _measured(job, returns, on_clock, progress, workers, certificate)
    except (Exception, SystemExit) as error:
        return context | {
            "status": "memory_limit" if isinstance(error, MemoryError) else "error",
            "message": _storable(f"{type(error).__name__}: {error}".splitlines()[0]),
            "error": _storable(traceback.format_exc()),
            "seconds": time.perf_counter() - started,
        }


def _measured(
    job: Job,
    returns: Floats,
    on_clock: OnClock,
    progress: Progress | None,
    workers: RemoteWorkers | None,
    certificate: Path | None,
) -> Answer:
    _set_older_objects_aside()
    method = pickle.loads(job.method)
    problem = pickle.loads(job.problem).with_risk(table=returns, alpha=job.alpha)
    problem = problem.asking(job.min_return, job.max_var)
    recording, permutation = job.recording, Permutation.of(job, problem) if job.repeat else None
    if permutation:
        problem = permutation.problem(problem)
        recording = recording and permutation.recording(recording, problem)
    # Later jobs share the returns, and the check of this one relies on all of these.
    for value in (
        problem.means,
        problem.costs,
        *vars(problem.risk).values(),
        *vars(problem.constraints).values(),
    ):
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_bytes(b"5")  # resets the peak memory
    budget = Budget(job.gap, job.time_limit, job.threads, progress)
    cpu_start = time.process_time()

    @contextmanager
    def loading_kernels() -> Iterator[None]:
        nonlocal cpu_start
        on_clock(budget, Clock.STOPPED)
        before = time.process_time()
        compile_apart()
        yield
        _set_older_objects_aside()
        cpu_start += time.process_time() - before
        on_clock(budget, Clock.RUNNING)

    on_clock(budget, Clock.RUNNING)
    with clock.observed_by(loading_kernels):
        if recording:
            names, checkpoint = recording.names, recording.checkpoint
            result = solve_recorded(
                problem, method, budget, names, certificate, checkpoint, workers
            )
        else:
            result = solve(problem, method, budget)
    if permutation and result.weights is not None:
        result = replace(result, weights=permutation.in_users_order(result.weights))
    # This process would tell only a part of the CPU time.
    shared = workers is not None or "earlier_runs" in result.phases
    cpu_seconds = time.process_time() - cpu_start + budget.cpu_seconds_apart
    answer = _answer(problem, result, None if shared else cpu_seconds)
    answer["peak_memory_mb"] = _peak_memory_mb(budget)
    if job.folds and result.weights is not None:
        answer |= _cross_validated(problem, method, job)
    if recording and result.certificate:
        on_clock(budget, Clock.CHECKING)
        answer |= verdict(result, result.certificate, recording)
    return answer


def _set_older_objects_aside() -> None:
    """Or a full collection, which walks all of the libraries, adds 0.15 s to a task by chance."""
    gc.collect()
    gc.freeze()


def _answer(problem: Problem, result: Result, cpu_seconds: float | None) -> Answer:
    return {
        "cpu_seconds": cpu_seconds,
        "seconds": result.seconds,
        "status": str(result.status),
        "value_at_risk": result.value_at_risk,
        "bound" if problem.max_var is None else "return_bound": result.bound,
        "gap": result.gap,
        "tolerance": TOLERANCE * Scaling(problem).apply().objective.unit,
        "expected_return": result.expected_return,
        "weights": None if result.weights is None else result.weights.tolist(),
        "turnover": result.turnover,
        "cost": result.cost,
        "trace": [point._asdict() for point in result.trace],
        "phase_seconds": json.dumps(result.phases),
        **{key: int(result.counts[key]) for key in ("iterations", "nodes") if key in result.counts},
        "message": result.message and _storable(result.message),
    }


def _cross_validated(problem: Problem, method: Method, job: Job) -> Answer:
    try:
        budget = Budget(job.gap, job.time_limit)
        unseen = cross_validate(problem, method, job.folds, budget, overlap=job.overlap)
    except Exception as error:  # the portfolio stands without it
        return {
            "message": _storable(f"no forecast: {error}"),
            "error": _storable(traceback.format_exc()),
        }
    cut_short = {"message": "a fit for the forecast reached the time limit"}
    return {"cross_validated": unseen.outcomes.tolist()} | (cut_short if unseen.timed_out else {})


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def _peak_memory_mb(budget: Budget) -> float | None:
    try:
        match = re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())
    except OSError:
        return None
    return max(int(match[1]) / 1024, budget.peak_mb_apart) if match else None


@cache
def _versions() -> str:
    model = Model()
    scip = f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"
    libraries = library_versions("numpy", "numba", "pyscipopt", "highspy", "gurobipy")
    return json.dumps(libraries | {"scip": scip})
