"""Column scaling: weights in the millions, such as notionals, restated so that they are about one.

Solvers' tolerances on weights are absolute. A scale is a power of two, so each outcome stays the
same to the last bit.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Generic

import numpy as np

from solvers.model.arrays import Floats, is_sparse
from solvers.model.expression import Distance, Expression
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
        form = self.original.mapped(lambda own: _scaled(own, scales))
        region = scaled_region(form.constraints, scales)
        return replace(form, constraints=region, initial=_over(form.initial, scales)).with_units()

    def invert(self, weights: Floats) -> Floats:
        return weights if self.scales is None else weights * self.scales


def scales_of(region: Region) -> Floats | None:
    """By asset, if any is needed. Where a limit adds up weights, those that can move share one."""
    sizes = np.maximum(np.abs(region.lower), np.abs(region.upper))
    if region.total_weight == FULLY_INVESTED or sizes.max() <= LARGEST_SHARE:
        return None
    is_fixed = region.lower == region.upper
    if _adds_up_weights(region):
        sizes = np.where(is_fixed, sizes, sizes[~is_fixed].max(initial=0))
    return np.asarray(np.ldexp(1.0, np.frexp(sizes)[1] - is_fixed))


def scaled_region(region: Region, scales: Floats) -> Region:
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
        step=_over(region.step, scales),
        previous=_over(region.previous, scales),
    )


def _scaled(expression: Expression, scales: Floats) -> Expression:
    if (risk := expression.risk) is not None:
        table = risk.table * scales
        risk = replace(risk, table=table.tocsr() if is_sparse(table) else table)
    means = None if expression.means is None else expression.means * scales
    costs = tuple(
        Distance(prices * scales, centre / scales, periods)
        for prices, centre, periods in expression.costs
    )
    return replace(expression, risk=risk, means=means, costs=costs)


def _over(weights: Floats | None, scales: Floats) -> Floats | None:
    return None if weights is None else weights / scales


def _adds_up_weights(region: Region) -> bool:
    has_total = bool(np.isfinite(region.total_weight).any())
    return has_total or bool(region.distances) or "min_holding" in region.terms
