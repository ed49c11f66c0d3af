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
from typing import TYPE_CHECKING

import psutil

from orchestrator.execution.protocol import (
    OUT_OF_MEMORY,
    Answer,
    Clock,
    Job,
    child_environment,
    kernel_entry,
    machine,
)
from orchestrator.store.statuses import KILLED

if TYPE_CHECKING:  # a worker need not load the config's libraries
    from orchestrator.store.tasks import Tables

_POLL_SECONDS = 0.02
_START_UP_SECONDS = 1200.0
_KERNEL_COUNTS = Path("/proc/vmstat")


class _Stopwatch:
    def __init__(self) -> None:
        self.state, self._counted, self._switched = Clock.STOPPED, 0.0, time.monotonic()

    @property
    def since_switch(self) -> float:
        return time.monotonic() - self._switched

    @property
    def seconds(self) -> float:
        return self._counted + (self.since_switch if self.state is Clock.RUNNING else 0.0)

    def switch(self, state: Clock) -> None:
        self.state, self._counted, self._switched = state, self.seconds, time.monotonic()


class _SolverProcess:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        module = "orchestrator.execution.solver_process"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(theirs.fileno()), str(os.getpid())],
                env=child_environment(),
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,
            )
        self._connection = Connection(ours.detach())
        self._watched = psutil.Process(self._process.pid)
        self._children, self._next_listing = list[psutil.Process](), 0.0
        self._block: str | None = None
        self._idle_mb: float | None = None

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, shared: "Tables", job: Job) -> Answer:
        clock, kills_before = _Stopwatch(), _oom_kills()

        def ended(status: str, message: str) -> Answer:
            self.kill()
            return machine() | {"status": status, "message": message, "seconds": clock.seconds}

        try:
            self._connection.send((job, None if job.block == self._block else job.tables(shared)))
            self._block = job.block
            while True:
                if select.select([self._connection], [], [], _POLL_SECONDS)[0]:
                    message: Answer | Clock = self._connection.recv()
                    if not isinstance(message, Clock):
                        self._retire_if_bloated(job.memory_mb)
                        return message
                    loading = clock.seconds and message is not Clock.CHECKING
                    if loading or not self._idle_mb:  # the kernels are there to stay
                        self._idle_mb = self._memory_mb()
                    clock.switch(message)
                elif not self.alive:
                    raise EOFError
                elif clock.state is not Clock.RUNNING:
                    if clock.state is Clock.STOPPED and clock.since_switch > _START_UP_SECONDS:
                        return ended("crashed", f"not ready to solve in {_START_UP_SECONDS:g} s")
                elif job.memory_mb and (used := self._memory_mb()) > job.memory_mb:
                    reason = f"killed above the memory limit of {job.memory_mb:g} MB"
                    return ended("memory_limit", reason) | {"peak_memory_mb": used}
                elif clock.seconds > job.kill_after:
                    reason = f"{KILLED} {job.kill_after:g} s with no answer"
                    return ended("time_limit", f"{reason}; if it was slow, raise grace")
        except (EOFError, OSError, psutil.Error):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)
            self.kill()
            code = self._process.returncode
            if code == -signal.SIGKILL and _oom_kills() > kills_before:
                return ended("memory_limit", f"killed by the system, {OUT_OF_MEMORY}")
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
        """Of its largest process: a forked one, such as that of HiGHS, shares its pages."""
        if time.monotonic() > self._next_listing:  # seldom, as it reads all processes of the node
            self._children, self._next_listing = self._watched.children(), time.monotonic() + 1
        sizes = [self._watched.memory_info().rss]
        for child in self._children:
            with suppress(psutil.Error):
                sizes.append(child.memory_info().rss)
        return float(max(sizes)) / 2**20

    def _retire_if_bloated(self, limit_mb: float | None) -> None:
        """Memory that one job leaves behind must not count against the next."""
        if limit_mb and self._memory_mb() > (self._idle_mb or 0) + limit_mb / 10:
            self.kill()


def _oom_kills() -> int:
    """The kernel's count of OOM kills. The kernel enforces a job's limit, unseen by Ray."""
    return int(kernel_entry(_KERNEL_COUNTS, "oom_kill") or 0)


_solver: _SolverProcess | None = None


def supervise(shared: "Tables", job: Job) -> Answer:
    """Run a job in this worker's solver process, which is kept between jobs."""
    global _solver
    if _solver is None or not _solver.alive:
        _solver = _SolverProcess()
    return _solver.run(shared, job)
