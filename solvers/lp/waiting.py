"""Running SCIP in a thread, so that the caller's hears Ctrl-C and other signals meanwhile."""

import threading
import time
from concurrent.futures import Future, wait

from pyscipopt import Model

from solvers.model.budget import Budget

_TICK, _SECONDS_TO_STOP = 0.05, 1.0


def optimize(model: Model, seconds: float, budget: Budget) -> str:
    """Returns SCIP's status. After Ctrl-C, it is left to stop by itself if it is slow to notice."""
    model.setParam("limits/time", min(seconds, 1e20))
    # Python hears Ctrl-C instead. SCIP would put back the handler that it found, which may be an
    # overlapping solve's.
    model.setParam("misc/catchctrlc", False)
    running = Future[None]()
    thread = threading.Thread(target=_run, args=(model, running), name="solver")
    try:
        thread.start()  # Ctrl-C may come before this returns, with SCIP at work already
        while not wait([running], _TICK).done:
            if budget.interrupted:
                model.interruptSolve()
    except BaseException:
        deadline = time.monotonic() + _SECONDS_TO_STOP
        # Again and again: if it has not quite begun, it forgets that it was asked.
        while not running.done() and time.monotonic() < deadline:
            model.interruptSolve()
            wait([running], _TICK)
        raise
    thread.join()
    running.result()
    status = str(model.getStatus())
    return "timelimit" if budget.interrupted and status == "userinterrupt" else status


def _run(model: Model, running: Future[None]) -> None:
    try:
        running.set_result(model.optimizeNogil())
    except BaseException as error:
        running.set_exception(error)
