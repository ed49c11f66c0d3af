"""Corners whose convex hull holds every portfolio, and the slack of each row at each corner.

Each asset's range is cut at the anchor and wherever a row has a kink. A portfolio is the anchor
plus *moves* along those pieces, away from the anchor, and their lengths add up to at most an L1
*radius*. So it is a convex combination of the anchor and, for each move, the anchor with the whole
radius spent on that move. Along a move each row is linear, and is extrapolated to its corner.
"""

from bisect import bisect_right
from itertools import accumulate, pairwise

import numpy as np

from solvers.certificate.holes import Holes
from solvers.certificate.integers import Integers, Row
from solvers.certificate.layout import HALVES
from solvers.certificate.selections import Selections
from solvers.certificate.widening import WidenedRows


class Corners:
    """Rows are numbered: those of each VaR's table, a length for each corner, limits, measures
    without a risk, holdings, selections, and halves.

    Attributes:
        starts: The first row of each VaR, and last the end of them all.
        halves: Each says that a weight is under the hole at a point; with ~asset, above it.
    """

    def __init__(self, widened: WidenedRows) -> None:
        problem = widened.problem
        self._widened, self._problem = widened, problem
        arrays = problem.arrays
        lower, upper, anchor = (arrays[name].astype(float) for name in ("lower", "upper", "anchor"))
        cuts = np.clip([lower, upper, anchor, *problem.kinks], lower, upper)
        pieces = [
            (asset, low, high)
            for asset, own in enumerate(cuts.T.tolist())
            for low, high in list(pairwise(sorted(set(own)))) or [(own[0], own[0])]
        ]
        assets, lows, highs = np.array(pieces).T
        self._assets = assets.astype(np.int64)
        self._directions = np.where(lows >= anchor[self._assets], 1, -1)
        self._away = [
            self._directions * np.where(lows >= kink[self._assets], 1, -1) for kink in problem.kinks
        ]
        self._lengths = problem.integers(highs) - problem.integers(lows)
        self._anchor = problem.integers(anchor)

        totals = [*arrays["min_total"].tolist(), *arrays["max_total"].tolist()]
        # From the lower bounds, a fixed total spends the whole radius: the anchor is no corner.
        spends_all = len(totals) == 2 and totals[0] == totals[1] and (anchor == lower).all()
        if spends_all:
            # The widened total is a range, and so is the radius.
            least, most = (row.floor // problem.one for row in widened.totals)
            self._radii = [max(total - self._anchor.sum(), 0) for total in (least, -most)]
        else:
            self._radii = [self._smallest_radius(problem.integers(cuts))] * 2
        self._others: list[Row] = [
            *([] if spends_all else widened.totals),
            *widened.distances,
            *widened.riskless(),
        ]
        self.count = len(pieces) + (not spends_all)
        self.starts = [*accumulate((risk.rows for risk in problem.vars.values()), initial=0)]
        self._vars = list(problem.vars)
        self.first_length = self.starts[-1]
        self._first_limit = self.first_length + self.count
        self._first_other: int = self._first_limit + len(arrays["floors"])

        limited = len(arrays["max_assets"]) or len(arrays["min_holding"])
        self.sides = [
            (asset, sign)
            for asset in range(problem.assets if limited else 0)
            for sign, furthest in ((1, upper[asset]), (-1, lower[asset]))
            if sign * furthest > 0
        ]
        self.first_side: int = self._first_other + len(self._others)
        self.first_selection = self.first_side + len(self.sides) * (1 + len(arrays["min_holding"]))
        self.selections = Selections(widened)
        self.first_half = self.first_selection + len(self.selections.measures)
        self.halves = [
            *zip(*(arrays[own].tolist() for own in HALVES if own in arrays), strict=True)
        ]
        self.rows, self._holes = self.first_half + len(self.halves), Holes(arrays)

    def slacks(self, number: int) -> Integers:
        """The most by which each corner keeps this row, times `one` squared."""
        problem, slacks = self._problem, np.zeros(self.count, dtype=object)
        if 0 <= (move := number - self.first_length) < self.count:
            if move < len(self._lengths):  # the anchor has no length: 0 >= 0 stands in
                slacks += self._lengths[move] * problem.one
                slacks[move] -= self._radii[0] * problem.one
            return slacks
        return self.slacks_of(self._row(number))

    def slacks_of(self, row: Row) -> Integers:
        problem, slacks = self._problem, np.zeros(self.count, dtype=object)
        slopes = row.coefficients[self._assets] * self._directions
        for charges, kink in row.costs:
            slopes -= charges[self._assets] * self._away[kink]
        slacks[: len(slopes)] = np.maximum(*(radius * slopes for radius in self._radii))
        return np.asarray(slacks + problem.slack(row, self._anchor))

    def portfolios(self) -> tuple[Integers, int]:
        """The weights (assets, corners) times `one`, and by how much a move may fall short."""
        weights = np.repeat(self._anchor[:, None], self.count, axis=1)
        moves = np.arange(len(self._assets))
        weights[self._assets, moves] += self._directions.astype(object) * self._radii[1]
        return weights, abs(self._radii[1] - self._radii[0])

    def _row(self, number: int) -> Row:
        problem = self._problem
        if number < self.first_length:
            at = bisect_right(self.starts, number) - 1
            return self._widened.table_row(self._vars[at], number - self.starts[at])
        if number < self._first_other:
            return self._widened.limit(number - self._first_limit)
        if number < self.first_side:
            return self._others[number - self._first_other]
        if number >= self.first_half:
            return self._half(*self.halves[number - self.first_half])
        if number >= self.first_selection:
            return self.selections.cut(number - self.first_selection)
        is_size, side = divmod(number - self.first_side, len(self.sides))
        asset, sign = self.sides[side]
        position = problem.integers(sign * (np.arange(problem.assets) == asset))
        if is_size:
            return self._widened.min_size(position)
        return Row(-position, 0)

    def _half(self, signed_asset: int, point: float) -> Row:
        problem, asset = self._problem, max(signed_asset, ~signed_asset)
        below, above = self._holes.at(asset, point)
        sign, end = (1, above) if signed_asset < 0 else (-1, below)
        position = problem.integers(sign * (np.arange(problem.assets) == asset))
        return Row(position, problem.level(sign * end))

    def _smallest_radius(self, cuts: Integers) -> int:
        """Distance plus any row's slack bounds the distance. Each asset's term peaks at a cut."""
        problem = self._problem
        most_total = self._widened.totals[len(problem.arrays["min_total"]) :]
        radii = []
        for row in (problem.blank(), *most_total, *self._widened.distances):
            sums = [abs(x - self._anchor) * problem.one + problem.parts(row, x) for x in cuts]
            highest = np.max(sums, axis=0).sum() - row.floor
            radii.append(-(-highest // problem.one))
        return int(max(min(radii), 0))
