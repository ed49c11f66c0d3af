"""Sums of a piecewise linear function of each weight, and their range over a box of weights."""

import math
from typing import NamedTuple

import numpy as np

from solvers.certificate.file import require
from solvers.certificate.integers import IntegerProblem, Row
from solvers.certificate.tables import Floats

_TOO_LARGE = "a number is too large for a proof by hulls."


class Box(NamedTuple):
    lower: Floats
    upper: Floats
    kinks: list[Floats]


class Separable(NamedTuple):
    """terms[0] @ x + constant, plus terms[k + 1] @ |x - kink k| for each kink of the problem.

    Each number may be off by a few roundings.
    """

    terms: Floats
    constant: float

    @classmethod
    def of(cls, problem: IntegerProblem, row: Row) -> "Separable":
        """The row's slack."""
        terms = np.zeros((1 + len(problem.kinks), problem.assets), dtype=object)
        terms[0] = row.coefficients
        for charges, kink in row.costs:
            terms[1 + kink] -= charges
        largest = max(np.abs(terms).max() * problem.one, abs(row.floor))
        require(largest < problem.one**2 << 1000, _TOO_LARGE)
        return cls((terms / problem.one).astype(np.float64), -row.floor / problem.one**2)

    def range_over(
        self, box: Box, sizes: "Separable | None" = None, count: int = 0
    ) -> tuple[float, float]:
        """Its least and greatest value, each moved outward by all that rounding may hide.

        If it is a sum of `count` others, `sizes` is that of their absolute values.
        """
        if sizes is None and not (self.constant or self.terms.any()):
            return 0.0, 0.0
        sizes = sizes or Separable(np.abs(self.terms), abs(self.constant))
        # Each asset's function is linear between these points.
        points = np.array([box.lower, box.upper, *box.kinks]).clip(box.lower, box.upper)
        values, size = self.terms[0] * points, sizes.terms[0] @ np.abs(points).max(axis=0)
        for number, kink in enumerate(box.kinks, 1):
            distances = np.abs(points - kink)
            values += self.terms[number] * distances
            size += sizes.terms[number] @ distances.max(axis=0)
        require(size + sizes.constant < 1e305, _TOO_LARGE)
        error = (count + len(box.kinks) + 12) * 2.0**-52 * (size + sizes.constant) + 1e-300
        least, most = (math.fsum(own.tolist()) for own in (values.min(axis=0), values.max(axis=0)))
        return least + self.constant - error, most + self.constant + error
