"""Ctrl-C and SIGTERM."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

HOW_TO_RESUME = "VAR_ORCHESTRATOR_RESUME"
"""Names a variable with advice on resuming, for a command that cannot be repeated as it is."""


class Stop:
    """A signal raises KeyboardInterrupt, except where it is deferred to a safe point."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._deferred = False

    def listen(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._receive)

    def check(self) -> None:
        if self.signal is not None:
            raise KeyboardInterrupt

    @contextmanager
    def deferred(self) -> Iterator[None]:
        outer, self._deferred = self._deferred, True
        try:
            yield
        finally:
            self._deferred = outer

    def _receive(self, number: int, frame: FrameType | None) -> None:
        first, self.signal = self.signal is None, number
        if first and not self._deferred:
            raise KeyboardInterrupt
