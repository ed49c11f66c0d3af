"""Limits enforced from outside the solver.

A worker hands each job to a process of its own and watches it. That works when the solver hangs
with the GIL held, tells a memory limit from a crash, and starts the clock only when the job does.
"""

import os
import select
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import NDArray

from orchestrator.execution.cutting import cut
from orchestrator.execution.protocol import ONE_THREAD, USERS_HOME, Answer, Job, Limits, machine

_POLL_SECONDS = 0.02
_START_UP_SECONDS = 600.0


class _SolverProcess:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
        if USERS_HOME in environment:
            environment["HOME"] = environment[USERS_HOME]
        module = "orchestrator.execution.solver_process"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(theirs.fileno()), str(os.getpid())],
                env=environment,
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        self._connection = Connection(ours.detach())
        self._watched = psutil.Process(self._process.pid)
        self._block: str | None = None
        self._idle_mb: float | None = None

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, panel: NDArray[np.float64], job: Job, limits: Limits) -> Answer:
        started, allowed = time.monotonic(), _START_UP_SECONDS

        def ended(status: str, message: str) -> Answer:
            self.kill()
            seconds = time.monotonic() - started
            return machine() | {"status": status, "message": message, "seconds": seconds}

        try:
            self._connection.send((job, None if job.block == self._block else cut(panel, job)))
            self._block = job.block
            while True:
                if select.select([self._connection], [], [], _POLL_SECONDS)[0]:
                    answer: Answer | None = self._connection.recv()
                    if answer is not None:
                        self._retire_if_bloated(limits)
                        return answer
                    started, allowed = time.monotonic(), job.time_limit + limits.grace
                    self._idle_mb = self._idle_mb or self._memory_mb()
                elif not self.alive:
                    raise EOFError
                elif limits.memory_mb and (used := self._memory_mb()) > limits.memory_mb:
                    message = f"killed above the memory limit of {limits.memory_mb:g} MB"
                    return ended("memory_limit", message) | {"peak_memory_mb": used}
                elif time.monotonic() - started > allowed:
                    return ended("time_limit", f"killed after {allowed:g} s without an answer")
        except (EOFError, OSError, psutil.Error):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)
            self.kill()
            code = self._process.returncode
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            return ended("crashed", f"the solver process died: {cause}")
        except BaseException:
            self.kill()
            raise

    def kill(self) -> None:
        if not self._connection.closed:
            self._connection.close()
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def _memory_mb(self) -> float:
        return float(self._watched.memory_info().rss) / 2**20

    def _retire_if_bloated(self, limits: Limits) -> None:
        """Memory that one job leaves behind must not count against the next."""
        if limits.memory_mb and self._memory_mb() > (self._idle_mb or 0) + limits.memory_mb / 10:
            self.kill()


_solver: _SolverProcess | None = None


def supervise(panel: NDArray[np.float64], job: Job, limits: Limits) -> Answer:
    """Run a job in this worker's solver process, which is kept between jobs."""
    global _solver
    if _solver is None or not _solver.alive:
        _solver = _SolverProcess()
    return _solver.run(panel, job, limits)
