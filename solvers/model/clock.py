"""The clock of all budgets. It stands still while kernels load, which a process does once."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

Observer = Callable[[], AbstractContextManager[object]]

_lock = threading.Lock()
_observers: list[Observer] = []
_seconds_paused = 0.0
_stopped_at: float | None = None


def now() -> float:
    return _stopped_at or time.perf_counter() - _seconds_paused


@contextmanager
def paused() -> Iterator[None]:
    global _seconds_paused, _stopped_at
    with _lock:
        _stopped_at = now()
        try:
            with ExitStack() as stack:
                for observer in list(_observers):
                    stack.enter_context(observer())
                yield
        finally:
            _seconds_paused = time.perf_counter() - _stopped_at
            _stopped_at = None


@contextmanager
def observed_by(observer: Observer) -> Iterator[None]:
    """Each pause then happens inside `observer()`: for whoever enforces limits from outside."""
    _observers.append(observer)
    try:
        yield
    finally:
        _observers.remove(observer)
