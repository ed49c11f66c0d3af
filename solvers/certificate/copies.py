"""A check on several cores. Threads would wait for each other, as NumPy's steps here are short."""

import mmap
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray


def shared_flags(count: int) -> NDArray[np.bool_]:
    """None is set. All copies of this process see the same ones."""
    return np.frombuffer(mmap.mmap(-1, count), dtype=bool)


def run_in_copies(job: Callable[[], None], count: int) -> None:
    """Run it here and in `count` - 1 forked copies, and wait for all. A copy fails silently."""
    if count <= 1:
        return job()
    from threadpoolctl import threadpool_limits  # on one core, the checker needs only NumPy

    lifeline, own_end = os.pipe()
    copies = []
    try:
        with threadpool_limits(1):  # or the threads of their products fight for the cores
            for _ in range(count - 1):
                if not (copy := os.fork()):
                    _serve(job, lifeline, own_end)
                copies.append(copy)
            job()
        _wait_for(copies)
    finally:
        os.close(own_end)
        os.close(lifeline)
        _wait_for(copies)


def _wait_for(copies: list[int]) -> None:
    while copies:
        with suppress(ChildProcessError):  # in a program that ignores SIGCHLD
            os.waitpid(copies[-1], 0)
        copies.pop()


def _serve(job: Callable[[], None], lifeline: int, parents_end: int) -> NoReturn:
    def end_with_the_parent() -> None:
        os.read(lifeline, 1)
        os._exit(0)

    try:
        os.close(parents_end)
        threading.Thread(target=end_with_the_parent).start()
        job()
    finally:
        os._exit(0)
