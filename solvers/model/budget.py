"""What a method must prove and may spend, and a record of what it spent."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar

from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError, checked_gap, checked_threads, checked_time_limit
from solvers.model.trace import Trace

Progress = Callable[[float, float | None, float], object]
"""Takes the seconds used, the best value (None without a portfolio) and the bound."""

_IN_FORCE: ContextVar[tuple["Budget", ...]] = ContextVar("budgets", default=())


class OutOfTime(Exception):
    """The time limit passed inside a step. `best` has the admissible weights it found, if any."""

    def __init__(self, best: Floats | None = None) -> None:
        super().__init__()
        self.best = best


def budgets_in_force() -> tuple["Budget", ...]:
    return _IN_FORCE.get()


class Budget:
    """The relative gap to prove, and a clock that starts when the budget is made."""

    def __init__(
        self,
        gap: float = 0.01,
        time_limit: float | None = None,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> None:
        if progress is not None and not callable(progress):
            raise ProblemError(
                "progress must be a function of the seconds, the value and the bound."
            )
        self.gap = checked_gap(gap)
        self.time_limit = checked_time_limit(time_limit)
        self.phases: dict[str, float] = defaultdict(float)
        self.counts: Counter[str] = Counter()
        self.threads = checked_threads(threads)
        self.interrupted = False
        self.seconds_on_the_side = 0.0
        self.cpu_seconds_apart = self.peak_mb_apart = 0.0  # of a solver in a process of its own
        self.unit = 1.0  # of the values that a method reports
        self.subject: object = None  # the problem that they are about
        self.trace: Trace | None = None
        self._progress, self._next_report = progress, 1.0
        self._start = time.perf_counter()
        self._stopped_at: float | None = None
        # For whoever enforces limits from outside.
        self.around_pauses: Callable[[], AbstractContextManager[object]] = nullcontext

    @property
    def elapsed(self) -> float:
        return (self._stopped_at or time.perf_counter()) - self._start

    @property
    def remaining(self) -> float:
        return self.until(1.0)

    def until(self, share: float) -> float:
        """Seconds left until this share of the time limit is used."""
        return max(share * self.time_limit - self.elapsed, 0.0)

    def interrupt(self) -> None:
        """Bring the time limit forward to now, from any thread."""
        self.time_limit, self.interrupted = min(self.time_limit, self.elapsed), True

    def carry_over(self, seconds: float) -> None:
        """Count the time of the earlier runs from which this one goes on."""
        self._start -= seconds
        self.phases["earlier_runs"] += seconds

    @property
    def report_is_due(self) -> bool:
        return self._progress is not None and self.elapsed >= self._next_report

    def report(self, value: float | None, bound: float) -> None:
        if self._progress is not None:
            self._next_report = self.elapsed + 1
            self._progress(self.elapsed, value and value * self.unit, bound * self.unit)

    def record(
        self, value: float | None = None, bound: float | None = None, weights: Floats | None = None
    ) -> None:
        """Note for the trace the objective value of a portfolio just found, or a proved bound.

        With its `weights`, the best such portfolio is the result that Ctrl-C leaves.
        """
        if self.trace is not None:
            value, bound = value and value * self.unit, bound and bound * self.unit
            self.trace.add(self.elapsed, value, bound, weights)

    @contextmanager
    def about(self, subject: object, trace: Trace | None, unit: float = 1.0) -> Iterator[None]:
        """For a while, the values reported are about this problem and in this further unit."""
        before = self.subject, self.trace, self.unit
        self.subject, self.trace, self.unit = subject, trace, self.unit * unit
        try:
            yield
        finally:
            self.subject, self.trace, self.unit = before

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

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _IN_FORCE.set((*_IN_FORCE.get(), self))
        try:
            yield
        finally:
            _IN_FORCE.reset(token)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop this clock, and that of any method which has called on this one."""
        with ExitStack() as stack:
            for budget in {self, *_IN_FORCE.get()}:
                stack.enter_context(budget._stopped())
                stack.enter_context(budget.around_pauses())
            yield

    @contextmanager
    def _stopped(self) -> Iterator[None]:
        self._stopped_at = since = time.perf_counter()
        try:
            yield
        finally:
            self._start, self._stopped_at = self._start + time.perf_counter() - since, None
