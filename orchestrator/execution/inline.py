"""Tasks one after another in the driver's own process, with no limits from outside."""

from collections.abc import Iterator
from concurrent.futures import wait
from functools import partial

from orchestrator.execution.abandonable import in_background
from orchestrator.execution.cutting import cut
from orchestrator.execution.executor import TICK, Finished
from orchestrator.execution.solving import solve_job
from orchestrator.tasks import Task
from solvers.arrays import Floats


def run_inline(panel: Floats, tasks: Iterator[Task]) -> Finished:
    for task in tasks:
        job = task.job
        # The main thread stays free to write results and to hear signals.
        answer = in_background(partial(solve_job, job, cut(panel, job)))
        while not wait([answer], TICK).done:
            yield []
        yield [(task, answer.result())]
