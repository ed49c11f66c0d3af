"""What travels between the driver, a worker and its solver process. Standard library only."""

import os
import platform
import re
import socket
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from orchestrator.store.tasks import Tables
    from solvers.model.arrays import Indices, Table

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


class Job(NamedTuple):
    """A task as a worker gets it. Only the solver process unpickles the problem and the method."""

    block: str
    rows: "slice | Indices"
    columns: "Indices"
    names: list[str]
    problem: bytes  # without its tables
    method: bytes
    gap: float
    time_limit: float
    threads: int
    kill_after: float  # seconds; this and the next are enforced only on Ray
    memory_mb: float | None = None
    repeat: int = 0
    folds: int = 0
    overlap: int = 0
    certificate: Path | None = None
    checkpoint: Path | None = None
    on_cluster: bool = False  # the driver's disk is out of reach, so answers carry certificates

    def tables(self, shared: "Tables") -> "list[Table]":
        if isinstance(shared, dict):
            return shared[self.block]
        return [shared[self.rows].take(self.columns, axis=1)]


class Clock(Enum):
    """Sent before the answer. Limits apply only while a job's clock runs."""

    RUNNING = auto()
    STOPPED = auto()
    CHECKING = auto()  # the solve is over


def failed_with(error: BaseException | None, traceback: str) -> Answer:
    status = "memory_limit" if isinstance(error, MemoryError) else "error"
    message = f"{type(error).__name__}: {error}".splitlines()[0]
    return {"status": status, "message": message, "error": traceback}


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
    model = kernel_entry(Path("/proc/cpuinfo"), "model name") or platform.machine()
    return {"host": socket.gethostname(), "cpu_model": model}


def kernel_entry(table: Path, name: str) -> str:
    """Its value in a table under /proc, without the unit. Empty on systems that have none."""
    with suppress(OSError):
        pattern = rf"^{name}[:\s]+(.*?)( kB)?$"
        if match := re.search(pattern, table.read_text(errors="replace"), re.MULTILINE):
            return match[1].strip()
    return ""
