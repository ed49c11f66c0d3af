"""Running a solver in a thread, so that the caller's hears Ctrl-C and other signals meanwhile."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from solvers.model.patience import is_called_off

_TICK, _SECONDS_TO_STOP = 0.05, 1.0


def run_stoppably(run: Callable[[], object], ask_to_stop: Callable[[], object]) -> bool:
    """Returns whether it was called off. The thread is a fresh one each time.

    After Ctrl-C, a solver that is slow to notice is left to stop by itself.
    """
    thread, called_off = ThreadPoolExecutor(1, "solver"), False
    running = thread.submit(run)
    try:
        while not wait([running], _TICK).done:
            if called_off := called_off or is_called_off():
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
    return called_off
