"""A certificate's problem in integers: each number in the file, times one power of two."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.file import MANDATE, Arrays, Deadline, centres_of_distances

Integers = NDArray[Any]  # Python's, of any length

_DATA = ("returns", "means", "lower", "upper", "limits", "floors", "min_return", "max_var")
_WHOLE_MASS = 2**40


class Row(NamedTuple):
    """A portfolio x *keeps* it if coefficients @ x - charges @ |x - centre| >= sum(floors).

    `relaxation` lowers the right side. It is times `one` squared, like a slack.
    """

    coefficients: NDArray[Any]
    floors: list[float]
    charges: NDArray[Any] | None = None
    centre: NDArray[Any] | None = None
    relaxation: int = 0


class IntegerProblem:
    """The rows that a portfolio as good as the bound keeps, bar scenarios of mass `tail_mass`."""

    def __init__(self, arrays: Arrays, deadline: Deadline) -> None:
        self.deadline = deadline
        self.arrays, (self.scenarios, self.assets) = arrays, arrays["returns"].shape
        mean_charges = _amortised(arrays["costs"], float(arrays["holding_period"]))
        numbers = [mean_charges, *(arrays[name] for name in (*_DATA, *MANDATE, "bound", "weights"))]
        self.bits = 53 - min(int(np.frexp(own)[1].min(initial=0)) for own in numbers)
        self.one: int = 1 << self.bits

        self.masses, whole = np.ones(self.scenarios, dtype=np.int64), self.scenarios
        if len(arrays["probabilities"]):
            parts = arrays["probabilities"].astype(np.float64) * _WHOLE_MASS
            self.masses, whole = np.floor(parts).astype(np.int64), _WHOLE_MASS
        self.tail_mass = math.floor(_as_meant(float(arrays["alpha"])) * whole)

        bound, capped = float(arrays["bound"]), len(arrays["max_var"])
        self._scenario_floor = -float(arrays["max_var"][0]) if capped else -bound
        self._mean_floor = bound if capped else float(arrays["min_return"].max(initial=-np.inf))
        self._costs = (arrays["costs"], arrays["previous"]) if arrays["costs"].any() else ()
        self._mean_costs = (mean_charges, arrays["previous"]) if self._costs else ()

    def integers(self, values: ArrayLike) -> Integers:
        """The values times `one`, without any rounding."""
        self.deadline.check()  # all exact arithmetic on rows passes through here
        mantissas, exponents = np.frexp(np.atleast_1d(values).astype(np.float64))
        whole = (mantissas * 2.0**53).astype(np.int64).astype(object)
        return np.asarray(whole << (exponents + (self.bits - 53)).astype(object))

    def scenario(self, number: int) -> Row:
        floors = [self._scenario_floor, self.arrays["relative_to"][number]]
        return Row(self.arrays["returns"][number], floors, *self._costs)

    def mean(self) -> Row:
        floors = [self._mean_floor, float(self.arrays["index_mean"])]
        return Row(self.arrays["means"], floors, *self._mean_costs)

    def limit(self, number: int) -> Row:
        return Row(self.arrays["limits"][number], [self.arrays["floors"][number]])

    def totals(self) -> list[Row]:
        ones = np.ones(self.assets)
        least = [Row(ones, [limit]) for limit in self.arrays["min_total"].tolist()]
        return least + [Row(-ones, [-limit]) for limit in self.arrays["max_total"].tolist()]

    def distances(self) -> list[Row]:
        """The limits on gross exposure and on turnover."""
        zeros = np.zeros(self.assets)
        return [
            Row(zeros, [-limit], zeros + 1, centre)
            for name, centre in centres_of_distances(self.arrays).items()
            for limit in self.arrays[name].tolist()
        ]

    def parts(self, row: Row, weights: Integers) -> Integers:
        """What each asset adds to the left side of the row, times `one` squared."""
        parts = self.integers(row.coefficients) * weights
        if row.charges is not None and row.centre is not None:
            parts -= self.integers(row.charges) * abs(weights - self.integers(row.centre))
        return np.asarray(parts)

    def slack(self, row: Row, weights: Integers) -> int:
        """By how much the weights keep the row, times `one` squared."""
        return int(self.parts(row, weights).sum()) - self.floor(row)

    def floor(self, row: Row) -> int:
        """The right side, times `one` squared."""
        return int(self.one * self.integers(row.floors).sum()) - row.relaxation


def _amortised(costs: NDArray[Any], holding_period: float) -> NDArray[Any]:
    """Rounded down: a portfolio that keeps the mean's row at the exact costs keeps it at these."""
    if holding_period == 1:
        return costs
    return np.asarray(np.nextafter(costs.astype(np.float64) / holding_period, 0))


def _as_meant(alpha: float) -> Fraction:
    """0.29 is 29/100, though the nearest binary number is a little less."""
    simple = Fraction(alpha).limit_denominator(10**7)
    return simple if float(simple) == alpha else Fraction(repr(alpha))
