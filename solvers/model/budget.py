"""What a method must prove and may spend, and a record of what it spent."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solvers.model import clock
from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError, checked_count, checked_gap, checked_limit
from solvers.model.trace import Trace

Progress = Callable[[float, float | None, float], object]
"""Takes the seconds used, the best value (None without a portfolio) and the bound."""

GRACE_SECONDS = 2.0
"""For all auxiliary solves together, even past the limit: a time-out should have a portfolio."""
_A_MOMENT, _NO_TIME = 0.1, 1e-9


class OutOfTime(Exception):
    """The time limit passed inside a step. `best` has the admissible weights it found, if any."""

    def __init__(self, best: Floats | None = None) -> None:
        super().__init__()
        self.best = best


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
        self.time_limit = seconds = checked_limit("time_limit", time_limit)
        if seconds <= 0:
            raise ProblemError(f"time_limit must be a positive number of seconds, not {seconds:g}.")
        self.phases: dict[str, float] = defaultdict(float)
        self.counts: Counter[str] = Counter()
        self.threads = checked_count("threads", threads, most=1024)
        self.cpu_seconds_apart = self.peak_mb_apart = 0.0  # of a solver in a process of its own
        self.unit = 1.0  # of the values that a method reports
        self.subject: object = None  # the problem that they are about
        self.trace: Trace | None = None
        self.progress, self._next_report = progress, 1.0
        self._start, self._auxiliary_seconds = clock.now(), 0.0
        self._whole, self._is_interrupted = self, False

    def part(self, seconds: float, gap: float | None = None) -> "Budget":
        """For a solve within this one. It has its own counts, and is interrupted with this one."""
        part = Budget(self.gap if gap is None else gap, max(seconds, _NO_TIME), self.threads)
        part._whole = self._whole
        return part

    @property
    def elapsed(self) -> float:
        return clock.now() - self._start

    @property
    def interrupted(self) -> bool:
        return self._is_interrupted or self._whole._is_interrupted

    @property
    def remaining(self) -> float:
        return self.until(1.0)

    def until(self, share: float) -> float:
        """Seconds left until this share of the time limit is used."""
        return 0.0 if self.interrupted else max(share * self.time_limit - self.elapsed, 0.0)

    def interrupt(self) -> None:
        """Leave no time, from any thread."""
        self._is_interrupted = True

    def carry_over(self, seconds: float) -> None:
        """Count the time of the earlier runs from which this one goes on."""
        self._start -= seconds
        self.phases["earlier_runs"] += seconds

    @property
    def report_is_due(self) -> bool:
        return self.progress is not None and self.elapsed >= self._next_report

    def report(self, value: float | None, bound: float) -> None:
        if self.progress is not None:
            self._next_report = self.elapsed + 1
            self.progress(self.elapsed, value and value * self.unit, bound * self.unit)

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
    def auxiliary_solve(self) -> Iterator[float]:
        """Gives the seconds for a MILP that is no method's own, such as that for any portfolio."""
        whole, start = self._whole, clock.now()
        yield max(self.remaining, GRACE_SECONDS - whole._auxiliary_seconds, _A_MOMENT)
        whole._auxiliary_seconds += clock.now() - start
