"""What the standard form maximises, or keeps above a floor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.region import Region
from solvers.model.risk import typical_size
from solvers.model.tail_risk import TailRisk

TOLERANCE = 1e-6
"""Absolute floor of every gap and allowance on every constraint, in the expression's own unit."""


class Distance(NamedTuple):
    """prices @ |x - centre|, spread over some periods."""

    prices: Floats
    centre: Floats
    periods: float = 1.0

    @property
    def rates(self) -> Floats:
        return self.prices / self.periods

    def value(self, weights: Floats) -> float:
        return float(self.prices @ np.abs(weights - self.centre)) / self.periods

    def highest(self, region: Region) -> float:
        """An upper bound on its value."""
        each = self.rates @ np.maximum(region.upper - self.centre, self.centre - region.lower)
        return float(min(each, self.rates.max() * region.farthest_from(self.centre))) * (1 + 1e-9)


@dataclass(frozen=True, eq=False)
class Expression:
    """A gain: the value of the risk, plus means @ x and the constant, less the costs.

    Attributes:
        sign: What the user wrote is this times the gain: -1 for a loss, such as a VaR.
        unit: Its typical size. Tolerances are shares of this.
    """

    risk: TailRisk | None = None
    means: Floats | None = None
    constant: float = 0.0
    costs: tuple[Distance, ...] = ()
    sign: float = 1.0
    unit: float = 1.0

    @property
    def is_var(self) -> bool:
        return self.risk is not None and not self.risk.is_cvar

    def value(self, weights: Floats) -> float:
        return self.without_risk(weights, 0.0 if self.risk is None else self.risk.value(weights))

    def without_risk(self, weights: Floats, gain: float = 0.0) -> float:
        """With this gain in its place."""
        if self.means is not None:
            gain += float(self.means @ weights)
        return gain + self.constant - sum(cost.value(weights) for cost in self.costs)

    def range_without_risk(self, lower: Floats, upper: Floats) -> tuple[float, float]:
        """Within these bounds, and without the constant."""
        points = np.clip([lower, upper, *(cost.centre for cost in self.costs)], lower, upper)
        terms = points * (0 if self.means is None else self.means)
        terms -= sum(cost.rates * np.abs(points - cost.centre) for cost in self.costs)
        return float(terms.min(axis=0).sum()), float(terms.max(axis=0).sum())

    def as_stated(self, gain: float) -> float:
        return self.sign * gain + 0.0

    def restated(self, coefficients: Callable[[Any], Any], weights: Callable[[Any], Any]) -> Self:
        """With these changes to each of its arrays, whose last axis is the assets'."""
        risk = self.risk and replace(self.risk, table=coefficients(self.risk.table))
        means = None if self.means is None else coefficients(self.means)
        costs = tuple(
            Distance(coefficients(prices), weights(centre), periods)
            for prices, centre, periods in self.costs
        )
        return replace(self, risk=risk, means=means, costs=costs)

    @property
    def typical_size(self) -> float:
        """Without a risk it is near the smallest coefficient, which tolerances must resolve.

        So it is with a risk that is next to nothing beside the other terms.
        """
        parts = [
            own for own in (self.means, *(cost.rates for cost in self.costs)) if own is not None
        ]
        sizes = np.abs(np.concatenate([[], *parts]))
        usual = typical_size(sizes := sizes[sizes > 0])
        if self.risk and not (len(sizes) and self.risk.largest_entry < usual / 1000):
            return self.risk.typical_size
        return float(np.clip(100 * sizes.min(initial=usual), usual / 1000, usual))


class Limit(NamedTuple):
    """The expression is at least the floor, which is minus infinity if it is only reported."""

    expression: Expression
    floor: float
    name: str

    def shortfall(self, weights: Floats) -> float:
        """In the expression's unit."""
        return (self.floor - self.expression.value(weights)) / self.expression.unit
