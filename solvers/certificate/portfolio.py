"""The file's own portfolio: its measures, and how nearly it meets each limit."""

import math
from fractions import Fraction

import numpy as np

from solvers.certificate.file import require
from solvers.certificate.holes import min_sizes
from solvers.certificate.integers import IntegerProblem, Integers, Row
from solvers.certificate.measures import Risk
from solvers.certificate.tables import Floats, Indices, parts

_MILLIONTH, _ROUNDING, _DUST = Fraction(1, 10**6), Fraction(1, 10**8), Fraction(1, 10**9)
_MISSED = {-1: "above the cap", 1: "below the target"}


class Portfolio:
    """Checks on construction that the weights meet each limit within a tolerance.

    A row's tolerance depends on that row and on these weights alone, so a huge number
    elsewhere in the file allows nothing.

    Attributes:
        weights: Times `one`.
        gains: The exact value of each measure, as a gain.
        size: The sum of the sizes of the objective's terms.
        largest_miss: The most by which they miss a limit, in that limit's own unit.
    """

    def __init__(self, problem: IntegerProblem) -> None:
        self._problem, arrays = problem, problem.arrays
        self._given = arrays["weights"].astype(np.float64)
        self.weights, self.largest_miss = problem.integers(self._given), Fraction(0)
        self._dust = np.minimum(abs(self.weights), int(_DUST * problem.one))
        self._check_limits()
        self.gains, sizes = zip(*map(self._checked, range(len(problem.measures))), strict=True)
        self.size: Fraction = sizes[0]

    def _checked(self, number: int) -> tuple[Fraction, Fraction]:
        """The measure's gain, and the sum of the sizes of its terms."""
        problem, measure = self._problem, self._problem.measures[number]
        row = problem.gain(number)
        gain, size = Fraction(problem.slack(row._replace(costs=()), self.weights)), self._size(row)
        idle = Fraction(0)  # the cost of trades so small that they are the rounding of a weight
        for prices, centre, periods in measure.costs:
            trades, charges = abs(self.weights - problem.integers(centre)), problem.integers(prices)
            gain -= int(charges @ trades) / Fraction(periods)
            is_idle = trades * _DUST.denominator <= np.maximum(abs(self.weights), problem.one >> 10)
            idle += int(charges @ (trades * is_idle)) / Fraction(periods) / problem.one**2
        gain, coefficients = gain / problem.one**2, abs(row.coefficients)
        if risk := measure.risk:
            value, own_size, at_quantile = self._risk(risk)
            gain, size = gain + value, size + own_size
            coefficients += abs(problem.integers(risk.table.dense(np.array([at_quantile]))[0]))
        # Beside a millionth of a figure: the rounding of its terms, and what dust in weights adds.
        # That is capped, or a huge return would turn dust into a position.
        dust = min(Fraction(int(coefficients @ self._dust), problem.one**2), _ROUNDING)
        error = _ROUNDING * size + dust + idle
        if measure.floor > -math.inf:
            floor, side = Fraction(measure.floor), _MISSED[measure.sign]
            failure = f"the portfolio's {measure.name} is {side}."
            self._allow(floor - gain, _MILLIONTH * abs(floor) + error, failure)
        stated = measure.sign * Fraction(float(problem.arrays["measure_values"][number]))
        error += _MILLIONTH * abs(stated) + abs(Fraction(measure.constant)) / 2**40
        require(abs(gain - stated) <= error, f"{measure.name} is not that of the weights.")
        return gain, size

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
        held, least = np.flatnonzero(weights), min_sizes(arrays)
        require((len(held) <= arrays["max_assets"]).all(), "the portfolio has too many holdings.")
        for asset in held:
            size, minimum = Fraction(abs(weights[asset])), Fraction(least[asset])
            error = _MILLIONTH * minimum + _DUST
            self._allow(minimum - size, error, "a holding is below the minimum size.")
            if "step" in arrays and (step := Fraction(float(arrays["step"][asset]))):
                is_whole = abs(size / step - round(size / step)) <= _MILLIONTH
                require(is_whole, f"weight {asset} is no whole multiple of its step.")

    def _check_row(self, row: Row, failure: str) -> None:
        """The tolerance is a millionth of its terms, plus 1e-8 of its smallest coefficient."""
        one, sizes = self._problem.one, abs(row.costs[0][0] if row.costs else row.coefficients)
        smallest = Fraction(min(sizes[sizes > 0], default=0), one)
        terms = self._size(row) + Fraction(abs(row.floor), one**2)
        error = _MILLIONTH * terms + _ROUNDING * smallest
        miss = -Fraction(self._problem.slack(row, self.weights), self._problem.one**2)
        self._allow(miss, error, failure)

    def _allow(self, miss: Fraction, error: Fraction, failure: str) -> None:
        require(miss <= error, failure)
        self.largest_miss = max(self.largest_miss, miss)

    def _size(self, row: Row) -> Fraction:
        """The sum of the sizes of the row's terms, at these weights."""
        problem = self._problem
        size = abs(row.coefficients) @ abs(self.weights)
        for charges, kink in row.costs:
            size += charges @ abs(self.weights - problem.exact_kinks[kink])
        return Fraction(int(size), problem.one**2)

    def _risk(self, risk: Risk) -> tuple[Fraction, Fraction, int]:
        """Its gain, the size of its terms, and the row at the quantile."""
        rows, mass_below = self._rows_that_matter(risk)
        outcomes, sizes = self._outcomes(risk, rows)
        # The worst row of each scenario, from the worst scenario on.
        order = np.argsort(outcomes)
        order = order[np.sort(np.unique(risk.scenarios_of(rows[order]), return_index=True)[1])]
        scenarios, square = risk.scenarios_of(rows[order]), self._problem.one**2
        at = order[_count_within(risk.masses[scenarios], risk.tail_mass - mass_below)]
        gain, size = Fraction(outcomes[at], square), Fraction(sizes[at], square)
        if risk.is_cvar:
            shares, tail = self._problem.shares_of_tail(risk, scenarios)
            gain = Fraction(int(shares @ outcomes[order]), tail * square)
            size = max(size, Fraction(int(shares @ sizes[order]), tail * square))
        return gain, size, int(rows[at])

    def _outcomes(self, risk: Risk, rows: Indices) -> tuple[Integers, Integers]:
        """Those of these rows, and the sums of their terms' sizes, times `one` squared."""
        problem = self._problem
        outcomes = -problem.one * problem.integers(risk.relative_to[rows])
        sizes = np.zeros(len(rows), dtype=object)
        for part in parts(risk.table, rows):
            table = risk.table.sparse(rows[part])
            terms, held = np.zeros(table.size, dtype=object), self._given[table.columns] != 0
            terms[held] = problem.integers(table.entries[held]) * self.weights[table.columns[held]]
            outcomes[part] += table.sums(terms)
            sizes[part] = table.sums(abs(terms))
        return outcomes, sizes

    def _rows_that_matter(self, risk: Risk) -> tuple[Indices, int]:
        """Those that floating point cannot rule out, and the mass that is surely worse than them.

        A VaR needs the scenarios near the quantile, and a CVaR all up to there.
        """
        table, index, every = risk.table, risk.relative_to, np.arange(risk.rows)
        with np.errstate(all="ignore"):
            rough = table.times(self._given) - index
            sizes = table.magnitudes().times(np.abs(self._given)) + np.abs(index)
            errors = (self._problem.assets + 4) * 2.0**-50 * sizes + 1e-290
            by_row = rough - errors, rough + errors
        if not np.isfinite(by_row).all():
            return every, 0
        firsts = every if risk.first_rows is None else risk.first_rows
        low, high = (np.minimum.reduceat(own, firsts) for own in by_row)
        least, most = -np.inf if risk.is_cvar else _quantile(risk, low), _quantile(risk, high)
        scenarios, is_near = risk.scenarios_of(every), (high >= least) & (low <= most)
        may_be_worst = by_row[0] <= high[scenarios]
        return every[is_near[scenarios] & may_be_worst], int(risk.masses[high < least].sum())


def _quantile(risk: Risk, outcomes: Floats) -> float:
    """The worst outcome, once those that fit into the tail are set aside."""
    order = np.argsort(outcomes)
    return float(outcomes[order[_count_within(risk.masses[order], risk.tail_mass)]])


def _count_within(masses: Indices, tail_mass: int) -> int:
    return int(np.count_nonzero(np.cumsum(masses) <= tail_mass))
