"""Prices or returns."""

import numpy as np
import pandas as pd

from orchestrator.data.columns import label_of
from orchestrator.data.series import movement
from orchestrator.errors import InputError

_SETTLE = "set dataset.kind=prices or dataset.kind=returns."
_EXCLUDE = "leave out what is no asset with dataset.exclude"


def decide_kind(frame: pd.DataFrame) -> str:
    """Prices are positive and stay near their last value; returns scatter around zero."""
    series = {name: column.dropna().to_numpy() for name, column in frame.items()}
    series = {name: values for name, values in series.items() if len(values) > 1}
    if not series:
        raise InputError(f"it has too few numbers to tell prices from returns: {_SETTLE}")
    returns = [name for name, values in series.items() if movement.scatters_around_zero(values)]
    if returns:
        # A risk-free rate is positive and steady, but no larger than the returns beside it.
        reach = max(np.abs(series[name]).max() for name in returns)
        for name, values in series.items():
            if name not in returns and np.median(np.abs(values)) > reach:
                raise InputError(
                    f"{returns[0]!r} looks like returns but {name!r} like prices: "
                    f"{_EXCLUDE}, or {_SETTLE}"
                )
        return "returns"
    refuse_other_than_positive(frame, f"so these are no plain prices: correct it, or {_SETTLE}")
    gross = [name for name, values in series.items() if movement.hovers_around_one(values)]
    if 0 < len(gross) < len(series):
        other = next(name for name in series if name not in gross)
        raise InputError(
            f"it is a mixture: {gross[0]!r} looks like gross returns but {other!r} like prices; "
            f"{_EXCLUDE}, or {_SETTLE}"
        )
    odd = [name for name in series if movement.is_restless(frame[name].dropna())]
    unsteady = [name for name, values in series.items() if not movement.keeps_its_level(values)]
    if odd or gross or len(unsteady) > len(series) / 2:
        raise InputError(
            f"{(odd or gross or unsteady)[0]!r} is always positive but does not move like a price "
            f"(gross returns such as 1.01 need 1 subtracted): {_EXCLUDE}, or {_SETTLE}"
        )
    return "prices"


def refuse_other_than_positive(frame: pd.DataFrame, consequence: str) -> None:
    wrong = np.argwhere(frame.to_numpy() <= 0)
    if len(wrong):
        row, column = wrong[0]
        raise InputError(
            f"{frame.columns[column]!r} is {frame.iat[row, column]:g} at "
            f"{label_of(frame.index[row])}, {consequence}"
        )
