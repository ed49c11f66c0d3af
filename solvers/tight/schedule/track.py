"""The work of one kind of proof: its main tree, and the attempts of its anytime bound."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from solvers.tight.incumbent import Incumbent
from solvers.tight.schedule.messages import Assignment, Preparation
from solvers.tight.schedule.proof_kind import ProofKind
from solvers.tight.schedule.refutation import Refutation

NewTree = Callable[[ProofKind, float, int | None], Refutation]
"""Takes the least level, and the tree's number if it has one already."""

_ANYTIME_OUT_OF_REACH = 10  # for each unit of the main tree's work
_FURTHEST_OUTLOOK = 32  # times the last attempt's work


class Track:
    """Only the schedule uses it, under its lock."""

    def __init__(
        self,
        kind: ProofKind,
        incumbent: Incumbent,
        ceiling: float,
        new_tree: NewTree,
        saved: dict[str, Any] | None,
    ) -> None:
        self.kind, self._incumbent, self._new_tree = kind, incumbent, new_tree
        self.main: Refutation | None = None
        self.attempt: Refutation | None = None
        self._value_at_a_restart = -math.inf
        if saved:
            self.main, self.attempt = (self._restored(saved[name]) for name in ("main", "attempt"))
        elif kind.has_main_tree:
            # There may be no portfolio at all. Refuting any level shows that.
            self.main = self._begun(self._any_level if incumbent.weights is None else -math.inf)
        allowance = incumbent.form.allowance(self.target, incumbent.gap)
        self.anytime = kind.anytime_bound(ceiling, self.target, allowance)
        if saved:
            self.anytime = replace(self.anytime, **saved["anytime_bound"])

    @property
    def target(self) -> float:
        """The lowest level that it is to refute."""
        return self.main.level if self.main else self._incumbent.threshold

    @property
    def trees(self) -> list[Refutation]:
        return [tree for tree in (self.main, self.attempt) if tree]

    @property
    def proved(self) -> tuple[float, int | None]:
        """The lowest level that it has refuted, and the number of the tree that did."""
        if self.main and self.main.complete:
            return self.main.level, self.main.number
        return self.anytime.ceiling, self.anytime.proved_by

    @property
    def has_ended(self) -> bool:
        if self.main and self.main.complete:
            return not self._can_go_lower
        return not self._main_is_alive and self.anytime.has_ended(self.target)

    @property
    def work(self) -> int:
        return self.anytime.work + sum(tree.work for tree in self.trees)

    @property
    def counts(self) -> Counter[str]:
        return sum((tree.counts for tree in self.trees), Counter(self.anytime.counts))

    @property
    def is_measured(self) -> bool:
        """Whether it has made enough attempts for a forecast."""
        return self.anytime.forecast(self.target) > 0

    @property
    def falls_short(self) -> bool:
        """Whether its target lies above the level that would end the solve."""
        return self.kind.is_relaxed and self.target > max(
            self._incumbent.threshold, self._any_level + 0.5
        )

    @cached_property
    def _any_level(self) -> float:
        return self.kind.lifted.any_level

    @property
    def work_needed(self) -> float:
        """To reach the target, by all signs."""
        return max(self._own_forecast, self.kind.least_work)

    @property
    def _own_forecast(self) -> float:
        if not (self.main and self._main_is_alive):
            return math.inf
        done, forecast = self.main.work, self.anytime.forecast(self.target)
        # A proof that has far outrun its forecast may well need as much again.
        return done if done > 4 * forecast > 0 else forecast - done

    def outlook(self, work: float, horizon: float) -> float:
        """The level that it would refute, given this much more work."""
        ceiling, attempt = self.anytime.ceiling, self.attempt
        is_outclassed = self.kind.least_work > horizon
        if is_outclassed or not self.anytime.refuted or self.anytime.has_ended(self.target):
            return ceiling
        hoped = self.anytime.level_for(
            min(work / 2, _FURTHEST_OUTLOOK * self.anytime.last_work), self.target
        )
        if attempt and attempt.work > 2 * self.anytime.growth * self.anytime.last_work:
            hoped = max(hoped, attempt.level if work > attempt.work else ceiling)  # it is late
        elif attempt and self.anytime.is_planned:
            hoped = min(hoped, attempt.level)
        return min(hoped, ceiling)

    def assign(
        self, worker: int, horizon: float, left: float, hurried: bool
    ) -> Assignment | Preparation | None:
        """None if there is nothing to be had just now.

        Work beyond `horizon` is out of reach, and `left` is what it can expect by the time limit.
        """
        if self.main and self.main.complete and self._can_go_lower:
            self.anytime.leave(self.main, self.target)
            self.main, self._value_at_a_restart = self._begun(-math.inf), self._incumbent.value
        in_reach = self._own_forecast <= horizon and (self.is_measured or not hurried)
        if self.anytime.is_planned:  # where time is short, its last attempt may be at the target
            in_reach &= self.is_measured and self._own_forecast <= left / 2
        if self._anytime_is_due(in_reach, hurried):
            while self.attempt is None and not self.anytime.has_ended(self.target):
                if preparation := self._prepare_attempt(left):
                    return preparation
            if self.attempt and ((task := self.attempt.assign(worker)) or self.anytime.is_planned):
                return task
        return self.main.assign(worker) if self.main else None

    def end_attempt_if_done(self) -> None:
        if self.attempt:
            self.kind.learn_from(self.attempt)
        if self.attempt and self.anytime.is_done_with(self.attempt):
            self.anytime.leave(self.attempt, self.target)
            self.attempt = None

    def saved(self) -> dict[str, Any]:
        return {
            "main": self.main and self.main.saved(),
            "attempt": self.attempt and self.attempt.saved(),
            "anytime_bound": asdict(self.anytime),
        }

    @property
    def _main_is_alive(self) -> bool:
        return self.main is not None and not self.main.abandoned

    @property
    def _can_go_lower(self) -> bool:
        """Whether a further main tree might end the solve, where this one falls short."""
        best = self._incumbent
        is_better = self.falls_short and best.value > self._value_at_a_restart
        return is_better and self.kind.lowest_level(best, is_first=False) <= best.threshold

    def _begun(self, level: float) -> Refutation:
        lowest = self.kind.lowest_level(self._incumbent, is_first=self.main is None)
        tree = self._new_tree(self.kind, max(level, lowest), None)
        tree.begin(*self.kind.roots(tree))
        return tree

    def _restored(self, saved: dict[str, Any] | None) -> Refutation | None:
        if saved is None:
            return None
        tree = self._new_tree(self.kind, saved["at_least"], saved["number"])
        tree.restore(saved, self.kind.subtree_dtypes)
        return tree

    def _prepare_attempt(self, left: float) -> Preparation | None:
        """Begin the next attempt, unless a preparation must come first."""
        anytime, wanted = self.anytime, self.anytime.next_level(self.target, left)
        if preparation := self.kind.preparation(self._incumbent, wanted, anytime):
            return preparation
        if (level := self.kind.level_in_place_of(wanted, anytime)) >= anytime.ceiling:
            anytime.step /= 3
            return None
        self.attempt = self._begun(level)
        self.end_attempt_if_done()
        return None

    def _anytime_is_due(self, in_reach: bool, hurried: bool) -> bool:
        if not (self.main and self._main_is_alive):
            return True
        if self.main.work < self.kind.head_start and not hurried:
            return False
        if self.anytime.is_planned and not in_reach:
            return True
        share = self.kind.anytime_share if in_reach else _ANYTIME_OUT_OF_REACH
        return self.work - self.main.work < share * self.main.work
