"""How long a solve on the side may take, such as that which looks for any admissible portfolio.

Those are reached from `Problem` and from the checks of input, which are handed no budget.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

from solvers.model.budget import budgets_in_force

T = TypeVar("T")

LEAST_SECONDS = 2.0
"""For all of them together, even past the time limit: a time-out should have a portfolio."""
_A_MOMENT = 0.1
NONE_IN_TIME = (
    "within the time limit, no portfolio that meets the limits on holdings and any target was "
    "found or ruled out: raise time_limit, or loosen max_assets, min_holding or the target."
)

_SECONDS_FOR_EACH = ContextVar("seconds_for_each", default=math.inf)
_CALLED_OFF: ContextVar[Event | None] = ContextVar("called_off", default=None)


@contextmanager
def time_on_the_side() -> Iterator[float]:
    """Gives the seconds that one such solve may take, and charges the budgets with what it took."""
    budgets, began = budgets_in_force(), time.monotonic()
    left = min([_SECONDS_FOR_EACH.get(), *(budget.remaining for budget in budgets)])
    spare = LEAST_SECONDS - max((budget.seconds_on_the_side for budget in budgets), default=0)
    yield max(left, spare, _A_MOMENT)
    for budget in budgets:
        budget.seconds_on_the_side += time.monotonic() - began


def is_called_off() -> bool:
    event = _CALLED_OFF.get()
    return bool(event and event.is_set()) or any(own.interrupted for own in budgets_in_force())


@contextmanager
def each_side_solve_within(seconds: float) -> Iterator[None]:
    token = _SECONDS_FOR_EACH.set(seconds)
    try:
        yield
    finally:
        _SECONDS_FOR_EACH.reset(token)


def called_off_by(event: Event, job: Callable[[], T]) -> T:
    """For a thread with a context of its own, which never hears Ctrl-C."""
    _CALLED_OFF.set(event)
    return job()
