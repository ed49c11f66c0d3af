"""The set of portfolios that a bound is about: the limits as stated, widened in two ways.

Decimal limits can contradict each other in binary: 0.1 + 0.2 + 0.7 is less than 1. No portfolio
meets them exactly, so any bound would hold. Hence each limit is widened by its rounding error,
unless all are whole numbers. It is widened further, if need be, until the file's own portfolio
meets it exactly. The proof is checked on these rows, so the bound covers that portfolio, and all
that meet the stated limits.
"""

import math
from fractions import Fraction

import numpy as np

from solvers.certificate.file import DISTANCE_LIMITS
from solvers.certificate.integers import IntegerProblem, Row
from solvers.certificate.portfolio import Portfolio

_ROUNDING_BITS = 51  # four times the error of a decimal number in binary
_ON_SUMS = ("min_total", "max_total", *DISTANCE_LIMITS)
_LIMITS = ("lower", "upper", "limits", "floors", "min_holding", "previous", *_ON_SUMS)


class WidenedRows:
    """The bounds on single weights stay as they are: the portfolio meets them exactly.

    Args:
        slack: By how much the bound to prove is weaker than the file's.
    """

    def __init__(
        self, problem: IntegerProblem, portfolio: Portfolio | None, slack: Fraction
    ) -> None:
        self.problem, self._portfolio, arrays = problem, portfolio, problem.arrays
        self._is_capped, self._cap_relaxation = bool(len(arrays["max_var"])), 0
        self._level_relaxation = -math.floor(slack * problem.one**2)
        if portfolio and self._is_capped:
            excess = portfolio.value_at_risk - Fraction(float(arrays["max_var"][0]))
            self._cap_relaxation = max(math.ceil(excess * problem.one**2), 0)
        self._is_rounded = any((arrays[name] % 1).any() for name in _LIMITS)
        self.totals = list(map(self._widened, problem.totals()))
        self.distances = list(map(self._widened, problem.distances()))

    def scenario(self, number: int) -> Row:
        relaxation = self._cap_relaxation if self._is_capped else self._level_relaxation
        return self.problem.scenario(number)._replace(relaxation=relaxation)

    def mean(self) -> Row:
        row = self.problem.mean()
        if self._is_capped or math.isinf(row.floors[0]):
            return row._replace(relaxation=self._level_relaxation * self._is_capped)
        return row._replace(relaxation=self._miss(row))

    def limit(self, number: int) -> Row:
        return self._widened(self.problem.limit(number))

    def min_size(self, position: np.ndarray) -> Row:
        """The minimum holding of one long or short position, whose size is position @ x."""
        arrays = self.problem.arrays
        least, held = float(arrays["min_holding"][0]), np.abs(arrays["weights"].astype(np.float64))
        return Row(position, [float(held[held > 0].min(initial=least))])

    def _widened(self, row: Row) -> Row:
        problem = self.problem
        largest = np.abs(row.coefficients if row.charges is None else row.charges).max()
        size = problem.one * int(abs(problem.integers([largest, *row.floors])).sum())
        rounding = size >> _ROUNDING_BITS if self._is_rounded else 0
        return row._replace(relaxation=max(rounding, self._miss(row)))

    def _miss(self, row: Row) -> int:
        portfolio = self._portfolio
        return max(-self.problem.slack(row, portfolio.weights), 0) if portfolio else 0
