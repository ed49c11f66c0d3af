"""What one method held, earned and forecast on the rows that it was tested on."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orchestrator.data.series.calendar import WHOLE, has_prices, period_of
from orchestrator.instances.walk_forward.market import Market, Position, holding_spans
from orchestrator.store.backtest import Terms
from orchestrator.store.statuses import FAILED
from solvers.inputs.stale_prices import FEWEST_STALE_ROWS, STALE_ROWS, is_cash, rows_standing_still
from solvers.model.arrays import Flags, Floats
from solvers.resampling.forecast import forecasts

IMPOSSIBLE = "impossible"
"""In place of a task's status, for a window whose mandate cannot be met."""


@dataclass(frozen=True, eq=False)
class Track:
    """Both frames are indexed by the number of the row in the data.

    Attributes:
        days: `realized`, `value_at_risk`, `in_sample`, and the `turnover` of a row that rebalances.
        weights: By the first row on which they were held.
        events: How many windows or rows had each of the circumstances that the report names.
    """

    method: str
    alpha: float
    days: pd.DataFrame
    weights: pd.DataFrame
    events: Counter[str]


class _HaltedSale(NamedTuple):
    """A holding that was sold without a price. The sale is settled at its next one."""

    settled_on: int
    sold_before: int
    asset: int
    weight: float


class Replay:
    """Plays stored portfolios through the market."""

    def __init__(self, market: Market) -> None:
        terms, moves = market.terms, market.moves
        self._market, self._terms = market, terms
        self.spans = holding_spans(market.dates, terms.window, terms.span, terms.step)
        unpriced = np.isnan(moves)
        never_again = np.logical_and.accumulate(unpriced[::-1])[::-1]
        self._missed: Flags = never_again if terms.from_prices else unpriced
        priced = has_prices(market.dates, terms.unit, terms.from_prices)
        tradable = [priced and not is_cash(name) for name in market.names]
        least = STALE_ROWS if period_of(market.dates).name in ("day", "row") else FEWEST_STALE_ROWS
        self._stale: Flags = (rows_standing_still(moves) >= least) & tradable

    def track(self, method: str, alpha: float, windows: pd.DataFrame) -> Track | None:
        """Replay one method from the results of its windows. None if it never held a portfolio."""
        market, terms, events = self._market, self._terms, Counter[str]()
        results = {window.tested_from: window for window in windows.itertuples()}
        position, forecaster = market.opening(), _Forecaster(terms, alpha)
        net = np.zeros(len(market.dates))  # of costs, but not of the index
        days, history, halted = [], {}, list[_HaltedSale]()
        for rows in self.spans:
            before, window = position, results.get(rows.start)
            rebalanced = self._rebalanced(before, window)
            if (position := rebalanced or before) is None:
                continue
            held = position.weights
            earned, position = market.hold(position, rows)
            net[rows] = earned
            if rebalanced is None or window is None:
                continue
            trades = np.abs(held - (0 if before is None else before.weights))
            first = np.arange(len(rows)) == 0
            cost = first * (market.costs @ trades)
            net[rows] -= cost
            forecast = forecaster.advance(window, earned - market.index[rows])
            columns = {
                "value_at_risk": forecast + cost,
                "in_sample": forecaster.in_sample + cost,
                "turnover": np.where(first & (before is not None), trades.sum(), np.nan),
            }
            days.append(pd.DataFrame(columns, np.array(rows)))
            history[rows.start] = held
            events += self._events(window, held, rows, forecast)
            if before is not None and terms.from_prices:
                halted += self._halted_sales(before.weights - held, rows.start)
        if not days:
            return None
        frame = pd.concat(days)
        net = self._settled(net, halted)
        frame["realized"] = (net - market.index)[frame.index]
        events["ruined"] = int(np.count_nonzero(net <= -WHOLE.get(terms.unit or "", np.inf)))
        events["settled"] = len(halted)
        weights = pd.DataFrame.from_dict(history, "index", columns=market.names)
        return Track(method, alpha, frame, weights, events)

    def _rebalanced(self, position: Position | None, window: Any) -> Position | None:
        """None if the window has no result yet, or nothing to hold."""
        if window is None:
            return None
        if window.weights is not None:
            by_name = dict(zip(window.asset_names, window.weights, strict=True))
            return Position(self._market.by_name(by_name))
        if position is None or window.status in FAILED:
            return None
        return self._market.carry_over(position, window.tested_from)

    def _halted_sales(self, sold: Floats, row: int) -> list[_HaltedSale]:
        moves = self._market.moves
        assets = np.flatnonzero((sold != 0) & np.isnan(moves[row - 1]) & ~self._missed[row])
        return [
            _HaltedSale(row + int(np.isnan(moves[row:, asset]).argmin()), row, asset, sold[asset])
            for asset in assets.tolist()
        ]

    def _settled(self, net: Floats, sales: list[_HaltedSale]) -> Floats:
        """Add each sale's price move across its halt, as a share of the capital at its end."""
        net = net.copy()
        for settled_on, sold_before, asset, weight in sorted(sales):
            growth = np.prod(1 + net[sold_before:settled_on] / WHOLE[self._terms.unit or ""])
            if growth > 0:
                net[settled_on] += weight * self._market.moves[settled_on, asset] / growth
        return net

    def _events(self, window: Any, weights: Floats, rows: range, forecast: Floats) -> Counter[str]:
        held = weights != 0
        counts = {
            "kept": window.weights is None and window.status != IMPOSSIBLE,
            "unproved": window.status == "time_limit",
            "without forecast": np.isnan(forecast[0]),
            "unpriced": self._missed[rows][:, held].any(axis=1).sum(),
            "stale": self._stale[rows.start - 1, held].any(),
        }
        return Counter({event: int(count) for event, count in counts.items()})


class _Forecaster:
    """The VaR before costs of the latest fit, for as long as its portfolio is kept."""

    def __init__(self, terms: Terms, alpha: float) -> None:
        self._terms, self._alpha = terms, alpha
        self._unseen: Floats | None = None
        self.in_sample = np.nan

    def advance(self, window: Any, earned: Floats) -> Floats:
        """The forecast for each row of `earned`, made from the rows before it."""
        if window.weights is not None:
            self._unseen = window.cross_validated
            self.in_sample = window.value_at_risk - np.nan_to_num(window.cost)
        if (unseen := self._unseen) is None:
            return np.full(len(earned), np.nan if self._terms.folds else self.in_sample)
        self._unseen = np.append(unseen, earned)[-self._terms.window :]
        return forecasts(unseen, earned[:-1], self._alpha, self._terms.volatility_half_life)


def breaches(days: pd.DataFrame, figure: str = "value_at_risk") -> pd.Series:
    """Whether the loss exceeds the figure by more than rounding, on the rows that have one."""
    known = days[days[figure].notna()]
    return known.realized < -known[figure] - 1e-12 * known[figure].abs()
