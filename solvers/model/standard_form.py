"""The one form to which every problem is lowered, and which methods solve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers.model.arrays import Floats, Table
from solvers.model.expression import TOLERANCE, Expression, Limit
from solvers.model.region import Region
from solvers.model.tail_risk import TailRisk


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Maximise the objective over the weights in `constraints` that meet all the limits.

    `initial` has weights from which a method may begin.
    """

    constraints: Region
    objective: Expression
    limits: tuple[Limit, ...] = ()
    initial: Floats | None = None

    @property
    def assets(self) -> int:
        return len(self.constraints.lower)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the mandate's terms that are in force, all of which a method must take."""
        return tuple(self.constraints.terms)

    @cached_property
    def limits_in_force(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.floor > -np.inf]

    @property
    def expressions(self) -> list[Expression]:
        """The objective, and then those of the limits in force."""
        return [self.objective, *(limit.expression for limit in self.limits_in_force)]

    @property
    def measures(self) -> list[Expression]:
        """Likewise, with those that are only reported."""
        return [self.objective, *(limit.expression for limit in self.limits)]

    @cached_property
    def risks(self) -> dict[int, TailRisk]:
        """By the number of their expression, which is 0 for the objective."""
        return {number: own.risk for number, own in enumerate(self.expressions) if own.risk}

    @cached_property
    def region(self) -> Region:
        """The constraints, and a row for each limit without a risk, though before any costs."""
        region = self.constraints
        for own, floor, _ in self.limits_in_force:
            if own.risk is None and own.means is not None:
                region = region.with_row(own.means, floor - own.constant, own.unit)
        return region

    def violation(self, weights: Floats) -> float:
        """The most by which the weights break a constraint, or a limit without a risk."""
        plain = (own for own in self.limits_in_force if own.expression.risk is None)
        return max(
            [self.constraints.violation(weights), *(own.shortfall(weights) for own in plain)]
        )

    def admits(self, weights: Floats, tolerance: float) -> bool:
        """Whether they meet the constraints and all limits."""
        shortfalls = (limit.shortfall(weights) for limit in self.limits_in_force)
        return max([self.constraints.violation(weights), *shortfalls]) <= tolerance

    def admissible_start(self) -> Floats | None:
        start = None if self.initial is None else self.constraints.clipped(self.initial)
        return start if start is not None and self.admits(start, TOLERANCE / 10) else None

    def allowance(self, value: float, gap: float) -> float:
        """How far a bound may lie from this objective value and still prove the gap."""
        return max(gap * abs(value), TOLERANCE * self.objective.unit)

    def threshold(self, value: float, gap: float) -> float:
        """The level to disprove above a maximised value; a hair inside, against rounding."""
        return value + self.allowance(value, gap) * (1 - 1e-6)

    def extent(self, weights: Floats) -> float:
        """The size of the weights that can move, up to one: far less if their bounds are wide.

        For an empty portfolio, which may be all that a solver could resolve, it goes by the limits.
        """
        region = self.constraints
        held = np.abs(weights)[region.lower < region.upper].sum()
        levels = (abs(floor) / own.unit for own, floor, _ in self.limits_in_force if floor)
        return min(float(held) or min(levels, default=1.0), 1.0)

    def size_at(self, weights: Floats, expression: Expression) -> float:
        """The usual size of this portfolio's terms.

        A risk goes by medians: a quantile does not feel how huge some rows are.
        """
        if expression.risk is None:
            return expression.unit * self.extent(weights)
        columns = expression.risk.sample_sizes.T
        medians = np.array([np.median(own[own > 0]) if own.any() else 0.0 for own in columns])
        return self._size_of(weights, medians) or expression.unit

    def _size_of(self, weights: Floats, sizes: Floats) -> float:
        """At least that of the smallest asset."""
        smallest = sizes[sizes > 0].min() if sizes.any() else 0.0
        return float(max(sizes @ np.abs(weights), smallest * self.extent(weights)))

    def within(self, constraints: Region) -> Self:
        return replace(self, constraints=constraints)

    def relaxed(self) -> Self:
        return self.within(self.constraints.relaxed())

    def mapped(self, change: Callable[[Expression], Expression]) -> Self:
        limits = tuple(own._replace(expression=change(own.expression)) for own in self.limits)
        return replace(self, objective=change(self.objective), limits=limits)

    @property
    def tables(self) -> list[Table]:
        return [own.risk.table for own in self.measures if own.risk]

    def with_tables(self, tables: Iterable[Table]) -> Self:
        risks = (own.risk for own in self.measures if own.risk)
        new = {own: replace(own, table=table) for own, table in zip(risks, tables, strict=True)}
        return self.mapped(lambda own: replace(own, risk=own.risk and new[own.risk]))

    def with_units(self) -> Self:
        """With the unit of each expression measured on its numbers."""
        return self.mapped(lambda own: replace(own, unit=own.typical_size))
