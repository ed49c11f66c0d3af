"""What one method held, earned and forecast on the rows that it was tested on."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.store.backtest import Terms
from orchestrator.store.schema import FAILED
from solvers.arrays import Floats
from solvers.resampling.forecast import forecasts


@dataclass(frozen=True, eq=False)
class Track:
    """Both frames are indexed by the number of the row in the data."""

    method: str
    alpha: float
    days: pd.DataFrame  # realized, value_at_risk, in_sample, turnover
    weights: pd.DataFrame  # by the first row on which they were held
    events: Counter[str]  # windows `kept`, `unproved` or `without forecast`; `unpriced` days


class Market:
    def __init__(self, returns: pd.DataFrame, terms: Terms) -> None:
        self._terms, name = terms, terms.relative_to
        assets = returns if name is None else returns.drop(columns=name)
        self._names, self._returns = assets.columns, assets.to_numpy()
        self._index = np.zeros(len(returns)) if name is None else returns[name].to_numpy()
        self._costs = self._by_name(terms.costs)

    def track(self, method: str, alpha: float, windows: pd.DataFrame) -> Track | None:
        """From the results of its windows, each with the row that it is `tested_from`."""
        terms, events = self._terms, Counter[str]()
        held = None if terms.previous is None else self._by_name(terms.previous)
        unseen, in_sample, days, weights = None, np.nan, [], {}
        for window in windows.sort_values("tested_from").itertuples():
            before = held
            if window.weights is not None:
                held = self._by_name(dict(zip(window.asset_names, window.weights, strict=True)))
                unseen = window.cross_validated
                in_sample = window.value_at_risk - np.nan_to_num(window.cost)
            elif held is None or window.status in FAILED:
                continue
            rows = np.arange(window.tested_from, window.tested_from + terms.step)
            rows = rows[rows < len(self._index)]
            # A holding without a return stands still, as if sold at its last price. Summed row by
            # row, so that not even the last bit of one depends on the others.
            earned = (np.nan_to_num(self._returns[rows]) * held).sum(axis=1) - self._index[rows]
            forecast = np.full(len(rows), np.nan if terms.folds else in_sample)
            if unseen is not None:
                forecast = forecasts(unseen, earned[:-1], alpha, terms.volatility_half_life)
                unseen = np.append(unseen, earned)[-terms.window :]
            trades, first = np.abs(held - (0 if before is None else before)), rows == rows[0]
            cost = first * (self._costs @ trades)
            columns = {
                "realized": earned - cost,
                "value_at_risk": forecast + cost,
                "in_sample": in_sample + cost,
                "turnover": first * (0.0 if before is None else trades.sum()),
            }
            days.append(pd.DataFrame(columns, rows))
            weights[rows[0]] = held
            events["kept"] += window.weights is None
            events["unproved"] += window.status == "time_limit"
            events["without forecast"] += bool(np.isnan(forecast[0]))
            events["unpriced"] += int(np.isnan(self._returns[rows][:, held != 0]).any(axis=1).sum())
        if not days:
            return None
        history = pd.DataFrame.from_dict(weights, "index", columns=self._names)
        return Track(method, alpha, pd.concat(days), history, events)

    def _by_name(self, values: Any) -> Floats:
        if not isinstance(values, dict):
            return np.full(len(self._names), float(values))
        return np.array([values.get(name, 0.0) for name in self._names])


def breaches(days: pd.DataFrame, figure: str = "value_at_risk") -> pd.Series:
    """On the rows that have this figure. A loss that equals it but for rounding is none."""
    known = days[days[figure].notna()]
    return known.realized < -known[figure] - 1e-12 * known[figure].abs()
