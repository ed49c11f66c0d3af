"""Prices that stand still, as a vendor's do after a suspension. An optimiser sees no risk."""

from collections.abc import Sequence

import numpy as np

from solvers.inputs.tables import Scenarios
from solvers.model.arrays import Floats, Indices
from solvers.model.checks import Accept, doubt, warn

STALE_ROWS, FEWEST_STALE_ROWS = 20, 6


def rows_standing_still(returns: Floats) -> Indices:
    """For each row and asset: how many returns in a row, up to this one, are exactly zero."""
    numbers = np.arange(len(returns))[:, None]
    last_move = np.maximum.accumulate(np.where(returns == 0, -1, numbers), axis=0)
    return np.asarray(numbers - last_move)


def standstills(
    returns: Floats, names: Sequence[str], of_prices: bool, least: int = STALE_ROWS
) -> dict[str, int]:
    """By asset, the rows of its longest, if `least` or more. Cash is meant to stand still.

    In scenarios zeros are ordinary, as a book may lose nothing in most. So unless the returns are
    known to be `of_prices`, an asset counts only if it moves in nearly all its other rows, and
    rows in which nothing moves are passed over.
    """
    found = {}
    # Any such run covers two neighbours among these rows, which are far fewer to look at.
    sampled = returns[:: least // 2] == 0
    columns = np.flatnonzero((sampled[1:] & sampled[:-1]).any(axis=0)).tolist()
    counted = returns.any(axis=1) if columns and not of_prices else slice(None)
    for column in columns:
        lengths = rows_standing_still(returns[counted, column, None])
        longest = int(lengths.max(initial=0))
        moves_otherwise = np.count_nonzero(lengths == 0) > 0.95 * (len(lengths) - longest)
        if longest >= least and (of_prices or moves_otherwise) and not is_cash(names[column]):
            found[names[column]] = longest
    return found


def long_standstills(returns: Floats, names: Sequence[str], of_prices: bool) -> dict[str, int]:
    """Those over a tenth of the rows, which is enough to decide a portfolio."""
    least = max(len(returns) // 10, FEWEST_STALE_ROWS if of_prices else STALE_ROWS)
    return standstills(returns, names, of_prices, least)


def is_cash(name: str) -> bool:
    return "cash" in name.lower()


def doubt_stale_prices(scenarios: Scenarios, accept: Accept) -> None:
    given = scenarios.matrix, scenarios.names, scenarios.dated
    if found := (long := long_standstills(*given)) or standstills(*given):
        each = [f"{asset!r} for {rows:,} rows" for asset, rows in found.items()]
        message = (
            f"the price stands still, and so looks riskless, of {', '.join(each[:8])}"
            f"{' and others' if each[8:] else ''}: leave out what is not traded."
        )
        if long:
            doubt("stale", message, accept)
        else:
            warn(message)
