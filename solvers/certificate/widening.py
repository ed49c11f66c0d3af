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

from solvers.certificate.integers import IntegerProblem, Integers, Row
from solvers.certificate.layout import BY_ASSET, REGION
from solvers.certificate.portfolio import Portfolio

_ROUNDING_BITS = 51  # four times the error of a decimal number in binary


class WidenedRows:
    """The bounds on single weights stay as they are: the portfolio meets them exactly.

    Args:
        bound: The one to prove, which may be weaker than the file's.

    Attributes:
        floors: By measure, times `one` squared. The objective's is the bound. None where it is
            infinite: that measure's rows are then not in force.
    """

    def __init__(self, problem: IntegerProblem, portfolio: Portfolio | None, bound: float) -> None:
        self.problem, self._portfolio, arrays = problem, portfolio, problem.arrays
        objective, *limits = problem.measures
        self.floors: list[int | None] = []
        for number, stated in enumerate([objective.sign * bound, *(own.floor for own in limits)]):
            floor = Fraction(stated) if math.isfinite(stated) else None
            if floor is not None and portfolio and number:
                floor = min(floor, portfolio.gains[number])
            self.floors.append(None if floor is None else math.floor(floor * problem.one**2))
        self._gains = [problem.gain(number) for number in range(len(problem.measures))]
        self._is_rounded = any(np.any(arrays.get(name, 0) % 1) for name in (*REGION, *BY_ASSET))
        self.totals = list(map(self._widened, problem.totals()))
        self.distances = list(map(self._widened, problem.distances()))

    def measure(self, number: int) -> Row:
        """That the measure reaches its floor, were its risk zero."""
        floor, gain = self.floors[number], self._gains[number]
        return self.problem.blank() if floor is None else gain._replace(floor=gain.floor + floor)

    def riskless(self) -> list[Row]:
        numbers = range(len(self.floors))
        return [self.measure(number) for number in numbers if number not in self.problem.risks]

    def table_row(self, measure: int, number: int) -> Row:
        """That the measure reaches its floor, were its risk the outcome of this row."""
        problem, row, risk = self.problem, self.measure(measure), self.problem.risks[measure]
        if self.floors[measure] is None:
            return row
        entries = problem.integers(risk.table.dense(np.array([number]))[0])
        floor = row.floor + problem.level(risk.relative_to[number])
        return Row(row.coefficients + entries, floor, row.costs)

    def limit(self, number: int) -> Row:
        return self._widened(self.problem.limit(number))

    def min_size(self, position: Integers) -> Row:
        """The minimum holding of one long or short position, whose size is position @ x."""
        arrays = self.problem.arrays
        least, held = float(arrays["min_holding"][0]), np.abs(arrays["weights"].astype(np.float64))
        return Row(position, self.problem.level(held[held > 0].min(initial=least)))

    def _widened(self, row: Row) -> Row:
        problem, portfolio = self.problem, self._portfolio
        largest = np.abs(row.costs[0][0] if row.costs else row.coefficients).max()
        size = problem.one * largest + abs(row.floor)
        rounding = size >> _ROUNDING_BITS if self._is_rounded else 0
        miss = -problem.slack(row, portfolio.weights) if portfolio else 0
        return row._replace(floor=row.floor - max(rounding, miss))
