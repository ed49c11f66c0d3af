"""An anytime bound whose attempts are fitted to the time limit.

Only the last attempt gives the bound, so it should take most of the time, and the earlier ones just
enough to forecast it. That suits a kind of proof whose work follows a power of the gap closely.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from solvers.tight.schedule.anytime_bound import NarrowingBound

# Of the work that is left. A forecast can be a third too low, and a late attempt gives nothing.
_SHARE_OF_THE_LAST, _SHARE_FOR_THE_TARGET = 0.62, 0.75
_USUAL_GROWTH = 4
# The power rises as the gap narrows. Until it is measured, take that of very fat tails.
_RISE_OF_THE_EXPONENT, _UNMEASURED_EXPONENT = 0.5, 3.5
_NEAR_THE_END = 64  # times the last attempt's work. Before that, the clock sways nothing.


@dataclass(kw_only=True)
class PlannedBound(NarrowingBound):
    growth: ClassVar[float] = 12  # at most
    is_planned: ClassVar[bool] = True

    def next_level(self, target: float, left: float) -> float:
        furthest = super().next_level(target, left)  # it is nearer after a failure
        if not self.refuted:
            return furthest
        last, needed = math.exp(self.refuted[-1][1]), self.forecast(target)
        work = needed if 0 < needed <= _SHARE_FOR_THE_TARGET * left else _SHARE_OF_THE_LAST * left
        if work > _NEAR_THE_END * last:
            work = _USUAL_GROWTH * last
        elif work > self.growth * last:  # the one before the last
            work /= _USUAL_GROWTH + 2
        # A hair further, or rounding might leave the level just short of the target.
        return max(self.level_for(1.001 * max(work, 1.2 * last), target), furthest)

    def _exponent(self, target: float) -> float:
        if len(self.refuted) < 2:
            return _UNMEASURED_EXPONENT
        return super()._exponent(target) + _RISE_OF_THE_EXPONENT
