"""The backtest's series against a ledger of shares and cash, which uses none of its code."""

import numpy as np
import pandas as pd
import pytest

from tests.markets import backtest, market, prices_of, reported

NAMES = list("ABCDEFG")


class Ledger:
    """It trades at the last known prices. Fees and late settlements are met pro rata."""

    def __init__(self, fees, weights, past):
        self.fees, self.halted = fees, past.iloc[-1].isna()
        self.marks = past.ffill().iloc[-1].fillna(1.0)
        self.shares, self.cash = 1000 * weights / self.marks, 1000 * (1 - weights.sum())
        self.unsettled, self.due = pd.Series(0.0, NAMES), 0.0

    @property
    def capital(self):
        return self.cash + self.shares @ self.marks

    def trade_to(self, weights, settles_late=True):
        """Returns the turnover."""
        capital = self.capital
        bought = capital * weights / self.marks - self.shares
        self.shares, self.cash = self.shares + bought, self.cash - bought @ self.marks
        self.due += (self.fees / 100 * bought.abs()) @ self.marks
        if settles_late:
            self.unsettled -= bought.where(self.halted, 0.0)
        return bought.abs() @ self.marks / capital

    def close_day(self, quotes, constant_weights):
        """Returns the day's return in percent."""
        before, self.halted = self.capital, quotes.isna()
        self.due -= self.unsettled @ (quotes - self.marks).fillna(0)
        self.unsettled, self.marks = (
            self.unsettled.where(self.halted, 0.0),
            quotes.fillna(self.marks),
        )
        if constant_weights is not None:
            self.trade_to(constant_weights, settles_late=False)
        kept = 1 - self.due / self.capital
        self.shares, self.cash, self.due = kept * self.shares, kept * self.cash, 0.0
        return 100 * (self.capital / before - 1)

    def weights(self):
        return self.shares * self.marks / self.capital


def random_prices(random):
    """With two listings, two delistings, halts that end in a jump, and a closed day."""
    returns = market(random.integers(1000), 260, 7, volatility=2.0, mean=0.1)
    returns.iloc[150:190] -= 0.6
    gaps = np.zeros(returns.shape, dtype=bool)
    for asset in (1, 2):
        gaps[: random.integers(5, 120), asset] = True
    for asset in (3, 4):
        gaps[random.integers(70, 250) :, asset] = True
    for asset in (2, 5, 6):
        first, length = random.integers(65, 220), random.choice([1, 3, 15, 30])
        gaps[first : first + length, asset] = True
        returns.iloc[first, asset] = random.choice([-35, 25])
    gaps[random.integers(70, 250)] = True
    return prices_of(returns).mask(gaps)


def replayed(prices, rows, rebalancings, fees, previous, drift):
    """The ledger's returns and mean turnover, from the portfolios in the stored results."""
    prices = prices.dropna(how="all")
    chosen = {
        pd.Timestamp(row.window_end): pd.Series(row.weights, row.asset_names)
        for row in rows.itertuples()
        if row.weights is not None
    }
    start = prices.index.get_loc(rebalancings[0]) - 1
    ledger = Ledger(fees, previous, prices.iloc[: start + 1])
    returns, turnovers, target = {}, [], previous
    for yesterday, today in zip(prices.index[start:], prices.index[start + 1 :], strict=False):
        if today in rebalancings:
            now = ledger.weights()
            if yesterday in chosen:
                target = chosen[yesterday].reindex(NAMES, fill_value=0.0)
                row = rows[rows.window_end == str(yesterday.date())].iloc[0]
                if pd.notna(row.turnover):  # the solver traded from the ledger's weights
                    assert row.turnover == pytest.approx(
                        (target - now)[row.asset_names].abs().sum()
                    )
            else:
                target = now.mask(ledger.halted, 0.0)
            turnovers.append(ledger.trade_to(target))
        returns[today] = ledger.close_day(prices.loc[today], None if drift else target)
    return pd.Series(returns), np.mean(turnovers)


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_series_is_that_of_a_ledger(experiment, seed, drift):
    random = np.random.default_rng(seed)
    prices, fees = random_prices(random), pd.Series(random.uniform(0.05, 0.5, 7).round(2), NAMES)
    previous, step = pd.Series([0.6, 0, 0, 0.4, 0, 0, 0], NAMES), ("month", 17)[seed % 2]
    mandate = [
        ("methods=equal",),
        ("methods=variance", "constraints.lower=-0.2", "constraints.total_weight=0.9"),
        ("methods=tight", "constraints.max_turnover=0.5", "grid.min_return=0.05"),
        ("methods=variance", "constraints.max_turnover=0.8", "constraints.upper=0.3"),
    ][seed // 2]
    backtest(
        experiment,
        prices,
        *("backtest.window=40", f"backtest.step={step}", f"backtest.drift={drift}", *mandate),
        *(f"constraints.costs={fees.to_dict()}", "constraints.previous={A: 0.6, D: 0.4}"),
    )
    days = prices.dropna(how="all").index[1:]
    new_months = days[1:][days.month[1:] != days.month[:-1]]
    rebalancings = new_months[new_months >= days[40]] if step == "month" else days[40::17]
    returns, turnover = replayed(prices, experiment.rows(), rebalancings, fees, previous, drift)

    series = reported("backtest")
    assert list(series.date) == list(returns.index)
    assert series.realized.to_numpy() == pytest.approx(returns.to_numpy(), abs=1e-9)
    assert reported("risk")["turnover %"] == pytest.approx(100 * turnover)
    assert reported("risk")["mean %"] == pytest.approx(252 * returns.mean())


def test_amounts_of_money_need_no_restoring(experiment):
    returns, words = market(0, 140, 2, volatility=0.2, mean=0), "constraints.costs=0.01"
    backtest(experiment, returns, words, "dataset.unit=money")
    paid = returns[100:].mean(axis=1).sum() - reported("backtest").realized.sum()
    assert paid == pytest.approx(0.01)
