"""A bound while the proof is unfinished: ever lower levels, each a few times as hard to refute."""

import math
import threading
from collections import Counter
from collections.abc import Callable

from solvers.tight.proof.refutation import Refutation
from solvers.tight.search.local import Search

_GROWTH, _OVERRUN, _TRIVIAL_WORK = 2.5, 30, 2e7


class Ladder:
    def __init__(
        self,
        ceiling: float,
        target: Refutation,
        closest: float,
        refute: Callable[[float], Refutation],
    ) -> None:
        """`ceiling` is proved already; the ladder ends within `closest` of the target's level."""
        self.ceiling = ceiling
        self.counts = Counter[str]()
        self._target, self._closest, self._refute = target, closest, refute
        self._rung: Refutation | None = None
        self._step = (ceiling - target.level) / 4
        self._last_work, self._earlier_work = _TRIVIAL_WORK, 0
        self._climbed: list[tuple[float, float]] = []  # levels, and the logarithm of their work
        self._lock = threading.Lock()

    @property
    def work(self) -> int:
        rung = self._rung
        return self._earlier_work + (rung.work if rung else 0)

    @property
    def ended(self) -> bool:
        return min(self._step, self.ceiling - self._target.level) <= self._closest

    def forecast(self) -> float:
        """The work that the target will take, if it goes on growing as over the last rungs."""
        if len(self._climbed) < 2:
            return 0.0
        (high, less), (low, more) = self._climbed[-4:][0], self._climbed[-1]
        rate = max(more - less, 0) / max(high - low, 1e-300)
        return math.exp(min(more + rate * (low - self._target.level), 700))

    def advance(self, work: int, search: Search, threads: int) -> bool:
        with self._lock:
            if self._rung is None and not self.ended:
                self._step = min(self._step, (self.ceiling - self._target.level) / 2)
                self._rung = self._refute(self.ceiling - self._step)
            rung = self._rung
        if rung is None:
            return False
        advanced = rung.advance(work, search, threads)
        with self._lock:
            failed = rung.abandoned or rung.work > _OVERRUN * self._last_work
            if rung is self._rung and (rung.complete or failed):
                self._leave(rung)
                return True
        return advanced

    def _leave(self, rung: Refutation) -> None:
        self._rung = None
        self._earlier_work += rung.work
        self.counts += rung.counts + Counter(iterations=1)
        if not rung.complete:
            self._step /= 3
            self._last_work *= 1 if rung.abandoned else _GROWTH
            return
        self.ceiling = min(self.ceiling, rung.level)
        work = max(rung.work, _TRIVIAL_WORK)
        if work > _TRIVIAL_WORK:
            self._climbed.append((rung.level, math.log(work)))
            # Work grows about exponentially as the level falls.
            growth = math.log(max(work / self._last_work, 1.1), _GROWTH)
            self._step *= min(max(1 / growth, 0.4), 1.3)
        self._last_work = max(work, self._last_work)
