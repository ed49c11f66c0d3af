"""Compiling the kernels of `tight` before they are needed."""

import subprocess
import sys
import time
from collections.abc import Callable

from orchestrator.execution.protocol import child_environment
from solvers.tight.method import ENGINE


def compile_apart(check: Callable[[], None] = lambda: None) -> None:
    """In a process of its own, or the compiler's memory would stay and count as a task's.

    `check` is called meanwhile, and may raise.
    """
    from solvers.tight.kernels import cache

    if not cache.folder() or cache.is_complete():
        return
    print("Compiling the kernels of tight, once; it takes about a minute.", file=sys.stderr)
    command = [sys.executable, "-Pc", f"import {ENGINE}"]
    with subprocess.Popen(command, env=child_environment(), stderr=subprocess.DEVNULL) as compiler:
        try:
            while compiler.poll() is None:
                time.sleep(0.1)
                check()
        finally:
            compiler.kill()
