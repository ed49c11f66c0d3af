"""The file's own portfolio: its VaR and mean, and how nearly it meets each limit."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.file import require
from solvers.certificate.integers import IntegerProblem, Row

_MILLIONTH, _ROUNDING, _DUST = Fraction(1, 10**6), Fraction(1, 10**8), Fraction(1, 10**9)


class Portfolio:
    """Checks on construction that the weights meet each limit within a tolerance.

    A row's tolerance depends on that row and on these weights alone, so a huge number
    elsewhere in the file allows nothing.

    Attributes:
        weights: Times `one`.
        largest_miss: The most by which they miss a limit, in that limit's own unit.
    """

    def __init__(self, problem: IntegerProblem) -> None:
        self._problem, arrays = problem, problem.arrays
        self._given = arrays["weights"].astype(np.float64)
        self.weights, self.largest_miss = problem.integers(self._given), Fraction(0)
        self._dust = np.minimum(abs(self.weights), int(_DUST * problem.one))
        self._check_limits()
        self.value_at_risk, scenario = self._value_at_risk()
        self.mean = self._mean()

        at_var, of_mean = problem.scenario(scenario), problem.mean()
        for target in arrays["min_return"].tolist():
            miss, error = Fraction(target) - self.mean, self._error(of_mean, target)
            self._allow(miss, error, "the portfolio's mean return is below the target.")
        for cap in arrays["max_var"].tolist():
            miss, error = self.value_at_risk - Fraction(cap), self._error(at_var, cap)
            self._allow(miss, error, "the portfolio's VaR is above the cap.")
        figures = {
            "value_at_risk": (self.value_at_risk, at_var),
            "expected_return": (self.mean, of_mean),
        }
        for name, (value, row) in figures.items():
            stated = float(arrays[name][0])
            close = abs(value - Fraction(stated)) <= self._error(row, stated)
            require(close, f"{name} is not that of the weights.")
        self.size = self._size(of_mean if len(arrays["max_var"]) else at_var)

    def _check_limits(self) -> None:
        problem, arrays, weights = self._problem, self._problem.arrays, self._given
        within = (arrays["lower"] <= weights) & (weights <= arrays["upper"])
        require(within.all(), f"weight {within.argmin()} is outside its bounds.")
        for row in problem.totals():
            self._check_row(row, "the weights do not add up to their total.")
        for row in problem.distances():
            self._check_row(row, "gross exposure or turnover is above its limit.")
        for number in range(len(arrays["floors"])):
            self._check_row(problem.limit(number), f"the weights break limit {number}.")
        held = np.abs(weights[weights != 0])
        require((len(held) <= arrays["max_assets"]).all(), "the portfolio has too many holdings.")
        for least in map(Fraction, arrays["min_holding"].tolist()):
            miss = least - Fraction(float(held.min())) if len(held) else Fraction(0)
            self._allow(miss, _MILLIONTH * least + _DUST, "a holding is below the minimum size.")

    def _check_row(self, row: Row, failure: str) -> None:
        """The tolerance is a millionth of its terms, plus 1e-8 of its smallest coefficient."""
        sizes = np.abs(row.coefficients if row.charges is None else row.charges).astype(np.float64)
        smallest = Fraction(float(sizes[sizes > 0].min())) if sizes.any() else 0
        terms = self._size(row) + abs(Fraction(float(row.floors[0])))
        error = _MILLIONTH * terms + _ROUNDING * smallest
        miss = -Fraction(self._problem.slack(row, self.weights), self._problem.one**2)
        self._allow(miss, error, failure)

    def _allow(self, miss: Fraction, error: Fraction, failure: str) -> None:
        require(miss <= error, failure)
        self.largest_miss = max(self.largest_miss, miss)

    def _error(self, row: Row, figure: float) -> Fraction:
        """A millionth of the figure, the rounding of its terms, and what dust in weights adds."""
        problem = self._problem
        dust = Fraction(int(abs(problem.integers(row.coefficients)) @ self._dust), problem.one**2)
        dust = min(dust, _ROUNDING)  # or a huge return would turn dust into a position
        return _MILLIONTH * abs(Fraction(float(figure))) + _ROUNDING * self._size(row) + dust

    def _size(self, row: Row) -> Fraction:
        """The sum of the sizes of the row's terms, at these weights."""
        problem = self._problem
        size = abs(problem.integers(row.coefficients)) @ abs(self.weights)
        if row.charges is not None and row.centre is not None:
            size += problem.integers(row.charges) @ abs(self.weights - problem.integers(row.centre))
        return Fraction(int(size), problem.one**2)

    def _cost(self) -> int:
        problem, arrays = self._problem, self._problem.arrays
        trades = abs(self.weights - problem.integers(arrays["previous"]))
        return int(problem.integers(arrays["costs"]) @ trades)

    def _value_at_risk(self) -> tuple[Fraction, int]:
        """The VaR, and the scenario that sets it."""
        problem, arrays = self._problem, self._problem.arrays
        near, mass_below = self._near_the_quantile()
        outcomes = -problem.one * problem.integers(arrays["relative_to"][near]) - self._cost()
        for asset in np.flatnonzero(self._given):
            outcomes += problem.integers(arrays["returns"][near, asset]) * self.weights[asset]
        at = _at_quantile(outcomes, problem.masses[near], problem.tail_mass - mass_below)
        return -Fraction(outcomes[at], problem.one**2), int(near[at])

    def _near_the_quantile(self) -> tuple[NDArray[np.int64], int]:
        """The scenarios that floating point cannot place, and the mass that is surely worse."""
        problem, arrays = self._problem, self._problem.arrays
        returns, index = (
            arrays[name].astype(float, copy=False) for name in ("returns", "relative_to")
        )
        with np.errstate(all="ignore"):
            rough, sizes = returns @ self._given - index, np.abs(returns) @ np.abs(self._given)
            errors = (problem.assets + 4) * 2.0**-50 * (sizes + np.abs(index)) + 1e-290
            low, high = rough - errors, rough + errors
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            return np.arange(problem.scenarios), 0
        least, most = (
            own[_at_quantile(own, problem.masses, problem.tail_mass)] for own in (low, high)
        )
        mass_below = int(problem.masses[high < least].sum())
        return np.flatnonzero((high >= least) & (low <= most)), mass_below

    def _mean(self) -> Fraction:
        problem, arrays = self._problem, self._problem.arrays
        gross = int(problem.integers(arrays["means"]) @ self.weights)
        index = problem.one * int(problem.integers(arrays["index_mean"])[0])
        cost = self._cost() / Fraction(float(arrays["holding_period"]))
        return (gross - index - cost) / problem.one**2


def _at_quantile(outcomes: NDArray[Any], masses: NDArray[np.int64], tail_mass: int) -> int:
    """The position of the worst outcome, once those that fit into the tail are set aside."""
    order = np.argsort(outcomes)
    return int(order[np.count_nonzero(np.cumsum(masses[order]) <= tail_mass)])
