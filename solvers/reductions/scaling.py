"""Column scaling: weights in the millions, such as notionals, restated so that they are about one.

Solvers' tolerances on weights are absolute. A scale is a power of two, so each outcome stays the
same to the last bit.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Generic

import numpy as np

from solvers.model.arrays import Floats, Table, is_sparse
from solvers.model.region import FULLY_INVESTED, Region
from solvers.reductions.normalization import Form

LARGEST_SHARE = 1000.0
"""Weights up to this size are solved as they are."""


class Scaling(Generic[Form]):
    """Where no weight is large, it changes nothing."""

    def __init__(self, original: Form) -> None:
        self.original, self.scales = original, scales_of(original.constraints)

    def apply(self) -> Form:
        if (scales := self.scales) is None:
            return self.original
        times, over = partial(_times, scales), partial(_over, scales)
        form = self.original.mapped(lambda own: own.restated(times, over))
        region = _scaled_region(form.constraints, scales)
        return replace(form, constraints=region, initial=over(form.initial)).with_units()

    def invert(self, weights: Floats) -> Floats:
        return weights if self.scales is None else weights * self.scales


def scales_of(region: Region) -> Floats | None:
    """By asset, if any is needed. Where a limit adds up weights, those that can move share one."""
    sizes = np.maximum(np.abs(region.lower), np.abs(region.upper))
    if region.total_weight == FULLY_INVESTED or sizes.max() <= LARGEST_SHARE:
        return None
    is_fixed = region.lower == region.upper
    if is_fixed.all() and "min_holding" in region.terms:  # it needs a scale that all share
        return None
    adds_up_weights = np.isfinite(region.total_weight).any() or region.distances
    if adds_up_weights or "min_holding" in region.terms:
        sizes = np.where(is_fixed, sizes, sizes[~is_fixed].max(initial=0))
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1] - is_fixed))


def _scaled_region(region: Region, scales: Floats) -> Region:
    rows, is_fixed = region.rows * scales, region.lower == region.upper
    shifts = np.frexp(np.abs(rows).max(axis=1))[1]
    shared = float(scales[~is_fixed].max(initial=0)) or 1.0

    def restated(limit: float, parts: list[Fraction], outward: float) -> float:
        """A limit on a sum over assets. The parts of fixed assets count in their own scales."""
        if math.isinf(limit):
            return limit
        exact = Fraction(limit) / Fraction(shared)
        for part, scale in zip(parts, scales[is_fixed].tolist(), strict=True):
            exact += part / Fraction(scale) - part / Fraction(shared)
        is_inward = (Fraction(nearest := float(exact)) - exact) * outward < 0
        return math.nextafter(nearest, outward * math.inf) if is_inward else nearest

    held, distances = [*map(Fraction, region.lower[is_fixed].tolist())], {}
    for name, (centre, limit) in region.distances.items():
        pairs = zip(held, centre[is_fixed].tolist(), strict=True)
        parts = [abs(weight - Fraction(own)) for weight, own in pairs]
        distances[name] = centre / scales, restated(limit, parts, 1)
    (least, most), min_holding = region.total_weight, region.min_holding
    if min_holding is not None:
        min_holding = min_holding / (scales if np.ndim(min_holding) else shared)
    return Region(
        region.lower / scales,
        region.upper / scales,
        np.ldexp(rows, -shifts[:, None]),
        np.ldexp(region.floors, -shifts),
        total_weight=(restated(least, held, -1), restated(most, held, 1)),
        distances=distances,
        max_assets=region.max_assets,
        min_holding=min_holding,
        step=_over(scales, region.step),
        previous=_over(scales, region.previous),
    )


def _times(scales: Floats, coefficients: Table) -> Table:
    return (coefficients * scales).tocsr() if is_sparse(coefficients) else coefficients * scales


def _over(scales: Floats, weights: Floats | None) -> Floats | None:
    return None if weights is None else weights / scales
