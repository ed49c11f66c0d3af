"""Hull cuts: rows that every portfolio in a box keeps, if it meets a VaR's floor.

Take a row of the table and any set S of its assets. Let z be how far those assets fall short of
their best in the box, less the row's slack at that best, over a number M that is at least the most
which this can be. Then z <= 0 if the row is kept, and z <= 1 anyway. So over rows of different
scenarios, mass * z adds up to at most the tail. The measure's means and costs count as one more
asset, v. How the rows and the sets are chosen cannot make the verdict wrong.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.certificate.file import require
from solvers.certificate.separable import Box, Separable
from solvers.certificate.tables import Floats, Indices, Sparse, parts
from solvers.certificate.widening import WidenedRows

_STEPS = 3


class _Point(NamedTuple):
    """A box and a point in it. Each array is by asset for positive entries, then for negative ones.

    An entry times the first three gives the highest value of its term, that term's range, and its
    largest size. `shares` is how much of that range the term loses at the point.
    """

    tops: Floats
    spans: Floats
    sizes: Floats
    shares: Floats

    @classmethod
    def of(cls, lower: Floats, upper: Floats, phi: Floats) -> "_Point":
        span, size = upper - lower, np.maximum(-lower, upper)
        halves = [upper, span, size, 1 - phi], [lower, -span, -size, phi]
        return cls(*np.concatenate(halves, axis=1))


class HullCuts:
    """Those of one VaR measure, none of whose floors is above `highest_floor`."""

    def __init__(self, widened: WidenedRows, number: int, root: Box, highest_floor: float) -> None:
        problem = self._problem = widened.problem
        require(number in problem.vars, f"a hull cut is of measure {number}, which is no VaR.")
        floor = widened.floors[number]
        require(floor is not None, f"a hull cut is of measure {number}, which has no floor.")
        self._floor = Fraction(floor or 0, problem.one**2)
        self._risk, self._constant = problem.vars[number], problem.measures[number].constant
        self._v = Separable.of(problem, problem.gain(number)._replace(floor=0))

        # Only rows that something in the root box may break can take part.
        table, index = self._risk.table, self._risk.relative_to
        magnitudes, v_range = table.magnitudes(), np.array(self._v.range_over(root))
        noise = magnitudes.times(np.maximum(-root.lower, root.upper)) + np.abs(index)
        noise += np.abs(v_range).max() + abs(highest_floor) + abs(self._constant)
        needed = index - self._constant + 2.0**-36 * noise
        worst = table.times(root.lower + root.upper) - magnitudes.times(root.upper - root.lower)
        self._rows = np.flatnonzero(worst / 2 + v_range[0] < needed + highest_floor)
        self._table, self._needed = table.take(self._rows), needed[self._rows]

    def cut(self, box: Box, floor: float, phi: Floats) -> Separable:
        """At least the slack of the cut that is made for the point at these shares of the box."""
        risk, assets, (v_lower, v_upper) = self._risk, len(box.lower), self._v.range_over(box)
        lower, upper = np.append(box.lower, v_lower), np.append(box.upper, v_upper)
        at, point = lower + phi * (upper - lower), _Point.of(lower, upper, phi)
        near = np.flatnonzero(self._table.times(at[:-1]) + at[-1] < self._needed + floor)
        rows = self._rows[near]
        scenarios = risk.scenarios_of(rows)
        shortfall = max(Fraction(floor) - self._floor, Fraction(0))
        require(shortfall < 1e300, "a number is too large for a proof by hulls.")

        sums = np.zeros(assets + 4)
        for part in parts(self._table, near, scenarios):
            self._problem.deadline.check()
            table = self._table.sparse(near[part])
            sums += self._sums(table, rows[part], scenarios[part], point, floor, float(shortfall))
        constant, size, count = sums[-3:]
        # A term is rounded at most once for each asset and each row, and a few times more.
        error = (assets + count + 16) * 1.25 * 2.0**-53 * size
        error += 1e-300 * (1 + point.sizes[: assets + 1].sum())  # of underflow
        terms = sums[assets] * self._v.terms
        terms[0] += sums[:assets]
        return Separable(terms, risk.tail_mass / risk.whole * (1 + 2.0**-50) + constant + error)

    def _sums(
        self,
        table: Sparse,
        rows: Indices,
        scenarios: Indices,
        point: _Point,
        floor: float,
        shortfall: float,
    ) -> Floats:
        """What these rows add to the slack: by asset, for v, as a constant and in size; and how
        many take part.
        """
        risk, entries, assets = self._risk, table.entries, table.shape[1]
        at = table.columns + (assets + 1) * (entries < 0)
        tops, spans, shares = entries * point.tops[at], entries * point.spans[at], point.shares[at]
        v_top, v_span, v_size, v_share = (own[assets] for own in point)
        index, losses = risk.relative_to[rows], spans * shares
        needed = index + floor - self._constant
        best, span = table.sums(tops) + v_top - needed, table.sums(spans) + v_span
        size = table.sums(entries * point.sizes[at]) + v_size
        size += np.abs(index) + abs(floor) + abs(self._constant)
        # The pad is far above the rounding errors in M, which therefore is large enough.
        rest = 2.0**-13 * span + 2.0**-30 * size - best

        excess, big_m = table.sums(losses) + v_span * v_share - best, span + rest
        takes_part = excess > 0
        for _ in range(_STEPS):
            takes_part &= big_m > 0
            share = excess / big_m
            in_set, has_v = shares > table.by_entry(share), v_share > share
            excess = table.sums(losses * in_set) + has_v * (v_span * v_share) - best
            big_m = table.sums(spans * in_set) + has_v * v_span + rest
        takes_part &= (big_m > 1e-200) & (size < 1e200)
        if risk.first_rows is not None:
            order = np.lexsort((-excess / big_m, ~takes_part, scenarios))
            takes_part[order[1:]] &= scenarios[order[1:]] != scenarios[order[:-1]]

        weights = np.where(takes_part, risk.masses[scenarios] / big_m / risk.whole, 0.0)
        slopes = np.bincount(table.columns, entries * in_set * table.by_entry(weights), assets)
        constants = table.sums(tops * ~in_set) + ~has_v * v_top - needed + shortfall
        others = np.array([has_v, constants, size + shortfall]) @ weights
        return np.concatenate([slopes, others, [np.count_nonzero(takes_part)]])
