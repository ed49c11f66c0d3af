"""Saying what a long command is doing, whenever it has been silent for a while."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from orchestrator.console import terminal
from orchestrator.console.text import capitalised

_SILENCE, _TICK = 3.0, 0.25
_activities: list[str] = []


@contextmanager
def doing(activity: str) -> Iterator[None]:
    """It is shown only within `heartbeat`."""
    _activities.append(activity)
    try:
        yield
    finally:
        _activities.remove(activity)


@contextmanager
def heartbeat() -> Iterator[None]:
    started, ended = time.monotonic(), threading.Event()

    def beat() -> None:
        while not ended.wait(_TICK):
            now, latest = time.monotonic(), _activities[-1:]
            if latest and now - max(terminal.last_output(), started) > _SILENCE:
                terminal.remark(f"{capitalised(latest[0])} ({now - started:.0f} s in all)")

    (thread := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
