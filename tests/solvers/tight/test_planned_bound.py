"""The ladder of attempts, on proofs whose work is a known power of the gap."""

import math
from collections import Counter
from types import SimpleNamespace

import pytest

from solvers.tight.schedule.messages import SECOND
from solvers.tight.schedule.planned_bound import PlannedBound

ALLOWANCE = 0.01


def climb(power, work_at_the_target, time):
    """The gap that is proved in this time, and the work that went into it. The target is zero."""
    bound = PlannedBound(0.6, step=1.4, allowance=ALLOWANCE, exponents=(1.8, 6.0))
    while not bound.has_ended(0):
        level = bound.next_level(0, time - bound.work)
        work = work_at_the_target * (1 + level / ALLOWANCE) ** -power
        if bound.work + work > time:
            break
        attempt = SimpleNamespace(level=level, work=work, complete=True, number=0, counts=Counter())
        bound.leave(attempt, 0)
    return bound.ceiling + ALLOWANCE, bound.work


@pytest.mark.parametrize("power", [2.1, 2.5, 3.0, 4.0])
def test_the_last_attempt_gets_a_third_of_any_time_limit(power):
    for seconds in (30 * 1.2**step for step in range(18)):
        gap, _ = climb(power, 2000 * SECOND, seconds * SECOND)
        assert 2000 * (gap / ALLOWANCE) ** -power > seconds / 3


@pytest.mark.parametrize("power", [2.1, 2.5, 3.0])
@pytest.mark.parametrize("seconds", [10, 30, 100, 1000])
def test_without_a_limit_the_earlier_attempts_cost_half_as_much_again_at_most(power, seconds):
    gap, work = climb(power, seconds * SECOND, math.inf)
    assert gap == ALLOWANCE and work < 1.5 * seconds * SECOND
