"""Which rows are days, and the returns from one to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orchestrator.console.text import counted, listing
from orchestrator.data.columns import Flags, Indices, label_of
from solvers.inputs.stale_prices import is_cash

WHOLE = {"percent": 100.0, "fraction": 1.0}
"""A return that doubles the capital. Money has none, so it is never converted or compounded."""
_ROWS_TO_TELL_THE_WEEK = 20


class Period(NamedTuple):
    name: str
    per_year: float | None = None


def days_between(rows: pd.Index) -> float:
    """The usual step, or 0 without dates."""
    if not isinstance(rows, pd.DatetimeIndex) or len(rows) < 2:
        return 0.0
    return float((rows[1:] - rows[:-1]).median() / pd.Timedelta(days=1))


def period_of(index: pd.Index, per_year: float | None = None) -> Period:
    """What one row is, and how many make a year, unless that is given."""
    days = days_between(index)
    if 0.9 < days < 1.1:
        return Period("day", per_year or _days_a_year(index))
    periods = {7: ("week", 52), 30: ("month", 12), 91: ("quarter", 4), 365: ("year", None)}
    name, usual = next((periods[at] for at in periods if abs(days / at - 1) < 0.1), ("row", None))
    return Period(name, per_year or usual)


def _days_a_year(dates: pd.DatetimeIndex) -> int:
    """252 for a week of five days. An odd session on a weekend does not make that a trading day."""
    sessions = np.bincount(dates.day_of_week)
    week = int(np.count_nonzero(sessions >= sessions.max() / 2))
    if week == 7:
        return 365
    return round(252 * week / 5) if len(dates) >= _ROWS_TO_TELL_THE_WEEK else 252


def periods_elapsed(dates: pd.Index) -> pd.Series:
    """For each row, the rows since the first, also those that are missing for weeks on end."""
    periods = np.ones(len(dates) - 1)
    if (holes := _holes(dates)).any():
        steps = (dates[1:] - dates[:-1]).total_seconds().to_numpy()
        periods[holes] = steps[holes] / steps[~holes].mean()
    return pd.Series(np.append(0, np.cumsum(periods)), dates)


def _holes(rows: pd.Index) -> Flags:
    """By step: weeks of missing rows are a gap too, though no cell is empty."""
    if not (days := days_between(rows)):
        return np.zeros(len(rows) - 1, dtype=bool)
    return np.asarray(rows[1:] - rows[:-1] > pd.Timedelta(days=max(21, 3 * days)))


def stretches_of(rows: pd.Index) -> Indices:
    """For each row, the number of its stretch. Weeks of missing rows begin a new one."""
    return np.append(0, np.cumsum(_holes(rows)))


def has_prices(rows: pd.Index, unit: str | None, from_prices: bool) -> bool:
    """In scenarios, and in gains and losses, a run of zeros is ordinary."""
    return from_prices or (isinstance(rows, pd.DatetimeIndex) and unit != "money")


def without_closed_days(frame: pd.DataFrame, kind: str, notes: list[str]) -> pd.DataFrame:
    """Dates without any number, and those that were only filled in from the day before."""
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    moves = frame.ffill().diff() if kind == "prices" else frame
    moves, days = moves[[name for name in frame if not is_cash(name)]], frame.index.day_of_week
    still = (moves == 0).any(axis=1) & (moves.fillna(0) == 0).all(axis=1) & (kind != "losses")
    closed, filled = frame.isna().all(axis=1), still.to_frame()
    if kind == "prices":  # without a day's prices no move is lost, so one filled asset is enough
        filled = (moves == 0) | np.isclose(moves, moves.shift(-1), 0.05, 0)
    is_off = filled[~closed].groupby(days[~closed]).mean() > 0.9
    week = is_off.loc[:, is_off.sum() <= 2].any(axis=1)
    weekend = np.isin(days, week.index[week]) & (len(week) == 7 and len(frame) >= 14)
    # One asset may well not move on a trading day, but several hardly ever.
    has_holidays = moves.shape[1] >= 3 - weekend.any() and (weekend.any() or kind == "prices")
    closed |= weekend & (still | (kind == "prices"))
    closed |= still & (has_holidays and still[~weekend].mean() < 0.1)
    if dates := listing(map(label_of, frame.index[closed]), most=4):
        notes.append(f"Passed over {counted(closed.sum(), 'row')} as closed days: {dates}.")
    return frame[~closed] if dates else frame


def simple_returns(prices: pd.DataFrame, unit: str, notes: list[str]) -> pd.DataFrame:
    """A gap leaves two returns unknown: its own and the next."""
    returns = (WHOLE[unit] * (prices / prices.shift() - 1)).iloc[1:]
    if dates := listing(map(label_of, returns.index[holes := _holes(prices.index)])):
        notes.append(f"Left out the return of {dates}: weeks of rows are missing before it.")
    return returns[~holes]


def over_horizon(returns: pd.DataFrame, horizon: int, unit: str) -> pd.DataFrame:
    """The return over so many rows that ends at each row. A gap in them makes it a gap."""
    values, count = returns.to_numpy(), len(returns) - horizon + 1
    total = np.zeros((count, values.shape[1]))
    for part in (values[first : first + count] for first in range(horizon)):
        total = total + part + (total * part / WHOLE[unit] if unit in WHOLE else 0)
    return pd.DataFrame(total, returns.index[horizon - 1 :], returns.columns)
