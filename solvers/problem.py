"""The two formulations of the VaR portfolio problem."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers import risk
from solvers.arrays import Floats
from solvers.checks import ProblemError, checked_alpha, checked_number
from solvers.lp import maximizer
from solvers.region import Region

TOLERANCE = 1e-6
"""Absolute floor of every gap and allowance on every constraint, in the problem's own unit."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise VaR for a mean of at least `min_return`; with `max_var`, maximise the mean."""

    returns: Floats
    means: Floats
    constraints: Region
    alpha: float
    min_return: float | None = None
    max_var: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        for name in ("min_return", "max_var"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked_number(name, getattr(self, name)))
        if self.min_return is not None and self.max_var is not None:
            raise ProblemError("give min_return or max_var, not both.")

    @property
    def scenarios(self) -> int:
        return len(self.returns)

    @property
    def assets(self) -> int:
        return len(self.means)

    @cached_property
    def tail(self) -> int:
        """k: how many scenarios may fall below the quantile."""
        return risk.tail_count(self.alpha, self.scenarios)

    @cached_property
    def region(self) -> Region:
        """All that the weights must satisfy linearly: the constraints and the return target."""
        if self.min_return is None:
            return self.constraints
        return self.constraints.with_row(self.means, self.min_return, self.mean_unit)

    @cached_property
    def unit(self) -> float:
        """The typical size of a return; dividing by it makes tolerances independent of the unit."""
        sample = self.returns[:: 1 + self.returns.size // 10_000]
        return _typical_size(sample if np.count_nonzero(sample) > 100 else self.returns)

    @cached_property
    def mean_unit(self) -> float:
        """The largest absolute mean, unless that dwarfs both the other means and the returns."""
        largest = float(np.abs(self.means).max()) or 1.0
        return min(largest, max(10 * _typical_size(self.means), self.unit))

    @property
    def objective_unit(self) -> float:
        return self.unit if self.max_var is None else self.mean_unit

    def normalized(self) -> Self:
        scaled = replace(
            self,
            returns=self.returns / self.unit,
            means=self.means / self.mean_unit,
            min_return=None if self.min_return is None else self.min_return / self.mean_unit,
            max_var=None if self.max_var is None else self.max_var / self.unit,
        )
        # Measured afresh, the units could come out as other than one, and the tolerances with them.
        vars(scaled).update(unit=1.0, mean_unit=1.0)
        return scaled

    def quantile(self, weights: Floats) -> float:
        """The negative of the portfolio's VaR."""
        return risk.quantile(self.returns @ weights, self.tail)

    def allowance(self, value: float, gap: float) -> float:
        """How far a bound may lie from this objective value and still prove the gap."""
        return max(gap * abs(value), TOLERANCE * self.objective_unit)

    def threshold(self, value: float, gap: float) -> float:
        """The level to disprove above a maximised value; a hair inside, against rounding."""
        return value + self.allowance(value, gap) * (1 - 1e-6)

    def unattainable(self) -> str | None:
        """Why no portfolio reaches the return target, if none does."""
        if self.min_return is None:
            return None
        if len(self.constraints.rows):
            highest = float(self.means @ self.richest)
        else:
            highest = float(self.constraints.box_maximum(self.means[None])[0])
        if self.min_return <= highest + 1e-12 * self.mean_unit:
            return None
        digits = 3 if f"{highest:.3g}" != f"{self.min_return:.3g}" else 15
        return (
            f"the highest mean return within these bounds is {highest:.{digits}g} per row; "
            f"you asked for {self.min_return:.{max(digits, 6)}g}."
        )

    def plain_portfolio(self) -> Floats:
        """Admissible weights found without search: as near equal as a line from a vertex gets."""
        region, vertex = self.region, self.richest
        step = 1 / self.assets - vertex
        slacks = [
            vertex - region.lower,
            region.upper - vertex,
            region.rows @ vertex - region.floors,
        ]
        uses = np.concatenate([-step, step, -region.rows @ step])
        shares = np.concatenate(slacks)[uses > 0] / uses[uses > 0]
        return vertex + max(float(shares.min(initial=1.0)), 0.0) * step

    @cached_property
    def richest(self) -> Floats:
        """The admissible weights with the highest mean."""
        weights = maximizer(self.constraints, self.means)
        if weights is None:
            raise ProblemError("the constraints leave no portfolio.")
        return weights


def _typical_size(values: Floats) -> float:
    """The mean absolute value, with the largest twentieth cut down so that none can dominate."""
    sizes = np.abs(values)
    if not sizes.any():
        return 1.0
    return float(np.minimum(sizes, np.quantile(sizes[sizes > 0], 0.95, method="lower")).mean())
