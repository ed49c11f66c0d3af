"""What a method must prove and may spend, and a record of what it spent."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from solvers.checks import checked_gap, checked_time_limit


class OutOfTime(Exception):
    """The time limit passed inside a step that has nothing partial to give."""


class Budget:
    """The relative gap to prove, and a clock that starts when the budget is made."""

    def __init__(self, gap: float = 0.01, time_limit: float | None = None) -> None:
        self.gap = checked_gap(gap)
        self.time_limit = checked_time_limit(time_limit)
        self.phases: dict[str, float] = defaultdict(float)
        self.counts: Counter[str] = Counter()
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self.until(1.0)

    def until(self, share: float) -> float:
        """Seconds left until this share of the time limit is used."""
        return max(share * self.time_limit - self.elapsed, 0.0)

    def check(self) -> None:
        if not self.remaining:
            raise OutOfTime

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = self.elapsed
        try:
            yield
        finally:
            self.phases[name] += self.elapsed - start
