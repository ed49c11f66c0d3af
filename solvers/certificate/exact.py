"""A certificate's problem in integers: each number in the file, times one power of two."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.file import Arrays

Integers = NDArray[Any]  # Python's, of any length

_DATA = ("returns", "means", "lower", "upper", "limits", "floors", "min_return", "max_var")


class ExactProblem:
    """Its *rows* are the scenarios, the upper bounds, the limits and, last, the mean.

    A portfolio x *keeps* a row if coefficients @ x >= floor. One that is as good as the bound
    keeps all rows, but for `tail` scenarios at most.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.arrays, (self.scenarios, self.assets) = arrays, arrays["returns"].shape
        self.tail = math.floor(_as_meant(float(arrays["alpha"])) * self.scenarios)
        numbers = [arrays[name] for name in (*_DATA, "bound", "weights")]
        self._shift = 53 - min(int(np.frexp(own)[1].min(initial=0)) for own in numbers)
        self.one: int = 1 << self._shift
        self.lower = self.integers(arrays["lower"])

        bound, capped = float(arrays["bound"]), len(arrays["max_var"])
        self._scenario_floor = -float(arrays["max_var"][0]) if capped else -bound
        self._mean_floor = bound if capped else float(arrays["min_return"].max(initial=-np.inf))

    def integers(self, values: ArrayLike) -> Integers:
        """The values times `one`, without any rounding."""
        mantissas, exponents = np.frexp(np.atleast_1d(values).astype(np.float64))
        whole = (mantissas * 2.0**53).astype(np.int64).astype(object)
        return np.asarray(whole << (exponents + (self._shift - 53)).astype(object))

    def row(self, number: int) -> tuple[NDArray[np.float64], float]:
        """Its coefficients and its floor."""
        arrays, asset = self.arrays, number - self.scenarios
        if asset < 0:
            return arrays["returns"][number], self._scenario_floor
        if asset < self.assets:
            return -1.0 * (np.arange(self.assets) == asset), -float(arrays["upper"][asset])
        if (limit := asset - self.assets) < len(arrays["floors"]):
            return arrays["limits"][limit], float(arrays["floors"][limit])
        return arrays["means"], self._mean_floor

    def slacks(self, number: int) -> Integers:
        """By how much each *corner* keeps the row, times `one` squared.

        A corner has all assets at their lower bounds, and the rest of the budget in one. Every
        portfolio is a mixture of the corners.
        """
        coefficients, floor = self.row(number)
        if math.isinf(floor):  # no target, or no bound to speak of: 0 >= 0 stands in
            return np.zeros(self.assets, dtype=object)
        exact, spare = self.integers(coefficients), max(self.one - self.lower.sum(), 0)
        return np.asarray(exact @ self.lower + spare * exact - self.one * self.integers(floor))


def _as_meant(alpha: float) -> Fraction:
    """0.29 is 29/100, though the nearest binary number is a little less."""
    simple = Fraction(alpha).limit_denominator(10**7)
    return simple if float(simple) == alpha else Fraction(repr(alpha))
