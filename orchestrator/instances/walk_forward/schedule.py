"""When a backtest rebalances. Rows are counted from the start, so new ones move no date."""

from itertools import pairwise

import numpy as np
import pandas as pd

from orchestrator.config.schema import CALENDAR_STEPS
from orchestrator.errors import InputError


def holding_spans(dates: pd.Index, window: int, step: int | str) -> list[range]:
    """For each portfolio, the rows on which it is held. It is fitted on the window before them."""
    if isinstance(step, int):
        firsts = list(range(window, len(dates), step))
    elif isinstance(dates, pd.DatetimeIndex):
        periods = (12 * dates.year + dates.month - 1) // CALENDAR_STEPS[step]
        firsts = [row for row in (np.flatnonzero(np.diff(periods)) + 1).tolist() if row >= window]
    else:
        raise InputError(f"backtest.step={step} needs dates, and the data has none: give rows.")
    return [range(first, end) for first, end in pairwise([*firsts, len(dates)])]
