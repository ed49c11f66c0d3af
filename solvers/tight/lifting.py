"""Weights under a mandate, restated as mixtures of more corners.

Each asset's range is cut where a cost or a limit has a kink. A portfolio is an *anchor* plus
*moves* along those pieces, on which everything is linear, and their lengths add up to at most a
*reach*. So a corner is the anchor with the whole reach spent on one move, or on none.

Every coefficient is rounded up, so the restatement is a relaxation even in exact arithmetic.
Moves and rows are in the order of a certificate.
"""

import math
from itertools import pairwise

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.model.expression import Expression
from solvers.model.region import FULLY_INVESTED, Region
from solvers.model.standard_form import StandardForm


def needs_lifting(form: StandardForm) -> bool:
    """Or else the weights add up to one and all is linear in them, so they serve as they are."""

    def is_linear(own: Expression) -> bool:
        is_bare = own.risk is None or (own.means is None and own.risk.relative_to is None)
        return is_bare and not (own.costs or own.constant)

    region = form.constraints
    is_simplex = region.total_weight == FULLY_INVESTED and not region.distances
    return not (is_simplex and all(map(is_linear, form.measures)))


class Lifting:
    """The pieces of the assets' ranges, and the arithmetic between corners and weights.

    If it is `loose`, all moves go up from the lower bounds, and the reach suffices for all at once.
    """

    def __init__(self, form: StandardForm, loose: bool) -> None:
        self._region = region = form.constraints
        kinks = [centre for centre, _ in region.distance_limits]
        # Where a cost is all that counts, few assets move away from its centre.
        bare_costs = (own for own in form.measures if own.risk is None and own.means is None)
        anchors = [region.lower, *kinks, *(cost.centre for own in bare_costs for cost in own.costs)]
        kinks += [cost.centre for own in form.measures for cost in own.costs]
        points = np.clip([region.lower, region.upper, *kinks], region.lower, region.upper)
        anchors = list(np.clip(anchors[:1] if loose else anchors, region.lower, region.upper))
        reaches = [_reach(region, points, anchor) for anchor in anchors]
        least, most = region.total_weight
        self.anchor: Floats = anchors[int(np.argmin(reaches))]
        self._spends_all = least == most and np.array_equal(self.anchor, region.lower) and not loose
        reach = math.fsum([most, *-region.lower]) if self._spends_all else min(reaches)
        if loose:  # and never so short that rounding hides the slopes
            reach = max(1.01 * (region.upper - region.lower).sum(), np.abs(points).max() / 1000)
        self.reach = max(reach, 1e-100)
        self._rounding = 2.0**-48 * (np.abs(points).sum() + np.abs(kinks).sum() + self.reach)

        pieces = [
            (asset, low, high)
            for asset, own in enumerate(points.T.tolist())
            for low, high in list(pairwise(sorted(set(own)))) or [(own[0], own[0])]
        ]
        assets, self._lows, self._highs = np.array(pieces).T
        self.assets: Indices = assets.astype(np.int64)
        self._directions = np.where(self._lows >= self.anchor[self.assets], 1.0, -1.0)

    def apply(self) -> Region:
        """The constraints on mixtures, but for those on holdings."""
        region = self._region
        ones, (least, most) = np.ones(len(region.lower)), region.total_weight
        rows, floors = [self.at_corners(region.rows)], [*region.floors]
        for sign, limit in () if self._spends_all else ((1, least), (-1, most)):
            if np.isfinite(limit):
                rows.append(self.at_corners(sign * ones[None]))
                floors.append(sign * limit)
        for centre, limit in region.distance_limits:
            rows.append(self.less_distance(ones, centre)[None])
            floors.append(-limit)
        caps = self.caps(self._rounding)
        return Region(0 * caps, caps, np.vstack(rows), np.array(floors))

    def caps(self, margin: float = 0.0) -> Floats:
        """Each corner's highest share, if its move may be this much too long."""
        caps = np.minimum((self._highs - self._lows + margin) / self.reach, 1.0)
        return caps if self._spends_all else np.append(caps, 1.0)

    def caps_in(self, box: Floats) -> Floats:
        """(2, corners) The least and the most of each corner, for weights in this (2, n) box."""
        moves = np.sort(self._shares(box), axis=0)
        return moves if self._spends_all else np.hstack([moves, [[0.0], [1.0]]])

    def at_corners(self, rows: Floats) -> Floats:
        """An upper bound on row @ x, for each row and corner."""
        slopes = rows.take(self.assets, axis=1) * self._directions
        return self._extended(rows @ self.anchor, np.abs(rows) @ np.abs(self.anchor), slopes)

    def less_distance(self, prices: Floats, centre: Floats) -> Floats:
        """An upper bound on -prices @ |x - centre|, for each corner."""
        size = np.array([prices @ np.abs(self.anchor - centre)])
        away = self._directions * np.where(self._lows >= centre[self.assets], 1.0, -1.0)
        return np.asarray(self._extended(-size, size, -prices[None, self.assets] * away)[0])

    def _extended(self, at_anchor: Floats, size: Floats, slopes: Floats) -> Floats:
        base = at_anchor + (len(self.anchor) + 16) * 2.0**-52 * size
        corners = base[:, None] + self.reach * slopes + self._rounding * np.abs(slopes)
        return corners if self._spends_all else np.column_stack([corners, base])

    def invert(self, mixture: Floats) -> Floats:
        moved = self.reach * self._directions * mixture[: len(self.assets)]
        return self.anchor + np.bincount(self.assets, moved, len(self.anchor))

    def mixture(self, weights: Floats) -> Floats:
        shares = self._shares(weights)
        return shares if self._spends_all else np.append(shares, 1 - shares.sum())

    def _shares(self, weights: Floats) -> Floats:
        reached = np.clip(weights[..., self.assets], self._lows, self._highs)
        used = np.where(self._directions > 0, reached - self._lows, self._highs - reached)
        return np.asarray(used / self.reach)


def _reach(region: Region, points: Floats, anchor: Floats) -> float:
    """An upper bound on the sum of |x - anchor|, from whichever limit gives the least."""
    limits = [(0 * points, 0.0), (points, region.total_weight[1])]
    limits += [(np.abs(points - centre), limit) for centre, limit in region.distance_limits]
    excesses = [((np.abs(points - anchor) - own).max(axis=0), limit) for own, limit in limits]
    return min(math.fsum([limit, *excess]) for excess, limit in excesses)
