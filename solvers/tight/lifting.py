"""A problem with a mandate, restated as a plain one over mixtures of more corners.

Each asset's range is cut where a cost or a limit has a kink. A portfolio is an *anchor* plus
*moves* along those pieces, on which everything is linear, and their lengths add up to at most a
*reach*. So a corner is the anchor with the whole reach spent on one move, or on none.

Every coefficient is rounded up, so the plain problem is a relaxation even in exact arithmetic.
Moves and rows are in the order of a certificate.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget
from solvers.model.problem import Problem
from solvers.model.region import Region
from solvers.model.terms import CONVEX_TERMS
from solvers.tight.layout import RowLayout, Span

_CELLS_AT_ONCE = 2**16  # the working copies then stay in the cache
_CELLS_IN_A_MOMENT = 2**22  # so many are restated even past the time limit, for a first bound


class Holdings(NamedTuple):
    """The rows `not_held` and `min_size` of a `RowLayout`, as rows @ x >= floors."""

    rows: Floats
    floors: Floats
    sides: int
    most: int  # of the sides may be held


class Lifted:
    """A problem, and its restatement over corners.

    Attributes:
        original: The problem as it was given.
        problem: One "asset" for each corner, whose weights add up to one. Of the mandate it has
            only the probabilities. Without a mandate it is the original.
        holdings: The limits on holdings, as rows over the same corners.
        anchor: The original weights from which the moves start.
        reach: What a weight of one in `problem` is in the original.
    """

    def __init__(self, original: Problem, budget: Budget | None = None) -> None:
        """With a budget, a large problem may raise OutOfTime."""
        region = original.constraints
        self.original = self.problem = original
        self._lifting = Lifting(original) if CONVEX_TERMS.intersection(original.terms) else None
        self.anchor, self.reach = region.lower, 1.0
        if self._lifting:
            self.problem = self._lifting.apply(budget)
            self.anchor, self.reach = self._lifting.anchor, self._lifting.reach
        self._sides = np.array(region.sides if region.limits_holdings else []).reshape(-1, 2)
        positions = np.zeros((len(self._sides), original.assets))
        positions[np.arange(len(positions)), self._sides[:, 0].astype(int)] = self._sides[:, 1]
        rows, floors = -positions, np.zeros(len(positions))
        if region.min_holding is not None:
            rows = np.vstack([rows, positions])
            floors = np.append(floors, floors + region.min_holding)
        most = len(positions) if region.max_assets is None else region.max_assets
        self.holdings = Holdings(
            self._lifting.at_corners(rows) if self._lifting else rows, floors, len(positions), most
        )

    def without_cap(self) -> Self:
        """For the lowest VaR. It shares the restated scenarios."""
        free = copy.copy(self)
        free.original = self.original.asking()
        free.problem = self.problem.asking() if self._lifting else free.original
        return free

    def layout(self, scenarios: int, upper_bounds: int = 0, has_mean: bool = False) -> RowLayout:
        """Of this many scenarios and upper bounds, with all other rows that are in force."""
        problem, holdings = self.problem, self.holdings
        return RowLayout.of(
            scenarios=scenarios,
            upper_bounds=upper_bounds,
            limits=len(problem.constraints.rows),
            mean=has_mean or problem.min_return is not None or problem.max_var is not None,
            not_held=holdings.sides,
            min_size=len(holdings.floors) - holdings.sides,
        )

    @property
    def certificate_layout(self) -> RowLayout:
        """A certificate numbers every row that there could be, whether it is in force or not."""
        return self.layout(self.problem.scenarios, self.problem.assets, has_mean=True)

    def blocks(self, layout: RowLayout, returns: Floats) -> list[tuple[Span, Floats, Floats]]:
        """All rows but the upper bounds, as rows @ x >= floors at a level of zero."""
        problem, region, cap = self.problem, self.problem.region, self.problem.max_var
        limits = Span(layout.limits.first, layout.limits.first + len(region.rows))  # and any target
        return [
            (layout.scenarios, returns, np.full(len(returns), 0.0 - (cap or 0.0))),
            (limits, region.rows, region.floors),
            *([] if cap is None else [(layout.mean, problem.means[None], np.zeros(1))]),
            (layout.holdings, self.holdings.rows, self.holdings.floors),
        ]

    def on_level(self, layout: RowLayout) -> slice:
        """The rows whose floor rises with the level."""
        return (layout.scenarios if self.problem.max_var is None else layout.mean).part

    @cached_property
    def average_outcomes(self) -> Floats:
        """By scenario, over the corners: a first idea of which scenarios are bad."""
        return np.asarray(self.problem.returns.mean(axis=1))

    @property
    def tail_length(self) -> int:
        """How many scenarios a tail holds. Under probabilities, that of an average portfolio."""
        problem = self.problem
        if problem.probabilities is None:
            return problem.tail
        return problem.risk.tail_of(self.average_outcomes)

    def weights(self, lifted: Floats) -> Floats:
        """The original weights of a portfolio of `problem`."""
        return self._lifting.invert(lifted) if self._lifting else lifted

    def lift(self, weights: Floats) -> Floats:
        """The inverse of `weights`."""
        return self._lifting.mixture(weights) if self._lifting else weights

    def positions(self, weights: Floats) -> Floats:
        """By side: its size if it is held, and otherwise zero or less."""
        return np.asarray(weights[self._sides[:, 0].astype(int)] * self._sides[:, 1])


class Lifting:
    """The pieces of the assets' ranges, and the arithmetic between corners and weights."""

    def __init__(self, problem: Problem) -> None:
        self._problem, region = problem, problem.constraints
        kinks = [centre for centre, _ in region.distance_limits]
        kinks += [region.origin] * (problem.costs is not None)
        points = np.clip([region.lower, region.upper, *kinks], region.lower, region.upper)
        anchors = [region.lower, *points[2 : 2 + len(region.distance_limits)]]
        reaches = [_reach(region, points, anchor) for anchor in anchors]
        least, most = region.total_weight
        chosen = int(np.argmin(reaches))
        self.anchor: Floats = anchors[chosen]
        self._spends_all = least == most and np.array_equal(self.anchor, region.lower)
        reach = math.fsum([most, *-region.lower]) if self._spends_all else reaches[chosen]
        self.reach = max(reach, 1e-100)
        self._rounding = 2.0**-48 * (np.abs(points).sum() + np.abs(kinks).sum() + self.reach)

        pieces = [
            (asset, low, high)
            for asset, own in enumerate(points.T.tolist())
            for low, high in list(pairwise(sorted(set(own)))) or [(own[0], own[0])]
        ]
        assets, self._lows, self._highs = np.array(pieces).T
        self._assets: Indices = assets.astype(np.int64)
        self._directions = np.where(self._lows >= self.anchor[self._assets], 1.0, -1.0)

    def apply(self, budget: Budget | None) -> Problem:
        problem, region = self._problem, self._problem.constraints
        ones, (least, most) = np.ones(problem.assets), region.total_weight
        rows, floors = [self.at_corners(region.rows)], [*region.floors]
        for sign, limit in () if self._spends_all else ((1, least), (-1, most)):
            if np.isfinite(limit):
                rows.append(self.at_corners(sign * ones[None]))
                floors.append(sign * limit)
        for centre, limit in region.distance_limits:
            rows.append(self.at_corners(0 * ones[None], ones, centre))
            floors.append(-limit)
        caps = np.minimum((self._highs - self._lows + self._rounding) / self.reach, 1.0)
        caps = caps if self._spends_all else np.append(caps, 1.0)

        costs = 0 * ones if problem.costs is None else problem.costs
        index = problem.risk.offsets
        returns, step = np.empty((problem.scenarios, len(caps))), _CELLS_AT_ONCE // len(caps) + 1
        for part in (slice(first, first + step) for first in range(0, problem.scenarios, step)):
            if budget and part.start * len(caps) > _CELLS_IN_A_MOMENT:
                budget.check()
            gross = self.at_corners(problem.returns[part], costs, region.origin)
            returns[part] = gross - (index[part] - 2.0**-50 * np.abs(index[part]))[:, None]
        rates = next((cost.rates for cost in problem.net_mean.costs), 0 * ones)
        means = self.at_corners(problem.means[None], rates, region.origin)[0]
        means -= problem.index_mean - 2.0**-46 * abs(problem.index_mean)
        plain = problem.with_risk(table=returns, relative_to=None).with_quantile(costs=())
        plain = plain.with_mean(means=means, constant=0.0, costs=())
        region = Region(0 * caps, caps, np.vstack(rows), np.array(floors))
        return replace(plain, constraints=region, initial=None)

    def at_corners(
        self, rows: Floats, charges: Floats | None = None, centre: Floats | None = None
    ) -> Floats:
        """An upper bound on row @ x - charges @ |x - centre|, for each row and corner."""
        anchor, assets = self.anchor, self._assets
        base, size = rows @ anchor, np.abs(rows) @ np.abs(anchor)
        slopes = rows.take(assets, axis=1) * self._directions
        steepness = np.abs(slopes)
        if charges is not None and centre is not None:
            charged = charges @ np.abs(anchor - centre)
            base, size = base - charged, size + charged
            away = self._directions * np.where(self._lows >= centre[assets], 1.0, -1.0)
            slopes -= charges[assets] * away
            steepness += charges[assets]
        base += (len(anchor) + 16) * 2.0**-52 * size
        corners = base[:, None] + self.reach * slopes + self._rounding * steepness
        return np.ascontiguousarray(
            corners if self._spends_all else np.column_stack([corners, base])
        )

    def invert(self, mixture: Floats) -> Floats:
        moved = self.reach * self._directions * mixture[: len(self._assets)]
        return self.anchor + np.bincount(self._assets, moved, len(self.anchor))

    def mixture(self, weights: Floats) -> Floats:
        reached = np.clip(weights[self._assets], self._lows, self._highs)
        used = np.where(self._directions > 0, reached - self._lows, self._highs - reached)
        shares = used / self.reach
        return shares if self._spends_all else np.append(shares, 1 - shares.sum())


def _reach(region: Region, points: Floats, anchor: Floats) -> float:
    """An upper bound on the sum of |x - anchor|, from whichever limit gives the least."""
    limits = [(0 * points, 0.0), (points, region.total_weight[1])]
    limits += [(np.abs(points - centre), limit) for centre, limit in region.distance_limits]
    excesses = [((np.abs(points - anchor) - own).max(axis=0), limit) for own, limit in limits]
    return min(math.fsum([limit, *excess]) for excess, limit in excesses)
