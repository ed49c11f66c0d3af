"""What travels between the driver, a worker and its solver process. Standard library only."""

import os
import platform
import socket
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
USERS_HOME = "VAR_ORCHESTRATOR_HOME"
"""Names the real home folder where Ray's processes were given a private one."""

OUT_OF_MEMORY = "as its node or job ran out of memory: lower workers, or set memory_limit_mb"
"""Ends the message of a task killed for want of memory, which another task may have used up."""

CARRIED = "certificate_content"
"""The key under which an answer carries a certificate's bytes. It is never stored in a row."""

Answer = dict[str, Any]
"""The columns of a row that only running the task can tell."""


class Recording(NamedTuple):
    """What a job of `tight` leaves on disk."""

    names: list[str]
    data_hash: str
    certificate: Path | None
    checkpoint: Path | None
    carry: bool  # the driver's disk is out of reach, so the certificate goes with the answer


class Job(NamedTuple):
    block: str
    scenarios: int
    columns: bytes
    problem: bytes  # without its returns
    alpha: float
    min_return: float | None
    max_var: float | None
    method: bytes
    gap: float
    time_limit: float
    threads: int
    recording: Recording | None = None
    first_row: int = 0
    folds: int = 0
    overlap: int = 0
    rows: bytes | None = None  # of a draw
    repeat: int = 0

    @property
    def seconds_allowed(self) -> float:
        """The folds of a forecast share one more time limit."""
        return self.time_limit * (2 if self.folds else 1)


class Clock(Enum):
    """Sent before the answer. Limits apply only while a job's clock runs."""

    RUNNING = auto()
    STOPPED = auto()
    CHECKING = auto()  # the solve is over


class Limits(NamedTuple):
    grace: float
    memory_mb: float | None


def child_environment() -> dict[str, str]:
    """For a Python process that must import this very copy of the packages."""
    paths = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    path = {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    return os.environ | ONE_THREAD | users_home() | path


def users_home() -> dict[str, str]:
    """The variable that restores the real home under Ray: compiled kernels may be kept there."""
    return {"HOME": os.environ[USERS_HOME]} if USERS_HOME in os.environ else {}


@cache
def machine() -> Answer:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {"host": socket.gethostname(), "cpu_model": next(models, platform.machine())}
