"""Prices or returns, and the way from one to the other."""

import numpy as np
import pandas as pd

from orchestrator.data.columns import Floats
from orchestrator.data.reading import label_of
from orchestrator.errors import InputError

_GAP_CODES = (-99.99, -999.0)
_SETTLE = "set dataset.kind=prices or dataset.kind=returns."
_ENOUGH_ROWS = 30


def without_gap_codes(frame: pd.DataFrame, percent: bool, notes: list[str]) -> pd.DataFrame:
    """French's codes for a gap, which survive in tables cut from his files."""
    values = frame.to_numpy()
    low = values < -99.9
    if not low.any():
        return frame
    coded = low.copy()
    coded[low] = np.isclose(values[low][:, None], _GAP_CODES, rtol=1e-7).any(axis=1)
    # In basis points or money they are ordinary numbers, and have company.
    if not coded.any() or (not percent and (values[low & ~coded] < -100).any()):
        return frame
    notes.append(f"Read -99.99 and -999 as gaps, in {coded.sum():,} cells.")
    return pd.DataFrame(np.where(coded, np.nan, values), frame.index, frame.columns, copy=False)


def decide_kind(frame: pd.DataFrame) -> str:
    """Prices are positive and stay near their last value; returns scatter around zero."""
    series = {name: column.dropna().to_numpy() for name, column in frame.items()}
    series = {name: values for name, values in series.items() if len(values) > 1}
    if not series:
        raise InputError(f"it has too few numbers to tell prices from returns: {_SETTLE}")
    returns = [name for name, values in series.items() if _scatters_around_zero(values)]
    if returns:
        # A risk-free rate is positive and steady, but no larger than the returns beside it.
        reach = max(np.abs(series[name]).max() for name in returns)
        for name, values in series.items():
            if name not in returns and np.median(np.abs(values)) > reach:
                raise InputError(
                    f"{returns[0]!r} looks like returns but {name!r} like prices: "
                    f"remove one, or {_SETTLE}"
                )
        return "returns"
    _refuse_other_than_positive(frame, f"so these are no plain prices: correct it, or {_SETTLE}")
    odd = [name for name, values in series.items() if not _moves_like_a_price(values)]
    jumpy = [name for name in odd if _typical_step(series[name]) > 0.3 * np.median(series[name])]
    if jumpy or len(odd) > len(series) / 2:
        raise InputError(
            f"{(jumpy or odd)[0]!r} is always positive but does not move like a price (gross "
            f"returns such as 1.01 need 1 subtracted): {_SETTLE}"
        )
    return "prices"


def simple_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """In percent. A gap leaves two returns unknown: its own and the next."""
    _refuse_other_than_positive(prices, "which is no price: empty that cell if it is a gap.")
    if len(prices) < 2:
        raise InputError("one row of prices gives no return.")
    return (100 * (prices / prices.shift() - 1)).iloc[1:]


def _typical_step(values: Floats) -> float:
    return float(np.median(np.abs(np.diff(values))))


def _is_persistent(values: Floats) -> bool:
    return bool(np.mean(np.diff(values) ** 2) <= np.var(values))


def _scatters_around_zero(values: Floats) -> bool:
    if values.min() >= 0 or (len(values) >= _ENOUGH_ROWS and _is_persistent(values)):
        return False
    return bool(abs(np.median(values)) <= 3 * _typical_step(values))


def _moves_like_a_price(values: Floats) -> bool:
    if _typical_step(values) > 0.3 * np.median(values):
        return False
    return _is_persistent(values) if len(values) >= _ENOUGH_ROWS else bool(np.median(values) > 1.5)


def _refuse_other_than_positive(frame: pd.DataFrame, consequence: str) -> None:
    wrong = np.argwhere(frame.to_numpy() <= 0)
    if len(wrong):
        row, column = wrong[0]
        raise InputError(
            f"{frame.columns[column]!r} is {frame.iat[row, column]:g} at "
            f"{label_of(frame.index[row])}, {consequence}"
        )
