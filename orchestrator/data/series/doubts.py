"""Returns that are kept, but deserve a look."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orchestrator.data.columns import Flags, Floats, label_of
from orchestrator.text import counted, listing


def doubts(returns: pd.DataFrame, percent: bool) -> Iterator[str]:
    values = returns.to_numpy()
    if len(spikes := np.argwhere(_spikes(values, percent))):
        places = (
            f"{returns.columns[column]!r} at {label_of(returns.index[row])} "
            f"({values[row, column]:+.4g}{'%' if percent else ''})"
            for row, column in spikes
        )
        yield f"Kept, but perhaps a split or a bad price: {listing(places, most=20)}."
    still = (values == 0).all(axis=1)
    if isinstance(returns.index, pd.DatetimeIndex) and not still.all():
        weekends = returns.index.day_of_week >= 5
        if still[weekends].sum() > max(0.9 * weekends.sum(), 3):
            yield (
                f"Nothing moves in {counted(still.sum(), 'row')}, most at weekends. They count as "
                "days, and so lower the VaR: remove them if the market was closed."
            )
    names = pd.Series(returns.columns, dtype=str)
    if len(names) > 2 and names.str.match(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}").all():
        yield "The assets are named like dates: if dates run across the top, transpose the file."


def _spikes(values: Floats, percent: bool) -> Flags:
    """Moves far beyond an asset's usual one that the other assets do not share."""
    sizes, spikes = np.abs(values), np.zeros(values.shape, dtype=bool)
    # Without a stated unit: fractions are typically under 0.1, and percent over.
    sample = sizes[:: 1 + sizes.size // 20_000]
    whole = 100 if percent or (sample > 0.1).sum() > (sample > 0).sum() / 2 else 1
    rows = np.flatnonzero((sizes > 0.2 * whole).any(axis=1))
    if not len(rows):
        return spikes
    usual = pd.DataFrame(sizes[:: 1 + len(sizes) // 1000]).replace(0, np.nan).median().to_numpy()
    for row in rows:
        relative = sizes[row] / usual
        move, undone = (_log_move(values[row : row + span], whole) for span in (1, 2))
        times_usual = move * whole / usual
        calm = len(usual) < 3 or np.nanmedian(relative) < 5
        # A 3-for-2 split cannot be told from the falls that real stocks have.
        split = calm & (move > 0.5) & (times_usual > 25)
        slip = calm & (move > 0.2) & (times_usual > 15) & (undone < 0.1 * move)
        spikes[row] = (relative > 8) & (split | slip | (move > 1.1))
    return spikes


def _log_move(returns: Floats, whole: float) -> Floats:
    return np.asarray(np.abs(np.log(np.maximum(1 + returns / whole, 1e-300)).sum(axis=0)))
