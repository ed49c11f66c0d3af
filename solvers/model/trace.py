"""When a method's portfolio or bound improved."""

import math
import threading
from typing import NamedTuple

from solvers.model.arrays import Floats

# Points that are closer in time merge into the later one, so an hour leaves at most 312.
_FIRST_SECONDS, _GROWTH = 1e-3, 1.05


class Point(NamedTuple):
    """The best objective value and bound after these seconds; None while there is none."""

    seconds: float
    value: float | None
    bound: float | None


class Trace:
    """Any thread may add to it. Inside, a maximised value is negated, so that lower is better.

    Attributes:
        weights: The best portfolio that was added, if any.
    """

    def __init__(self, maximizes: bool) -> None:
        self._sign, self._lock = -1.0 if maximizes else 1.0, threading.Lock()
        self._value, self._bound = math.inf, -math.inf
        self._points: list[tuple[float, float, float]] = []
        self._merges_until = -math.inf
        self.weights: Floats | None = None

    def add(
        self,
        seconds: float,
        value: float | None,
        bound: float | None,
        weights: Floats | None = None,
    ) -> None:
        """What is no improvement, or not finite, is passed over. Weights without a value count."""
        with self._lock:
            before = self._value, self._bound
            if value is not None and -math.inf < self._sign * value < self._value:
                self._value = self._sign * float(value)
            if bound is not None and self._bound < self._sign * bound < math.inf:
                self._bound = self._sign * float(bound)
            if weights is not None and (value is None or self._value < before[0]):
                self.weights = weights
            if before == (self._value, self._bound):
                return
            if seconds <= self._merges_until:
                self._points[-1] = max(seconds, self._points[-1][0]), self._value, self._bound
            else:
                self._points.append((seconds, self._value, self._bound))
                self._merges_until = max(seconds * _GROWTH, _FIRST_SECONDS)

    def ending_in(self, last: Point) -> tuple[Point, ...]:
        """The points up to the checked result, none of which claims more than that does."""
        value = math.inf if last.value is None else self._sign * last.value
        bound = -math.inf if last.bound is None else self._sign * last.bound
        points, before = [], (math.inf, -math.inf)
        for seconds, own_value, own_bound in [*self._points, (last.seconds, value, bound)]:
            state = max(own_value, value), min(own_bound, bound)
            if state != before:
                shown = (self._sign * own if math.isfinite(own) else None for own in state)
                points.append(Point(seconds, *shown))
            before = state
        return tuple(points)
