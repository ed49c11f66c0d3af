"""Which rows are days, and the returns from one to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orchestrator.data.columns import label_of
from orchestrator.errors import InputError
from orchestrator.text import counted, listing


class Period(NamedTuple):
    name: str
    per_year: int | None = None


def period_of(index: pd.Index) -> Period:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return Period("row")
    days = (index[1:] - index[:-1]).median() / pd.Timedelta(days=1)
    every_day = len(set(index.day_of_week)) == 7
    periods = {1: Period("day", 365 if every_day else 252), 7: Period("week", 52)}
    periods |= {30: Period("month", 12), 91: Period("quarter", 4), 365: Period("year")}
    return next((periods[usual] for usual in periods if abs(days / usual - 1) < 0.1), Period("row"))


def without_closed_days(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A row without any number is no day: the next return starts from the row before it."""
    closed = np.isnan(frame.to_numpy()).all(axis=1)
    if closed.all():
        raise InputError("it holds no numbers.")
    if not closed.any():
        return frame
    days = listing(map(label_of, frame.index[closed]), most=4)
    notes.append(f"Passed over {counted(closed.sum(), 'row')} without any value as closed: {days}.")
    return frame[~closed]


def simple_returns(prices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """In percent. A gap leaves two returns unknown: its own and the next."""
    returns = (100 * (prices / prices.shift() - 1)).iloc[1:]
    if not isinstance(prices.index, pd.DatetimeIndex):
        notes.append("There are no dates, so the prices are taken as oldest first.")
        return returns
    steps = prices.index[1:] - prices.index[:-1]
    # Weeks of missing rows are a gap too, though no cell is empty.
    holes = steps > max(pd.Timedelta(days=21), 3 * steps.median())
    if holes.any():
        dates = listing(map(label_of, returns.index[holes]))
        notes.append(
            f"Left out the return of {dates}: weeks of rows are missing before it."
            + worst_loss(returns[holes], "%")
        )
    return returns[~holes]


def worst_loss(left_out: pd.DataFrame, unit: str) -> str:
    """A sentence for any note that leaves out rows, so that no loss goes in silence."""
    values = np.nan_to_num(left_out.to_numpy())
    if not (values < 0).any():
        return ""
    row, column = np.unravel_index(values.argmin(), values.shape)
    return (
        f" Losses go with that, the worst {values[row, column]:.4g}{unit} in "
        f"{left_out.columns[column]!r} at {label_of(left_out.index[row])}."
    )
