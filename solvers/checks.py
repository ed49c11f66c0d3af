"""Refusal of bad input, with its cause and place."""

import math
from numbers import Real
from typing import Any

import numpy as np

from solvers.arrays import Floats


class ProblemError(ValueError):
    """The request cannot be taken as given; the message says what to change."""


def checked_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ProblemError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def checked_alpha(alpha: float) -> float:
    checked_number("alpha", alpha)
    if 0.5 < alpha < 1:
        raise ProblemError(
            f"alpha is the tail, not the confidence level: for {alpha:.4g} confidence "
            f"use alpha={1 - alpha:.4g}."
        )
    if not 0 <= alpha <= 0.5:
        raise ProblemError(
            f"alpha is the share of scenarios in the tail and lies between 0 and 0.5 "
            f"(0.01 for 1%), not {alpha:g}."
        )
    # Through its shortest decimal, so that a float32 0.01 counts as 0.01.
    return float(str(alpha)) if isinstance(alpha, np.floating) else float(alpha)


def checked_gap(gap: float) -> float:
    if not 0 <= checked_number("gap", gap) < 1:
        raise ProblemError(f"gap is a share from 0 up to 1 (0.01 for 1%), not {gap:g}.")
    return float(gap)


def checked_time_limit(seconds: float | None) -> float:
    if seconds is None or seconds == math.inf:
        return math.inf
    if checked_number("time_limit", seconds) <= 0:
        raise ProblemError(f"time_limit must be a positive number of seconds, not {seconds:g}.")
    return float(seconds)


def checked_returns(returns: Any) -> tuple[Floats, tuple[str, ...]]:
    """Return the scenarios-by-assets matrix and the asset names of an array or a frame."""
    columns = getattr(returns, "columns", None)
    _refuse_other_than_numbers(returns, columns)
    try:
        if np.ma.isMaskedArray(returns):
            returns = np.ma.filled(returns.astype(float), np.nan)
        matrix = np.asarray(returns, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ProblemError(f"returns must be a table of numbers without gaps: {error}") from None
    if matrix.ndim != 2 or matrix.size == 0:
        raise ProblemError(
            f"returns must be a table of scenarios by assets, but its shape is {matrix.shape}."
        )
    names = tuple(map(str, range(matrix.shape[1]) if columns is None else columns))
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ProblemError(f"returns has more than one asset named {repeated!r}.")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        label = f" ({returns.index[row]})" if hasattr(returns, "iloc") else ""
        value = "NaN" if np.isnan(matrix[row, column]) else "an infinite value"
        raise ProblemError(
            f"returns has {value} in row {row}{label}, column {names[column]!r}: "
            "drop that row or that asset."
        )
    return matrix, names


def _refuse_other_than_numbers(returns: Any, columns: Any) -> None:
    """NumPy would silently turn dates and complex numbers into floats."""
    if columns is None:
        columns, dtypes = ["0"], [getattr(returns, "dtype", None)]
    else:
        dtypes = list(getattr(returns, "dtypes", ()))
    for name, dtype in zip(columns, dtypes, strict=False):
        if getattr(dtype, "kind", "f") in "Mmc":
            raise ProblemError(f"column {name!r} of returns holds {dtype}, not returns.")
