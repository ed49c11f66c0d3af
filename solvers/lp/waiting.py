"""Running a solver in a thread, so that the caller's hears Ctrl-C and other signals meanwhile."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from solvers.model.budget import Budget

_TICK, _SECONDS_TO_STOP = 0.05, 1.0


def run_stoppably(
    run: Callable[[], object], ask_to_stop: Callable[[], object], budget: Budget
) -> bool:
    """Returns whether the budget was interrupted. The thread is a fresh one each time.

    After Ctrl-C, a solver that is slow to notice is left to stop by itself.
    """
    thread = ThreadPoolExecutor(1, "solver")
    running = thread.submit(run)
    try:
        while not wait([running], _TICK).done:
            if budget.interrupted:
                ask_to_stop()
    except BaseException:
        deadline = time.monotonic() + _SECONDS_TO_STOP
        # Again and again: a solver that has not quite begun forgets that it was asked.
        while not running.done() and time.monotonic() < deadline:
            ask_to_stop()
            wait([running], _TICK)
        raise
    finally:
        thread.shutdown(wait=running.done())
    running.result()
    return budget.interrupted
