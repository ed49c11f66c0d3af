"""Running SCIP in a thread, so that the caller's hears Ctrl-C and other signals meanwhile."""

import time
from concurrent.futures import ThreadPoolExecutor, wait

from pyscipopt import Model

from solvers.model.budget import Budget

_TICK, _SECONDS_TO_STOP = 0.05, 1.0


def optimize(model: Model, seconds: float, budget: Budget) -> str:
    """Returns SCIP's status. After Ctrl-C, it is left to stop by itself if it is slow to notice."""
    model.setParam("limits/time", min(seconds, 1e20))
    # Python hears Ctrl-C instead. SCIP would put back the handler that it found, which may be an
    # overlapping solve's.
    model.setParam("misc/catchctrlc", False)
    thread = ThreadPoolExecutor(1, "solver")
    running = thread.submit(model.optimizeNogil)
    try:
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
    finally:
        thread.shutdown(wait=running.done())
    running.result()
    status = str(model.getStatus())
    return "timelimit" if budget.interrupted and status == "userinterrupt" else status
