"""The LP that is left of a standard form once each VaR's tail is chosen, or taken as a CVaR.

Scenarios' rows enter only once they are broken. A CVaR over many scenarios has them in a few
buckets, each with one excess and a cut for each set of its scenarios that was found in the tail.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from scipy import sparse

from solvers.lp.big_m import big_m
from solvers.lp.form_model import FormModel
from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.weight_model import Row, rows_of
from solvers.model import risk as sample
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget
from solvers.model.standard_form import StandardForm
from solvers.model.tail_risk import TailRisk

_BROKEN = 1e-9
_FEW_ROWS, _BUCKETS = 2000, 16


def tails_at(form: StandardForm, weights: Floats) -> dict[int, Indices]:
    """The scenarios that these weights drop, by the number of each VaR's expression."""
    return {
        at: own.worst(own.outcomes(weights)) for at, own in form.risks.items() if not own.is_cvar
    }


class GeneratedLP:
    """`form` is normalised. A risk that has no scenarios in `dropped` counts as its CVaR."""

    def __init__(self, form: StandardForm, budget: Budget, dropped: Mapping[int, Indices]) -> None:
        self.model = model = FormModel(form)
        self._sources = [
            _KeptRows(risk, model, number, dropped[number])
            if number in dropped
            else _CvarCuts(risk, model, number)
            for number, risk in form.risks.items()
        ]
        self.lp = PortfolioLP(model, budget)

    def solve(self, watch: Callable[[Floats], object] = lambda _: None) -> Floats | None:
        """The optimal weights, or None if there are none. `watch` sees those of each round."""
        while (weights := self.lp.solve()) is not None:
            watch(weights)
            if not self.add_rows_broken_by(self.lp.values):
                return weights
        return None

    @property
    def value(self) -> float:
        """Of the objective, at the last optimum."""
        return float(sum(gain * self.lp.values[column] for column, gain in self.model.objective))

    def add_rows_broken_by(self, values: Floats) -> bool:
        return self._add(row for own in self._sources for row in own.broken_by(values))

    def add_rows_near(self, weights: Floats, width: int = 1) -> None:
        """Those that matter most at these weights, which saves rounds. `width` takes more."""
        self._add(row for own in self._sources for row in own.near(weights, width))

    def _add(self, rows: Iterator[Row]) -> bool:
        """To the model too, so that a MILP made from it has them."""
        self.model.rows += (new := list(rows))
        self.lp.add_rows(new)
        return bool(new)


class _KeptRows:
    """outcome >= level, for each row of a scenario that is not dropped."""

    def __init__(self, risk: TailRisk, model: FormModel, number: int, dropped: Indices) -> None:
        self._risk, self._level, self._assets = risk, model.levels[number], model.assets
        self._is_waiting = ~np.isin(risk.scenario_of_row, dropped, kind="table")
        self._batch = min(model.assets, 50) + 10

    def broken_by(self, values: Floats) -> list[Row]:
        return self._lowest(values[: self._assets], self._batch, values[self._level] - _BROKEN)

    def near(self, weights: Floats, width: int) -> list[Row]:
        return self._lowest(weights, width * self._batch, np.inf)

    def _lowest(self, weights: Floats, count: int, below: float) -> list[Row]:
        outcomes = self._risk.row_outcomes(weights)
        rows = np.flatnonzero(self._is_waiting & (outcomes < below))
        rows = rows[sample.worst(outcomes[rows], count)]
        self._is_waiting[rows] = False
        bare = rows_of(self._risk.table[rows], self._risk.offsets[rows])
        return [Row([*entries, (self._level, -1.0)], floor) for entries, floor, _ in bare]


class _CvarCuts:
    """level <= v - prices @ u, where a bucket's u is at least its scenarios' summed excesses."""

    def __init__(self, risk: TailRisk, model: FormModel, number: int) -> None:
        self._risk, self._assets, self._seen = risk, model.assets, set[bytes]()
        self._count = risk.scenarios if risk.table.shape[0] <= _FEW_ROWS else _BUCKETS
        self._buckets, prices = np.arange(risk.scenarios) % self._count, risk.excess_prices
        np.maximum.at(largest := np.full(self._count, 1e-300), self._buckets, prices)
        self._shares = prices / largest[self._buckets]
        reach = big_m(risk, model.region)
        self._cutoff = model.add_column(-reach, reach, lambda _: 0.0)
        self._first = model.add_column(0.0, np.inf, lambda _: 0 * largest, self._count)
        excesses = enumerate((-largest).tolist(), self._first)
        model.rows.append(Row([(self._cutoff, 1.0), (model.levels[number], -1.0), *excesses], 0.0))

    def broken_by(self, values: Floats) -> list[Row]:
        excesses = values[self._first : self._first + self._count]
        return self._cuts(values[: self._assets], 2, values[self._cutoff], excesses)

    def near(self, weights: Floats, width: int) -> list[Row]:
        tails = width if self._count == self._risk.scenarios else 1  # a wider sum is a weaker cut
        return self._cuts(weights, tails, np.inf, np.zeros(self._count))

    def _cuts(self, weights: Floats, tails: int, cutoff: float, excesses: Floats) -> list[Row]:
        """From the worst few tails alone: once those rows hold, so does the limit on the level."""
        risk, by_row = self._risk, self._risk.row_outcomes(weights)
        outcomes = risk.by_scenario(by_row)
        scenarios = risk.worst(outcomes, tails, 1)
        scenarios = scenarios[outcomes[scenarios] < cutoff]
        rows = risk.worst_rows(by_row, scenarios)
        buckets, shares = self._buckets[scenarios], self._shares[scenarios]
        shape = self._count, len(rows)
        summing = sparse.csr_array((shares, (buckets, np.arange(len(rows)))), shape)
        broken = np.flatnonzero(summing @ (cutoff - by_row[rows]) > excesses + _BROKEN)
        # Within the LP's own tolerance, a cut that it has may still look broken.
        new = [at for at in broken.tolist() if self._is_new(np.sort(rows[buckets == at]))]
        summing = summing[new]
        sums = rows_of(summing @ risk.table[rows], summing @ risk.offsets[rows])
        totals = np.bincount(buckets, shares, self._count).tolist()
        return [
            Row([*entries, (self._cutoff, -totals[at]), (self._first + at, 1.0)], floor)
            for at, (entries, floor, _) in zip(new, sums, strict=True)
        ]

    def _is_new(self, rows: Indices) -> bool:
        is_new = (key := rows.tobytes()) not in self._seen
        self._seen.add(key)
        return is_new
