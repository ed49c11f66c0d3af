"""Compiling the kernels of `tight` before they are needed."""

import subprocess
import sys

from orchestrator.execution.protocol import child_environment
from solvers.tight.method import ENGINE


def compile_apart() -> None:
    """In a process of its own, or the compiler's memory would stay and count as a task's."""
    from solvers.tight.kernels import cache

    if cache.folder() and not cache.is_complete():
        print("Compiling the kernels of tight, once; it takes about a minute.", file=sys.stderr)
        command = [sys.executable, "-Pc", f"import {ENGINE}"]
        subprocess.run(command, env=child_environment(), stderr=subprocess.DEVNULL)
