"""A bound while the main tree is unfinished.

Levels far above the incumbent are easy to refute. So a share of the work goes into *attempts* at
ever lower ones, each a few times as hard as the last. The lowest that succeeded is the bound.
The *target* is the level that would end the solve.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, field
from typing import ClassVar

from solvers.tight.schedule.refutation import Refutation

OVERRUN, TRIVIAL_WORK = 30, 2e7
_TELLING_WORK = 10 * TRIVIAL_WORK  # under which an attempt is mostly setting up
_GROWTH_BY_STEP, _LEAST_STEP = 2.5, 0.005


@dataclass
class AnytimeBound(ABC):
    """It chooses each attempt's level from how the earlier ones went. All of it can be saved."""

    growth: ClassVar[float] = 2.0  # of the work, from one attempt to the next
    is_planned: ClassVar[bool] = False  # whether its attempts are fitted to the time limit

    ceiling: float  # proved already
    step: float
    proved_by: int | None = None  # the number of the ceiling's tree, if it took one
    work: int = 0  # on the attempts that are over, and on preparations
    last_work: float = TRIVIAL_WORK
    overhead: float = 0.0  # of each attempt, whatever its level
    counts: dict[str, int] = field(default_factory=dict)
    refuted: list[tuple[float, float]] = field(default_factory=list)  # levels, and log(work)

    @abstractmethod
    def has_ended(self, target: float) -> bool:
        """Whether no further attempt is worth making."""

    @abstractmethod
    def next_level(self, target: float, left: float) -> float:
        """That of the next attempt. `left` is the work that the time limit leaves it."""

    @abstractmethod
    def forecast(self, target: float) -> float:
        """The work that the target will take, if it goes on growing as over the last attempts."""

    @abstractmethod
    def level_for(self, work: float, target: float) -> float:
        """The inverse of that: the level that an attempt of this much work would refute."""

    def is_done_with(self, attempt: Refutation) -> bool:
        is_hopeless = attempt.abandoned or attempt.work > OVERRUN * self.last_work
        return attempt.complete or is_hopeless or attempt.level >= self.ceiling

    def leave(self, attempt: Refutation, target: float) -> None:
        """Learn from an attempt that is over."""
        self.work += attempt.work
        self.counts = dict(Counter(self.counts) + attempt.counts + Counter(iterations=1))
        if not attempt.complete:
            self._after_failure(attempt)
            return
        if attempt.level < self.ceiling:
            self.ceiling, self.proved_by = attempt.level, attempt.number
        work = max(attempt.work, TRIVIAL_WORK)
        if work > TRIVIAL_WORK:
            self.refuted.append((attempt.level, math.log(max(work - self.overhead, work / 2))))
            self._after_success(work, target)
        self.last_work = max(work, self.last_work)

    def _after_failure(self, attempt: Refutation) -> None:
        """The step was too long."""
        if attempt.level >= self.ceiling:  # or rather, a portfolio has raised the level
            self.step *= 0.9
            return
        self.step /= 3
        self.last_work *= 1 if attempt.abandoned else 2.5

    @abstractmethod
    def _after_success(self, work: float, target: float) -> None:
        """Choose the next step."""


@dataclass(kw_only=True)
class SteppingBound(AnytimeBound):
    """For work that grows exponentially as the level falls. Each level is `step` lower."""

    closest: float  # it ends this near to the target

    def has_ended(self, target: float) -> bool:
        return min(self.step, self.ceiling - target) <= self.closest

    def next_level(self, target: float, left: float) -> float:
        self.step = min(self.step, (self.ceiling - target) / 2)
        return self.ceiling - self.step

    def forecast(self, target: float) -> float:
        if len(self.refuted) < 2:
            return 0.0
        level, log_work = self.refuted[-1]
        return math.exp(min(log_work + self._rate * (level - target), 700))

    def level_for(self, work: float, target: float) -> float:
        level, log_work = self.refuted[-1]
        return max(level - (math.log(work) - log_work) / max(self._rate, 1e-300), target)

    @property
    def _rate(self) -> float:
        (high, less), (low, more) = self.refuted[-4:][0], self.refuted[-1]
        return max(more - less, 0) / max(high - low, 1e-300)

    def _after_success(self, work: float, target: float) -> None:
        growth = math.log(max(work / self.last_work, 1.1), _GROWTH_BY_STEP)
        self.step *= min(max(1 / growth, 0.4), 1.3)


@dataclass(kw_only=True)
class NarrowingBound(AnytimeBound):
    """For work that grows as a power of 1 / gap. Each gap is exp(-step) times the last."""

    allowance: float  # the gap at the target
    exponents: tuple[float, float]  # the least and the most that this power can be
    closest: float = 1.0  # it ends at this many times the allowance

    def has_ended(self, target: float) -> bool:
        is_there = self._gap(self.ceiling, target) <= self.closest * self.allowance
        return is_there or self.step < _LEAST_STEP

    def next_level(self, target: float, left: float) -> float:
        return self._level(self._gap(self.ceiling, target) * math.exp(-self.step), target)

    def forecast(self, target: float) -> float:
        if len(self.refuted) < 2 or self.last_work < _TELLING_WORK:
            return 0.0
        level, log_work = self.refuted[-1]
        narrowing = math.log(self._gap(level, target) / self.allowance)
        return math.exp(min(log_work + self._exponent(target) * narrowing, 700))

    def level_for(self, work: float, target: float) -> float:
        level, log_work = self.refuted[-1]
        narrowing = (math.log(work) - log_work) / self._exponent(target)
        return self._level(self._gap(level, target) * math.exp(-narrowing), target)

    def _gap(self, level: float, target: float) -> float:
        return max(level - target, 0.0) + self.allowance

    def _level(self, gap: float, target: float) -> float:
        return target + max(gap - self.allowance, 0.0)

    def _exponent(self, target: float) -> float:
        (high, less), (low, more) = self.refuted[-3:][0], self.refuted[-1]
        narrowing = math.log(self._gap(high, target) / self._gap(low, target))
        least, most = self.exponents
        return min(max((more - less) / max(narrowing, 1e-9), least), most)

    def _after_success(self, work: float, target: float) -> None:
        self.step = min(math.log(self.growth) / self._exponent(target), 2 * self.step)
