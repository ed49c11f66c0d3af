"""Threads that do the work, while the caller's thread minds the clock, progress and Ctrl-C."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextvars import copy_context
from threading import Event

from solvers.model.arrays import Indices
from solvers.model.patience import called_off_by

_TICK = 0.05


def supervised(
    jobs: Sequence[Callable[[], None]],
    stop: Indices,
    seconds_left: Callable[[], float],
    on_tick: Callable[[], None],
) -> None:
    """Run each job in a thread. Kernels cannot read a clock, but poll `stop` at every pivot."""
    stop[0], given_up = not seconds_left(), Event()
    with ThreadPoolExecutor(len(jobs), "tight") as threads:
        try:
            running = {
                threads.submit(copy_context().run, called_off_by, given_up, job) for job in jobs
            }
            while running:
                timeout = min(seconds_left(), _TICK) or _TICK
                ended, running = wait(running, timeout, FIRST_EXCEPTION)
                for job in ended:
                    job.result()
                stop[0] = not seconds_left()
                on_tick()
        except BaseException:
            stop[0] = True
            given_up.set()
            raise
