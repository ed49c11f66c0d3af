"""Splitting the range of one weight in two, which leaves out any hole between the halves."""

from typing import NamedTuple, Self

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.model.region import Region

_ON_THE_EDGE = 1e-9


class Split(NamedTuple):
    """The weight is at most `below`, or at least `above`."""

    asset: int
    below: float
    above: float
    is_nearer_above: bool

    @property
    def point(self) -> float:
        """By which a certificate knows it."""
        return (self.below + self.above) / 2

    def parts(self, box: Floats) -> list[Floats]:
        """Those of this (2, n) box that are not empty, the nearer last."""
        under, over = box.copy(), box.copy()
        under[1, self.asset], over[0, self.asset] = self.below, self.above
        parts = (under, over) if self.is_nearer_above else (over, under)
        return [own for own in parts if own[0, self.asset] <= own[1, self.asset]]


class Path(NamedTuple):
    """A box, as the splits on the way to it."""

    assets: Indices
    points: Floats
    sides: Indices  # 0 for the half under the point, and 1 for that above

    @property
    def is_root(self) -> bool:
        return not len(self.assets)

    def then(self, split: Split, side: int) -> Self:
        return type(self)(*map(np.append, self, (split.asset, split.point, side)))

    def box(self, region: Region) -> Floats:
        """(2, n) Its lower and upper bounds, which cross if it is empty."""
        box, is_upper = np.array([region.lower, region.upper]), self.sides == 1
        below, above = region.holes_at(self.points, self.assets)
        np.maximum.at(box[0], self.assets[is_upper], above[is_upper])
        np.minimum.at(box[1], self.assets[~is_upper], below[~is_upper])
        return box

    def shared_with(self, other: "Path") -> int:
        """The depth down to which they go together."""
        steps = zip(zip(*self, strict=True), zip(*other, strict=True), strict=False)
        parted = (depth for depth, (ours, theirs) in enumerate(steps) if ours != theirs)
        return next(parted, min(len(self.assets), len(other.assets)))


ROOT = Path(np.arange(0), np.zeros(0), np.arange(0))


def worst_fraction(region: Region, weights: Floats, sizes: Floats) -> Split | None:
    """At the weight that is furthest into a hole, times its size. None if all are admissible."""
    below, above = region.holes_at(weights)
    depths = np.minimum(weights - below, above - weights)
    asset = int(np.argmax(np.where(depths > _ON_THE_EDGE, depths * sizes, 0)))
    if depths[asset] <= _ON_THE_EDGE:
        return None
    is_nearer_above = above[asset] - weights[asset] == depths[asset]
    return Split(asset, float(below[asset]), float(above[asset]), bool(is_nearer_above))
