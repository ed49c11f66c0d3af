"""Prices, returns or losses. Only the first two show in how a series moves from row to row."""

import re

import numpy as np
import pandas as pd

from orchestrator.console.text import listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Floats
from orchestrator.data.options import Choices, Doubt
from orchestrator.data.series.calendar import days_between

_ENOUGH_ROWS, _ROWS_EXAMINED = 30, 2000
# The median daily move of the wildest assets is under this, and that of volumes over it.
_WILDEST_DAY = 0.07
_LOSSES: Choices = {"if a positive number is a loss": {"kind": "losses"}}
_GAINS: Choices = {"if they are returns or gains": {"kind": "returns"}}
_PRICES: Choices = {"if they are prices": {"kind": "prices"}}
_A_LOGARITHM = re.compile(r"(?i)(?<![a-z])(log|ln)(\(|[\W_]*(ret|rend|diff|chang))|ret\w*\W+log")
_A_RATE = re.compile(r"(?i)yield|interest|ibor|sofr|^dgs|(?<!ge )\brates?\b|\b\d+ ?(y|yr|mo|year)$")


def kind_of(frame: pd.DataFrame, field: str, titles: list[str], are_moves: bool) -> str:
    """`titles` name the file, the table and its rows. Moves are no prices."""
    names = [field] if field else list(frame.columns)
    of_losses = next(filter(words.mentions_losses, names + titles), None)
    if of_losses and (frame > 0).any(axis=None):
        raise Doubt(f"{of_losses!r} speaks of losses.", _LOSSES | _GAINS | _PRICES)
    kind = "returns" if are_moves else _by_values(frame, field, names + titles)
    logs = list(filter(_A_LOGARITHM.search, names + titles))
    if kind == "returns" and logs:
        choice: Choices = {"if they are": {"kind": "log_returns"}}
        raise Doubt(f"{logs[0]!r} speaks of log returns.", choice | _GAINS)
    return kind


def _by_values(frame: pd.DataFrame, field: str, names: list[str]) -> str:
    days, head = days_between(frame.index), frame.to_numpy()[: 20 * _ROWS_EXAMINED]
    known = (own[~np.isnan(own)][:_ROWS_EXAMINED] for own in head.T)
    series = {name: own for name, own in zip(frame, known, strict=True) if len(own) > 1}
    if not series:
        raise Doubt("It has too few numbers to tell what they are.", _PRICES | _GAINS, False)
    cells = np.concatenate(list(series.values()))
    returns = [name for name, own in series.items() if _scatters_around_zero(own)]
    are_recoveries = not days and np.mean(cells < 0) < 0.02 and -cells.min() < cells.max()
    if returns and not are_recoveries:
        # A risk-free rate is positive and steady, but no larger than the returns beside it.
        reach = max(np.abs(series[name]).max() for name in returns)
        large = [name for name, own in series.items() if np.median(np.abs(own)) > reach]
        return _unmixed("returns", returns[0], large)
    if not days and any(words.subject(name) in words.EVENTS for name in names):
        raise Doubt("Its rows are events, and so hold no prices.", _LOSSES | _GAINS)
    steady = [name for name, own in series.items() if _is_like_a_price(own, days)]
    is_named = any(words.mentions(name, {"cum", "cumulative"}) for name in names)
    if is_named or any(np.sum(series[name] < 0) > 1 for name in steady):
        remedy = "give each row's own change, or add 1 to cumulative returns to make them prices"
        raise Doubt(f"They look like running sums or rates: {remedy}.", _GAINS | _PRICES, False)
    if len(steady) == len(series) or (days and any(np.ptp(series[name]) for name in steady)):
        are_coarse = np.allclose(cells, cells.round(3), 0, 1e-9) and np.median(cells) < 10
        are_rates = cells.max() < 25 and (are_coarse or any(map(_A_RATE.search, names)))
        if are_rates and not words.is_field(field):
            raise Doubt("They may be interest rates, which give no returns.", _PRICES, False)
        return _unmixed("prices", steady[0], [name for name in series if name not in steady])
    if abs(np.median(cells) - 1) < 0.05:
        raise Doubt("They look like gross returns, such as 1.01: subtract 1.", _PRICES, False)
    is_skewed = bool(cells.std() > cells.mean() / 2)
    raise Doubt("They move like neither prices nor returns.", _LOSSES | _GAINS | _PRICES, is_skewed)


def _unmixed(kind: str, example: str, others: list[str]) -> str:
    if not others:
        return kind
    reason = f"{example!r} looks like {kind}, but {listing(map(repr, others))} does not."
    raise Doubt(reason, {"if that is no asset": {"exclude": others}, "if it is": {"kind": kind}})


def _scatters_around_zero(values: Floats) -> bool:
    # Returns over overlapping periods follow each other closely too, but not for long.
    apart = values[:: min(1 + len(values) // _ENOUGH_ROWS, 25)]
    if values.min() >= 0 or (len(values) >= _ENOUGH_ROWS and _persistence(apart) > 0.5):
        return False
    return bool(abs(np.median(values)) <= 3 * np.median(np.abs(np.diff(values))))


def _is_like_a_price(values: Floats, days: float) -> bool:
    """It stays near its last value. Gross returns stay near one, and a pegged price moves less."""
    sizes = np.maximum(np.abs(values[1:]) + np.abs(values[:-1]), 1e-200) / 2
    step, level = np.median(np.abs(np.diff(values)) / sizes), np.median(values)
    is_gross = step > 1e-3 and min(abs(level - 1), abs(level / 100 - 1) * 2) < 0.05
    if len(values) >= _ENOUGH_ROWS and level and _persistence(values) > 0.5:
        return bool(step <= min(_WILDEST_DAY * max(days or 25, 1) ** 0.5, 0.3) or values.min() < 0)
    if len(values) < _ENOUGH_ROWS:
        return bool(level > 0 and step < (0.3 if days else 0.05) and not (is_gross and level < 2))
    return bool(level > 0 and step < (0.04 if days else 1e-3) and not is_gross)


def overlap_of(gains: pd.DataFrame) -> int:
    """How many rows each seems to sum up. A change of such a sum is undone that many rows later."""
    moves = gains.iloc[:_ROWS_EXAMINED, :10].dropna().to_numpy()
    if len(moves) < 2 * _ENOUGH_ROWS or np.median([_persistence(own) for own in moves.T]) < 0.3:
        return 1
    changes = np.sign(np.diff(moves, axis=0))
    echoes = [np.mean(changes[lag:] * changes[:-lag]) for lag in range(1, len(moves) // 3)]
    return int(np.argmin(echoes)) + 1 if min(echoes) < -0.2 else 1


def _persistence(values: Floats) -> float:
    """The correlation of neighbours. It is on ranks, so that one bad value does not decide."""
    ranks = np.searchsorted(np.sort(values), values)
    return float(1 - np.mean(np.diff(ranks) ** 2) / (2 * np.var(ranks))) if ranks.any() else 0.0
