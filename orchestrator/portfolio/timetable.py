"""Sharing `time_limit` out among all that the user waits for."""

from solvers import Budget

A_MOMENT = 0.1
"""The least time that a further solve is given, in seconds."""
_START_AND_PAGE_SECONDS, _START_AND_PAGE_SHARE = 3.0, 0.15  # which this clock does not see
_AFTERWARDS_SHARE, _MOST_SECONDS_AFTERWARDS = 0.25, 120.0
_CHECK_SHARE, _LEAST_SHARE_OF_THE_SOLVE = 0.15, 0.25


class Timetable:
    """Its clock starts when it is made, and stands still while kernels are compiled."""

    def __init__(self, time_limit: float) -> None:
        self._clock = Budget(time_limit=time_limit)
        self._unseen = min(_START_AND_PAGE_SECONDS, _START_AND_PAGE_SHARE * time_limit)

    def restart(self) -> None:
        self._clock = Budget(time_limit=self._clock.time_limit)

    @property
    def left(self) -> float:
        return max(self._clock.remaining - self._unseen, 0.0)

    def for_the_solve(self, is_checked: bool) -> float:
        """What it does not use is left to the work after it."""
        seconds = self.left - min(_AFTERWARDS_SHARE * self.left, _MOST_SECONDS_AFTERWARDS)
        seconds *= 1 - _CHECK_SHARE * is_checked
        return max(seconds, _LEAST_SHARE_OF_THE_SOLVE * self._clock.time_limit)
