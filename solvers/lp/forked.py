"""Running a solver that may not look at its clock for minutes, in a process that can be killed."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from solvers.model.budget import Budget

Tell = Callable[[Any], None]

_TICK, _SECONDS_TO_STOP = 0.05, 0.5
_PEAKS_IN_A_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


def run_forked(run: Callable[[Tell], None], listen: Tell, budget: Budget) -> None:
    """Whatever `run` tells, in a copy of this process, reaches `listen` in this one.

    The copy is killed a moment after the time limit, and on any exception here, such as Ctrl-C.
    """
    ours, theirs = Pipe()
    if not (child := os.fork()):
        _serve(run, theirs, ours)
    try:
        theirs.close()
        while budget.elapsed < budget.time_limit + _SECONDS_TO_STOP and not budget.interrupted:
            if ours.poll(_TICK):
                if (message := ours.recv()) is None:
                    return
                if isinstance(message, Exception):
                    raise message
                listen(message)
    except EOFError:
        raise RuntimeError("the solver's process died.") from None
    finally:
        with ours:
            _end(child, budget)


def _end(child: int, budget: Budget) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # in a program that ignores SIGCHLD
        os.kill(child, signal.SIGKILL)
        usage = os.wait4(child, 0)[2]
        budget.cpu_seconds_apart += usage.ru_utime + usage.ru_stime
        budget.peak_mb_apart = max(budget.peak_mb_apart, usage.ru_maxrss / _PEAKS_IN_A_MEGABYTE)


def _serve(run: Callable[[Tell], None], parent: Connection, parents_end: Connection) -> NoReturn:
    """Its last message is None, or an exception. It lives no longer than the parent listens."""

    def work() -> None:
        try:
            run(parent.send)
            parent.send(None)
        except Exception as error:
            parent.send(error)

    try:
        for number in (signal.SIGINT, signal.SIGTERM):  # the parent hears them too, and decides
            signal.signal(number, signal.SIG_IGN)
        parents_end.close()
        # In a fresh thread, too: HiGHS ties one for life to the thread count of its first run.
        threading.Thread(target=work).start()
        parent.poll(None)
    finally:
        os._exit(0)
