"""`capital=N`: the weights as whole shares at the last prices."""

import math
from typing import NamedTuple

import numpy as np

from orchestrator.data.columns import label_of
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import WHOLE
from orchestrator.errors import InputError
from orchestrator.portfolio.limits import Mandate
from orchestrator.store.sheet import Limit, Purchase
from solvers import Problem
from solvers.constraints.total_weight import TOTAL
from solvers.model.arrays import Floats


class Quotes(NamedTuple):
    """The last price of each asset, and where it is not of the last row, the row that it is of."""

    prices: Floats
    at: str
    older: dict[int, str]
    whole: float  # a return that doubles the capital


def last_quotes(data: Panel, names: list[str]) -> Quotes:
    if data.quotes is None or data.unit is None:
        raise InputError(
            f"capital needs one history of prices to count shares by, and {data.name} has none: "
            "leave capital out, and multiply the weights by your capital."
        )
    prices = data.quotes.loc[: data.calendar[-1], names].dropna(how="all")
    older = {
        int(at): f"{names[at]} ({label_of(prices.iloc[:, at].last_valid_index())})"
        for at in np.flatnonzero(prices.iloc[-1].isna())
    }
    last = prices.ffill().iloc[-1].to_numpy(dtype=float)
    return Quotes(last, label_of(prices.index[-1]), older, WHOLE[data.unit])


class Rounding:
    """Shares and their costs stay within the capital, or within the leverage that the weights have.

    Each holding is first rounded toward zero. It then gets one share more, while the cash lasts,
    if that mends a limit, or comes nearer to its weight and harms none.
    """

    def __init__(self, problem: Problem, mandate: Mandate, quotes: Quotes, capital: float) -> None:
        self._problem, self._mandate, self._quotes = problem, mandate, quotes
        self._capital, self._prices = capital, quotes.prices

    def purchase(self, weights: Floats) -> Purchase:
        shares = self._whole_shares(weights)
        var = 0.0 - self._problem.quantile(self._weights(shares))
        return Purchase(
            capital=self._capital,
            priced_at=self._quotes.at,
            shares=[int(own) for own in shares],
            prices=self._prices.tolist(),
            cash=self._capital - self._spent(shares),
            cost=self._cost(shares),
            value_at_risk=var,
            value_at_risk_in_money=var / self._quotes.whole * self._capital,
            broken=self._broken(shares),
            stale=[text for at, text in self._quotes.older.items() if weights[at]],
        )

    def _whole_shares(self, weights: Floats) -> Floats:
        total = math.fsum(weights)
        most = self._capital * (total if total > 1 + 1e-6 else 1.0)
        ideal = weights * self._capital / self._prices
        shares = self._rounded_down(ideal, most)
        breach = self._breach(shares)
        for must_mend in (True, False):
            lacking = np.abs(ideal - shares) * (np.abs(ideal) > np.abs(shares))
            for asset in np.argsort(-lacking, kind="stable")[: np.count_nonzero(lacking > 1e-9)]:
                if not (breach if must_mend else lacking[asset] > 0.5):
                    break
                more = shares.copy()
                more[asset] += np.sign(ideal[asset])
                if self._spent(more) <= most:
                    after = self._breach(more)
                    if after < breach or (after == breach and not must_mend):
                        shares, breach = more, after
        return np.asarray(shares)

    def _rounded_down(self, ideal: Floats, most: float) -> Floats:
        """Costs, and the proceeds that shorts lose by rounding, come out of the long positions."""

        def scaled(share: float) -> Floats:
            return np.asarray(np.trunc(np.where(ideal > 0, share * ideal, ideal)))

        affordable, tried = 0.0, 1.0
        for step in range(1, 54):  # a bisection, to the last bit
            if self._spent(scaled(tried)) <= most and (affordable := tried) == 1:
                break
            tried = affordable + 2.0**-step
        return scaled(affordable)

    def _weights(self, shares: Floats) -> Floats:
        return shares * self._prices / self._capital

    def _cost(self, shares: Floats) -> float:
        return self._problem.cost(self._weights(shares)) / self._quotes.whole * self._capital

    def _spent(self, shares: Floats) -> float:
        return math.fsum(shares * self._prices) + self._cost(shares)

    def _broken(self, shares: Floats) -> list[Limit]:
        """That the weights fall short of their sum is no news: it is the cash left."""
        return [
            own
            for own in self._mandate.limits(self._weights(shares), tolerance=1e-9)
            if own["state"] == "broken"
            and not (own["name"] == TOTAL and 0 < own["limit"] > own["value"])
        ]

    def _breach(self, shares: Floats) -> float:
        """Falls as a limit is missed by less, or by fewer assets."""
        return sum(
            len(own["assets"]) + abs(own["value"] - own["limit"]) / (abs(own["limit"]) or 1)
            for own in self._broken(shares)
        )
