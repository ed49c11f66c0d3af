"""`tight`, with the faults that a test arms through files."""

import ctypes
import os
import signal
import time
from pathlib import Path

from solvers import Budget, Tight
from solvers.lp.forked import run_forked
from solvers.model import clock
from solvers.tight.method import load_engine


class Faulty:
    def solve(self, problem, budget):
        folder = Path(os.environ["FAULT_FOLDER"])
        for path in sorted(folder.glob("fault-*")):
            try:
                path.rename(folder / f"struck-{path.name}")
            except FileNotFoundError:
                continue
            strike(path.name.rpartition("-")[2], budget)
            break
        time.sleep(float(os.environ.get("FAULT_PAUSE", 0)))
        if not budget.remaining:
            return Tight().solve(problem, budget)
        # Off the clock, so that only a fault can make a task late, however busy the machine.
        load_engine()
        with clock.paused():
            return Tight().solve(problem, Budget(budget.gap))


def strike(fault, budget):
    if fault == "late":
        return time.sleep(budget.remaining + 0.3)
    if fault == "wait":
        while not Path(os.environ["FAULT_FOLDER"], "cut-off").exists():
            time.sleep(0.1)
        return time.sleep(1)
    if fault == "load":
        with clock.paused():
            held = b"x" * 800 * 2**20
            time.sleep(5)
            del held
        return None
    if fault == "raise":
        raise ZeroDivisionError("as arranged")
    if fault == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "worker":
        os.kill(os.getppid(), signal.SIGKILL)
    if fault == "fork":
        return run_forked(lambda _: strike("eat", budget), print, budget)
    if fault == "eat":
        held = b"x" * 800 * 2**20
    return ctypes.PyDLL(None).sleep(600)  # hangs with the GIL held
