"""Threads that do the work, while the caller's thread minds the clock, progress and Ctrl-C."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from solvers.model.arrays import Indices
from solvers.model.budget import Budget, OutOfTime

_TICK = 0.05


def supervised(
    jobs: Sequence[Callable[[], None]],
    stop: Indices,
    budget: Budget,
    share: float,
    on_tick: Callable[[], None],
) -> None:
    """Run each job in a thread, until this share of the time is used.

    Kernels cannot read a clock, but poll `stop` at every pivot.
    """
    stop[0] = not budget.until(share)
    with ThreadPoolExecutor(len(jobs), "tight") as threads:
        try:
            running = set(map(threads.submit, jobs))
            while running:
                timeout = min(budget.until(share), _TICK) or _TICK
                ended, running = wait(running, timeout, FIRST_EXCEPTION)
                for job in ended:
                    job.result()
                stop[0] = not budget.until(share)
                on_tick()
        except BaseException as error:
            stop[0] = True
            if not isinstance(error, OutOfTime):
                budget.interrupt()  # a thread may be waiting for SCIP
            raise
