"""The process in which a worker's methods run, one job after another."""

import ctypes
import os
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection

_PR_SET_PDEATHSIG = 1


def serve(connection: Connection) -> None:
    from orchestrator.execution.solving import solve_job

    while True:
        try:
            job, fresh = connection.recv()
        except EOFError:
            return
        if fresh is not None:
            tables = fresh
        connection.send(solve_job(job, tables, lambda _, clock: connection.send(clock)))


def _die_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.killpg(0, signal.SIGKILL)

    # The thread covers other systems, and a parent that died before this line.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    _die_with(parent=int(sys.argv[2]))
    serve(Connection(int(sys.argv[1])))
