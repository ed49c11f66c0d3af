"""Risk and return out of sample, and how sure a difference between two methods is."""

import math

import numpy as np
import pandas as pd

from solvers.model import risk
from solvers.model.arrays import Floats

MEASURES = ("VaR", "CVaR", "mean", "drawdown", "turnover")
_RESAMPLES = 1000


def measures(returns: Floats, turnover: Floats, alpha: float, compounded: bool) -> Floats:
    """The values of `MEASURES`. `turnover` is NaN on rows without a rebalancing.

    Returns that are `compounded` are fractions. Others are summed, and keep their unit.
    """
    tail, mass = risk.tail_count(alpha, len(returns)), float(risk.tail_size(alpha, len(returns)))
    lowest = np.partition(returns, tail)[: tail + 1]
    var = -lowest[tail]
    cvar = var + (-lowest - var).sum() / max(mass, 1)
    traded = np.nansum(turnover) / max(int(np.isfinite(turnover).sum()), 1)
    return np.array([var, cvar, returns.mean(), _drawdown(returns, compounded), traded])


def _drawdown(returns: Floats, compounded: bool) -> float:
    wealth = growth(returns, compounded)
    peak = np.maximum.accumulate(wealth).clip(min=1 if compounded else 0)
    return float((1 - wealth / peak if compounded else peak - wealth).max())


def growth(returns: Floats, compounded: bool) -> Floats:
    """The value of one unit, which stays at zero once it is lost; or else the running sum."""
    return (1 + returns).clip(min=0).cumprod() if compounded else returns.cumsum()


def block_length(rows: int, step: int) -> int:
    """Long enough for a spell of high volatility, and for a holding period if the rows allow."""
    return max(round(rows**0.5), min(step, rows // 10), 1)


def differences(
    returns: pd.DataFrame,
    turnover: pd.DataFrame,
    alpha: float,
    step: int,
    reference: str,
    compounded: bool = True,
) -> pd.DataFrame:
    """Each other column's measures less those of `reference`, with 95% intervals.

    The circular block bootstrap draws the same rows for all, so that their common moves cancel.
    """
    count, random = len(returns), np.random.default_rng(0)
    length, names = block_length(count, step), list(returns.columns)
    series = [(returns[name].to_numpy(), turnover[name].to_numpy()) for name in names]

    def against_reference(rows: slice | np.ndarray) -> Floats:
        each = [measures(own[rows], traded[rows], alpha, compounded) for own, traded in series]
        return np.asarray(np.subtract(each, each[names.index(reference)]))

    starts = random.integers(count, size=(_RESAMPLES, math.ceil(count / length), 1))
    draws = [against_reference((own + np.arange(length)).ravel()[:count] % count) for own in starts]
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    columns = {"difference": against_reference(slice(None)), "low": low, "high": high}
    index = pd.MultiIndex.from_product([names, MEASURES], names=["method", "measure"])
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return frame.drop(reference, level="method").reset_index()
