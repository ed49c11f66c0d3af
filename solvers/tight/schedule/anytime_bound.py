"""A bound while the main tree is unfinished.

Levels far above the incumbent are easy to refute. So a share of the work goes into *attempts* at
ever lower ones, each a few times as hard as the last. The lowest that succeeded is the bound.
The *target* is the level that would end the solve.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, field

from solvers.tight.schedule.refutation import Refutation

OVERRUN, TRIVIAL_WORK = 30, 2e7


@dataclass
class AnytimeBound(ABC):
    """It chooses each attempt's level from how the earlier ones went. All of it can be saved."""

    ceiling: float  # proved already
    step: float
    proved_by: int | None = None  # the number of the ceiling's tree, if it took one
    work: int = 0  # on the attempts that are over, and on preparations
    last_work: float = TRIVIAL_WORK
    counts: dict[str, int] = field(default_factory=dict)
    refuted: list[tuple[float, float]] = field(default_factory=list)  # levels, and log(work)

    @abstractmethod
    def has_ended(self, target: float) -> bool:
        """Whether no further attempt is worth making."""

    @abstractmethod
    def next_level(self, target: float) -> float:
        """That of the next attempt."""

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
            self.refuted.append((attempt.level, math.log(work)))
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
