"""One job, solved and measured in this process."""

import gc
import json
import pickle
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyscipopt import Model

from orchestrator.execution.certifying import verdict
from orchestrator.execution.compiling import compile_apart
from orchestrator.execution.protocol import Answer, Clock, Job, failed_with, kernel_entry, machine
from orchestrator.hashing import seeded_order
from orchestrator.version import library_versions
from solvers import Budget, Method, Problem, Result
from solvers.api import run_method
from solvers.model import clock
from solvers.model.arrays import Indices, Table
from solvers.model.budget import Progress
from solvers.model.expression import TOLERANCE, Expression
from solvers.model.standard_form import StandardForm
from solvers.reductions.one_var import as_solved
from solvers.reductions.scaling import Scaling
from solvers.reductions.selection import Selection
from solvers.resampling.folds import cross_validate
from solvers.tight.schedule.remote import RemoteWorkers

OnClock = Callable[[Budget, Clock], None]


def solve_job(
    job: Job,
    tables: list[Table],
    on_clock: OnClock,
    progress: Progress | None = None,
    workers: RemoteWorkers | None = None,
) -> Answer:
    """Never raises for a method's fault: that is an `error` answer with its traceback."""
    context, started = {**machine(), "versions": _versions()}, time.perf_counter()
    try:
        with ExitStack() as stack:
            if job.certificate and job.on_cluster:
                folder = stack.enter_context(TemporaryDirectory(prefix="var-"))
                job = job._replace(certificate=Path(folder, "certificate.npz"))
            answer = _measured(job, tables, on_clock, progress, workers)
    except (Exception, SystemExit) as error:
        answer = failed_with(error, traceback.format_exc())
        answer["seconds"] = time.perf_counter() - started
    for key in ("message", "error"):  # Parquet takes only valid Unicode
        if answer.get(key):
            answer[key] = str(answer[key]).encode(errors="backslashreplace").decode()
    return context | answer


def _measured(
    job: Job,
    tables: list[Table],
    on_clock: OnClock,
    progress: Progress | None,
    workers: RemoteWorkers | None,
) -> Answer:
    _set_older_objects_aside()
    method, problem = pickle.loads(job.method), pickle.loads(job.problem).with_tables(tables)
    if job.repeat:
        job, problem, columns = _permuted(job, problem)
    # Later jobs share the tables, and the check of this one relies on all of these.
    owners = [problem.constraints, *problem.measures, *problem.risks.values()]
    parts = [part for owner in owners for part in vars(owner).values()]
    for value in (*parts, *(cost.prices for own in problem.measures for cost in own.costs)):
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
        records = job.certificate, job.checkpoint, workers
        result = run_method(problem, budget, method, job.names, *records)
    if job.repeat and result.weights is not None:
        result = replace(result, weights=result.weights[np.argsort(columns)])
    # This process would tell only a part of the CPU time.
    shared = workers is not None or "earlier_runs" in result.phases
    cpu_seconds = time.process_time() - cpu_start + budget.cpu_seconds_apart
    answer = _answer(problem, result, None if shared else cpu_seconds)
    if kilobytes := kernel_entry(Path("/proc/self/status"), "VmHWM"):
        answer["peak_memory_mb"] = max(int(kilobytes) / 1024, budget.peak_mb_apart)
    if job.folds and result.weights is not None:
        answer |= _cross_validated(problem, method, job)
    if result.certificate:
        on_clock(budget, Clock.CHECKING)
        answer |= verdict(result, result.certificate, job, problem)
    return answer


def _permuted(job: Job, form: StandardForm) -> tuple[Job, StandardForm, Indices]:
    """A repeat has its rows and columns in another order, which is the same for all methods."""

    def shuffled(own: Expression) -> Expression:
        if own.risk is None or own.risk.first_rows is not None:  # those rows must stay together
            return own
        rows = seeded_order(own.risk.scenarios, "rows", job.block, job.repeat)
        return replace(own, risk=own.risk.on(rows))

    columns = seeded_order(form.assets, "columns", job.block, job.repeat)
    names = [job.names[column] for column in columns]  # as its certificate states them
    return job._replace(names=names), Selection(form.mapped(shuffled), columns).apply(), columns


def _set_older_objects_aside() -> None:
    """Or a full collection, which walks all of the libraries, adds 0.15 s to a task by chance."""
    gc.collect()
    gc.freeze()


def _answer(form: StandardForm, result: Result, cpu_seconds: float | None) -> Answer:
    is_capped = isinstance(form, Problem) and form.max_var is not None
    return {
        "cpu_seconds": cpu_seconds,
        "seconds": result.seconds,
        "status": str(result.status),
        "value_at_risk": result.value_at_risk,
        "objective_value": result.objective,
        "return_bound" if is_capped else "bound": result.bound,
        "gap": result.gap,
        "tolerance": TOLERANCE * Scaling(as_solved(form)).apply().objective.unit,
        "expected_return": result.expected_return,
        "weights": None if result.weights is None else result.weights.tolist(),
        "turnover": result.turnover,
        "cost": result.cost,
        "trace": [point._asdict() for point in result.trace],
        "phase_seconds": json.dumps(result.phases),
        **{key: int(result.counts[key]) for key in ("iterations", "nodes") if key in result.counts},
        "message": result.message,
    }


def _cross_validated(problem: Problem, method: Method, job: Job) -> Answer:
    try:
        budget = Budget(job.gap, job.time_limit)
        unseen = cross_validate(problem, method, job.folds, budget, overlap=job.overlap)
    except Exception as error:  # the portfolio stands without it
        return {"message": f"no forecast: {error}", "error": traceback.format_exc()}
    cut_short = {"message": "a fit for the forecast reached the time limit"}
    return {"cross_validated": unseen.outcomes.tolist()} | (cut_short if unseen.timed_out else {})


@cache
def _versions() -> str:
    model = Model()
    scip = f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"
    libraries = library_versions("numpy", "numba", "pyscipopt", "highspy", "gurobipy")
    return json.dumps(libraries | {"scip": scip})
