"""Returns that are probably not what they seem: in another unit, split or stale."""

import re

import numpy as np
import pandas as pd

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Flags, Floats
from orchestrator.data.options import Options
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import WHOLE, has_prices
from solvers.inputs.stale_prices import long_standstills, standstills

# The median asset's volatility for a year, in the numbers' own unit. Between the two ranges lie
# both a bond fund in percent and a wild coin in fractions.
_AS_FRACTIONS, _AS_PERCENT = (0.02, 0.6), (3.0, 80.0)
_DAYS_A_YEAR = 252
_FEWEST_ROWS, _ROWS_EXAMINED, _ASSETS_EXAMINED = 10, 2000, 100
_MAD_TO_DEVIATION = 1.4826


def doubt_units(panel: Panel, sample: pd.DataFrame, options: Options) -> None:
    names = panel.names
    marked = [name for name in names if re.search(r"(?i)[ (\[](%|percent|pct)\W?$", name)]
    if 0 < len(marked) < len(names):
        options.doubt("unit", f"Only {listing(marked)} is said to be in percent: convert it.", {})
    gains = [name for name in names if words.mentions(name, words.GAIN) and not panel.field]
    if panel.kind == "losses" and 0 < len(gains) < len(names):
        options.doubt("signs", f"{listing(gains)} speaks of gains: change its sign.", {})
    if panel.unit == "money" and len(panel.currencies) > 1:
        currencies = listing(sorted(panel.currencies))
        options.doubt("currencies", f"Its amounts may be in {currencies}: convert them.", {})
    # The reverse is no doubt: short bonds in percent are as small as shares in fractions.
    if panel.unit == "fraction" and plain_unit(sample) == "percent":
        reason = "The returns are taken as fractions, but have the size of percent."
        options.doubt("unit", reason, {"if they are": {"unit": "percent"}})


def doubt_prices(panel: Panel, options: Options) -> None:
    rows, names, values = panel.frame.index, list(panel.frame.columns), panel.frame.to_numpy()
    # Scenarios are meant to have extremes, and CRSP's returns are adjusted already.
    may_split = panel.in_time_order and words.key(panel.field) not in ("ret", "retx")
    whole = WHOLE.get(panel.unit or plain_unit(panel.frame) or "") if may_split else None
    if whole and len(found := np.argwhere(_spikes(values / whole))):
        places = listing(f"{names[at]!r} at {panel.label(row)}" for row, at in found)
        options.doubt("split", f"A split or a bad price is likely in {places}: correct it.", {})
    of_prices = has_prices(rows, panel.unit, panel.prices is not None)
    if stale := list(long_standstills(values, names, of_prices)):
        reason = f"The price of {listing(map(repr, stale))} stands still, and so looks riskless."
        options.doubt("stale", reason, {"if it is not traded": {"exclude": stale}})
    for asset, count in list(standstills(values, names, of_prices).items())[:8]:
        panel.notes.append(f"The price of {asset!r} stands still for {count} rows.")


def _spikes(returns: Floats) -> Flags:
    """Moves far beyond an asset's usual one that the other assets do not share."""
    logs, spikes = np.log(np.maximum(1 + returns, 1e-300)), np.zeros(returns.shape, dtype=bool)
    sizes = pd.DataFrame(np.abs(logs[:: 1 + len(logs) // 1000]))
    usual = sizes[sizes > 0].median().fillna(np.inf).to_numpy()
    for row in np.flatnonzero((np.abs(logs) > 0.2).any(axis=1)):
        move, undone = np.abs(np.nan_to_num(logs[row])), np.abs(logs[row : row + 2].sum(axis=0))
        times_usual = move / usual
        is_calm = len(usual) == 1 or np.median(np.sort(times_usual)[:-1]) < 5
        # A 3-for-2 split cannot be told from the falls that real stocks have.
        split = (move > 0.55) & (np.abs(move - np.log(np.exp(move).round())) < 6 * usual)
        slip = (move > 0.2) & (times_usual > 15) & (undone < 0.1 * move)
        spikes[row] = (times_usual > 8) & ((is_calm & (split | slip)) | (move > 1.1))
    return spikes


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
