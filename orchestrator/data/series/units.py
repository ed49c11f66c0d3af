"""The unit of returns: as it is stated, or else as far as the numbers make it plain."""

import numpy as np
import pandas as pd

WHOLE = {"percent": 100.0, "fraction": 1.0}
"""A return that doubles the capital. Money has none, so it is never converted or compounded."""

# The median asset's volatility for a year, in the numbers' own unit. Between the two ranges lie
# both a bond fund in percent and a wild coin in fractions.
_AS_FRACTIONS, _AS_PERCENT = (0.02, 0.6), (3.0, 80.0)
_DAYS_A_YEAR = 252
_FEWEST_ROWS, _ROWS_EXAMINED, _ASSETS_EXAMINED = 10, 2000, 100
_MAD_TO_DEVIATION = 1.4826


def plain_unit(returns: pd.DataFrame) -> str | None:
    """Percent or fraction, if only that one gives an ordinary market. It goes by medians alone."""
    count, assets = returns.shape
    sample = returns.iloc[:: 1 + count // _ROWS_EXAMINED, :: 1 + assets // _ASSETS_EXAMINED]
    moves = sample.mask(sample == 0)
    moves = moves.loc[:, moves.count() >= _FEWEST_ROWS]
    if moves.empty or not (moves % 1).any(axis=None):
        return None
    centres = moves.median()
    deviation = _MAD_TO_DEVIATION * float((moves - centres).abs().median().median())
    rows, per_year = returns.index, None
    if isinstance(rows, pd.DatetimeIndex):
        per_year = (len(rows) - 1) * (pd.Timedelta(days=365.25) / (rows[-1] - rows[0]))
    volatility = deviation * (per_year or _DAYS_A_YEAR) ** 0.5
    if _AS_FRACTIONS[0] <= volatility <= _AS_FRACTIONS[1]:
        # A money market's steady yield in percent would, in fractions, double the capital yearly.
        drift = abs(float(centres.median())) - 3 * deviation / len(moves) ** 0.5
        return "fraction" if drift * (per_year or _DAYS_A_YEAR) < 1 else None
    # Without dates a row may be a year, whose fractions are as large as a day's percent.
    no_fractions = per_year or np.mean(moves.to_numpy() < -1) > 0.02
    return "percent" if no_fractions and _AS_PERCENT[0] <= volatility <= _AS_PERCENT[1] else None
