"""A certificate's problem in integers: each number in the file, times one power of two."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.certificate.file import Arrays, Deadline, centres_of_distances, require
from solvers.certificate.layout import REGION, stem
from solvers.certificate.measures import Risk, as_meant, measures_of
from solvers.certificate.tables import Floats, Indices

Integers = NDArray[Any]  # Python's, of any length

_NUMBERS = (
    *("table", "entries", "probabilities", "relative_to", "cost_prices", "cost_centres"),
    *("measure_floors", "measure_means", "measure_constants", "bound", "weights", "anchor"),
    *REGION,
)
_BITS_FOR_CUTS = 64  # a CVaR's rows are rounded, which must lose next to nothing


class Row(NamedTuple):
    """A portfolio x *keeps* it if coefficients @ x, less each charges @ |x - kink|, is >= floor.

    `costs` has those charges, each with the number of its kink. They and the coefficients are
    times `one`. The floor is times `one` squared, like a slack.
    """

    coefficients: Integers
    floor: int
    costs: tuple[tuple[Integers, int], ...] = ()


class IntegerProblem:
    """The rows as they are stated. None is worked out before it is asked for.

    Attributes:
        bits, whole_bits: The most that any number has below the point, and above it.
        kinks: The different centres of the distance limits and the costs.
    """

    def __init__(self, arrays: Arrays, deadline: Deadline, cores: int = 1) -> None:
        self.arrays, self.assets = arrays, len(arrays["lower"])
        self.deadline, self.cores = deadline, cores
        self.measures = measures_of(arrays)
        self.risks = {number: own.risk for number, own in enumerate(self.measures) if own.risk}
        self.vars = {number: own for number, own in self.risks.items() if not own.is_cvar}
        costs = [cost for own in self.measures for cost in own.costs if cost.prices.any()]

        numbers = [own for name, own in arrays.items() if stem(name) in _NUMBERS]
        exponents = (np.frexp(own)[1] for own in (*numbers, *(cost.rates for cost in costs)))
        extremes = np.array([(own.min(initial=0), own.max(initial=0)) for own in exponents])
        self.bits = 53 - int(extremes.min()) + _BITS_FOR_CUTS * (len(self.vars) < len(self.risks))
        self.whole_bits = int(extremes.max())
        self.one: int = 1 << self.bits

        centres = [own for name, own in centres_of_distances(arrays).items() if len(arrays[name])]
        keys = dict.fromkeys(map(_key, (*centres, *(cost.centre for cost in costs))))
        self._kink_numbers = {key: number for number, key in enumerate(keys)}
        self.kinks: list[Floats] = [np.frombuffer(key) for key in keys]

    def integers(self, values: ArrayLike) -> Integers:
        """Numbers of the file times `one`, without any rounding."""
        return self._shifted(values, self.bits)

    def rounded_down(self, values: ArrayLike) -> Integers:
        """Any finite numbers times `one`."""
        return self._shifted(values, self.bits + 1200) >> 1200

    def level(self, value: float) -> int:
        """A number of the file times `one` squared."""
        numerator, denominator = float(value).as_integer_ratio()
        return (numerator << 2 * self.bits) // denominator

    def _shifted(self, values: ArrayLike, bits: int) -> Integers:
        self.deadline.check()  # all exact arithmetic on rows passes through here
        mantissas, exponents = np.frexp(np.atleast_1d(values).astype(np.float64))
        whole = (mantissas * 2.0**53).astype(np.int64).astype(object)
        return np.asarray(whole << (exponents + (bits - 53)).astype(object))

    @cached_property
    def exact_kinks(self) -> list[Integers]:
        return [self.integers(kink) for kink in self.kinks]

    def blank(self) -> Row:
        """0 >= 0, which stands in for a row that is not in force."""
        return Row(np.zeros(self.assets, dtype=object), 0)

    def gain(self, number: int) -> Row:
        """Its slack is this measure without its risk."""
        measure = self.measures[number]
        costs = tuple(
            (self.integers(cost.rates), self._kink_numbers[_key(cost.centre)])
            for cost in measure.costs
            if cost.prices.any()
        )
        return Row(self.integers(measure.means), -self.level(measure.constant), costs)

    def limit(self, number: int) -> Row:
        arrays = self.arrays
        return Row(self.integers(arrays["limits"][number]), self.level(arrays["floors"][number]))

    def totals(self) -> list[Row]:
        return [
            Row(self.integers(np.full(self.assets, sign)), sign * self.level(limit))
            for name, sign in (("min_total", 1), ("max_total", -1))
            for limit in self.arrays[name].tolist()
        ]

    def distances(self) -> list[Row]:
        """The limits on gross exposure and on turnover."""
        zeros = self.blank().coefficients
        return [
            Row(zeros, -self.level(limit), ((zeros + self.one, self._kink_numbers[_key(centre)]),))
            for name, centre in centres_of_distances(self.arrays).items()
            for limit in self.arrays[name].tolist()
        ]

    def parts(self, row: Row, weights: Integers) -> Integers:
        """What each asset adds to the left side of the row, times `one` squared."""
        parts = row.coefficients * weights
        for charges, kink in row.costs:
            self.deadline.check()
            parts -= charges * abs(weights - self.exact_kinks[kink])
        return np.asarray(parts)

    def slack(self, row: Row, weights: Integers) -> int:
        """By how much the weights keep the row, times `one` squared."""
        return int(self.parts(row, weights).sum()) - row.floor

    def shares_of_tail(self, risk: Risk, scenarios: Indices) -> tuple[Integers, int]:
        """Their weights in a CVaR, were these the worst in this order; and the sum of those."""
        alpha, chances, whole = as_meant(risk.alpha), np.ones(len(scenarios), object), risk.whole
        if risk.probabilities is not None:
            chances, whole = self.integers(risk.probabilities[scenarios]), self.one
        # At an alpha of zero, a tail of 1 goes to the first scenario with any chance.
        tail = alpha.numerator * whole or 1
        filled = np.cumsum(np.append(0, chances * alpha.denominator))
        require(filled[-1] >= tail, "a selection of a CVaR does not fill alpha.")
        return np.diff(np.minimum(filled, np.array(tail, dtype=object))), tail


def _key(centre: NDArray[Any]) -> bytes:
    return (centre.astype(np.float64) + 0.0).tobytes()
