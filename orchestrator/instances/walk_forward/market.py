"""When a backtest rebalances, and what happens in between. The plan and the report share it."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from orchestrator.config.schema import CALENDAR_STEPS
from orchestrator.data.series.calendar import WHOLE
from orchestrator.errors import InputError
from orchestrator.store.backtest import Terms
from solvers.model.arrays import Floats


def holding_spans(dates: pd.Index, window: int, stride: int, step: int | str) -> list[range]:
    """For each portfolio, the tested rows on which it is held. New rows move none of them."""
    start = -(-window // stride)
    if isinstance(step, int):
        firsts = list(range(start, len(dates), step))
    elif isinstance(dates, pd.DatetimeIndex):
        periods = (12 * dates.year + dates.month - 1) // CALENDAR_STEPS[step]
        firsts = [row for row in (np.flatnonzero(np.diff(periods)) + 1).tolist() if row >= start]
    else:
        raise InputError(f"backtest.step={step} needs dates, and the data has none: give rows.")
    return [range(first, end) for first, end in pairwise([*firsts, len(dates)])]


class Position(NamedTuple):
    """Shares of the capital. `freed` is cash from forced sales, which is free to reinvest."""

    weights: Floats
    freed: float = 0.0


class Market:
    def __init__(self, moves: pd.DataFrame, terms: Terms) -> None:
        self.terms, name = terms, terms.relative_to
        assets = moves if name is None else moves.drop(columns=name)
        self.names: list[str] = list(assets.columns)
        self.dates, self.moves = moves.index, assets.to_numpy()
        self.index = np.zeros(len(moves)) if name is None else moves[name].to_numpy()
        self.costs = self.by_name(terms.costs)

    def by_name(self, values: Mapping[str, float] | float) -> Floats:
        if not isinstance(values, Mapping):
            return np.full(len(self.names), float(values))
        return np.array([values.get(name, 0.0) for name in self.names], dtype=float)

    def opening(self) -> Position | None:
        previous = self.terms.previous
        return None if previous is None else Position(self.by_name(previous))

    def carry_over(self, position: Position, first_row: int) -> Position:
        """Without a new portfolio, only the holdings that have no price any more are sold."""
        gone = np.isnan(self.moves[first_row - 1])
        freed = position.freed + math.fsum(np.abs(position.weights[gone]))
        return Position(np.where(gone, 0.0, position.weights), freed)

    def hold(self, position: Position, rows: range) -> tuple[Floats, Position]:
        """The return on each of these rows, and the position after.

        That return is before the index, and before the cost of opening the position. A holding
        without a price stands still. Each row is summed by itself, so that not even the last bit of
        one depends on later ones.
        """
        moves = np.nan_to_num(self.moves[rows.start : rows.stop])
        if not self.terms.drift:
            gross = (moves * position.weights).sum(axis=1)
            return gross - self._cost_of_restoring(position.weights, moves, gross), position
        whole, (weights, freed) = WHOLE[self.terms.unit or ""], position
        returns = np.zeros(len(rows))
        for row, move in enumerate(moves):
            returns[row] = math.fsum(weights * move)  # the weights go into task ids
            capital = 1 + returns[row] / whole
            shrinkage = 1 / capital if capital > 0 else 0.0  # after ruin nothing is held
            weights, freed = weights * (1 + move / whole) * shrinkage, freed * shrinkage
        return returns, Position(weights, float(freed))

    def _cost_of_restoring(self, weights: Floats, moves: Floats, gross: Floats) -> Floats:
        """On each row, of trading back to the weights. Amounts of money stay as they are."""
        if self.terms.unit not in WHOLE:
            return np.zeros(len(moves))
        trades = np.abs(weights * (moves - gross[:, None])) / WHOLE[self.terms.unit or ""]
        return np.asarray((trades * self.costs).sum(axis=1))
