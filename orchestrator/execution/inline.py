"""Tasks one after another in the driver's own process, with no limits from outside."""

from concurrent.futures import wait
from functools import partial

from orchestrator.config.schema import Config
from orchestrator.console.signals import Stop
from orchestrator.execution.abandonable import in_background
from orchestrator.execution.executor import TICK, Finished, NextTask, job_of
from orchestrator.execution.protocol import Answer, Clock
from orchestrator.execution.solving import solve_job
from orchestrator.store.tasks import Tables
from solvers.model.budget import Budget, Progress
from solvers.tight.schedule.remote import RemoteWorkers

_SECONDS_TO_WIND_UP = 3.0


class CutShort(KeyboardInterrupt):
    """A signal ended the solve, and this is how far it had got."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


def run_inline(
    config: Config,
    shared: Tables,
    next_task: NextTask,
    stop: Stop,
    watch: Progress | None,
    workers: RemoteWorkers | None = None,
) -> Finished:
    """A solve that someone watches is asked for its best portfolio when a signal comes."""
    while task := next_task():
        job, started = job_of(task, config), list[Budget]()
        on_clock = partial(_note, started)
        # The main thread stays free to write results and to hear signals.
        answer = in_background(solve_job, job, job.tables(shared), on_clock, watch, workers)
        while not wait([answer], TICK).done:
            if stop.signal and started:
                started[0].interrupt()
                if watch and wait([answer], _SECONDS_TO_WIND_UP).done:
                    raise CutShort(answer.result())
                raise KeyboardInterrupt
            yield []
        yield [(task, answer.result())]


def _note(started: list[Budget], budget: Budget, clock: Clock) -> None:
    started[:] = [budget] if clock is Clock.RUNNING else []
