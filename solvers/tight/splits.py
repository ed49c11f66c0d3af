"""Splitting the range of one weight into two *halves*, which leaves out any hole between them."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.model.region import Region
from solvers.model.standard_form import StandardForm

UNDER, OVER = 0, 1
_ON_THE_EDGE = 1e-9
_COARSE, _MOST_COARSE = 0.02, 12  # of what all ranges together can move; and how many


class Split(NamedTuple):
    """The weight is at most `below`, or at least `above`. `weight` is that of a relaxation."""

    asset: int
    below: float
    above: float
    weight: float

    @property
    def point(self) -> float:
        """By which a certificate knows it."""
        return (self.below + self.above) / 2

    @property
    def sides(self) -> tuple[int, int]:
        """The nearer first."""
        return (OVER, UNDER) if self.weight > self.point else (UNDER, OVER)

    def halves(self, box: Floats) -> Iterator[tuple[int, Floats]]:
        """Those of this (2, n) box that are not empty, with their sides."""
        for side in self.sides:
            half = box.copy()
            half[1 - side, self.asset] = self.above if side == OVER else self.below
            if half[0, self.asset] <= half[1, self.asset]:
                yield side, half


class Path(NamedTuple):
    """A box, as the splits on the way to it."""

    assets: Indices
    points: Floats
    sides: Indices

    @property
    def is_root(self) -> bool:
        return not len(self.assets)

    def then(self, split: Split, side: int) -> Self:
        return type(self)(*map(np.append, self, (split.asset, split.point, side)))

    def box(self, region: Region) -> Floats:
        """(2, n) Its lower and upper bounds, which cross if it is empty."""
        box, is_over = np.array([region.lower, region.upper]), self.sides == OVER
        below, above = region.holes_at(self.points, self.assets)
        np.maximum.at(box[0], self.assets[is_over], above[is_over])
        np.minimum.at(box[1], self.assets[~is_over], below[~is_over])
        return box

    def shared_with(self, other: "Path") -> int:
        """The depth down to which they go together."""
        steps = zip(zip(*self, strict=True), zip(*other, strict=True), strict=False)
        parted = (depth for depth, (ours, theirs) in enumerate(steps) if ours != theirs)
        return next(parted, min(len(self.assets), len(other.assets)))


ROOT = Path(np.arange(0), np.zeros(0), np.arange(0))


class Splitter:
    """Chooses a weight to split by pseudocosts: what rounding it has cost so far, for each unit.

    Until that is known, it goes by how much the weight moves the objective and the limits.
    """

    def __init__(self, form: StandardForm) -> None:
        self._region, self._sizes = form.constraints, np.full(form.assets, 1e-9)
        for own in form.expressions:
            self._sizes += own.risk.sample_sizes.mean(axis=0) if own.risk else 0
            self._sizes += np.abs(0 if own.means is None else own.means)
            self._sizes += sum(cost.rates for cost in own.costs)
        self._losses, self._counts = np.zeros((2, form.assets)), np.ones((2, form.assets))
        self._all_losses = self._all_sizes = 1e-9

    def at(self, weights: Floats) -> Split | None:
        """None if no weight is in a hole."""
        ends = self._region.holes_at(weights)
        distances = np.abs(ends - weights)
        guesses = self._all_losses / self._all_sizes * self._sizes
        losses = (self._losses + guesses) / self._counts * distances
        depths = np.minimum(weights - ends[0], ends[1] - weights)
        asset = int(np.where(depths > _ON_THE_EDGE, losses[0] * losses[1], -1).argmax())
        if depths[asset] <= _ON_THE_EDGE:
            return None
        return Split(asset, ends[0, asset], ends[1, asset], weights[asset])

    def learn(self, split: Split, side: int, loss: float) -> None:
        """The relaxation's optimum was this much lower in that half."""
        rate = max(loss, 0) / abs((split.below, split.above)[side] - split.weight)
        self._losses[side, split.asset] += rate
        self._counts[side, split.asset] += 1
        self._all_losses += rate
        self._all_sizes += self._sizes[split.asset]

    def coarse(self, weights: Floats) -> list[Split]:
        """The holes beside these weights that are so wide as to decide much, the widest first."""
        region = self._region
        below, above = region.holes_at(weights + 1e-6 * (region.lower + region.upper - 2 * weights))
        shares = self._sizes * (above - below) / (self._sizes @ (region.upper - region.lower) or 1)
        widest = np.argsort(-shares, kind="stable")[:_MOST_COARSE].tolist()
        return [
            Split(at, below[at], above[at], weights[at]) for at in widest if shares[at] > _COARSE
        ]
