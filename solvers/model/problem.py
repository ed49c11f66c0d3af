"""The two formulations of the VaR portfolio problem."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import OutOfTime
from solvers.model.checks import ProblemError, checked_alpha, checked_holding_period, checked_number
from solvers.model.patience import each_side_solve_within
from solvers.model.region import PLAINLY_MET, Region

TOLERANCE = 1e-6
"""Absolute floor of every gap and allowance on every constraint, in the problem's own unit."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise VaR for a mean of at least `min_return`; with `max_var`, maximise the mean.

    Both are net of `costs` and of the series `relative_to`. Each scenario bears the whole cost,
    and the mean one part in `holding_period`. `probabilities` add up to one.
    """

    returns: Floats
    means: Floats
    constraints: Region
    alpha: float
    min_return: float | None = None
    max_var: float | None = None
    costs: Floats | None = None
    probabilities: Floats | None = None
    relative_to: Floats | None = None
    mean_scale: float = 1.0  # a return of one, in the unit of the means
    holding_period: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checked_alpha(self.alpha))
        for name in ("min_return", "max_var"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked_number(name, getattr(self, name)))
        object.__setattr__(self, "holding_period", checked_holding_period(self.holding_period))
        if self.min_return is not None and self.max_var is not None:
            raise ProblemError("give min_return or max_var, not both.")

    @property
    def scenarios(self) -> int:
        return len(self.returns)

    @property
    def assets(self) -> int:
        return len(self.means)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the mandate's terms that are in force, all of which a method must take."""
        own = ("costs", "probabilities", "relative_to")
        return (*self.constraints.terms, *(name for name in own if getattr(self, name) is not None))

    @property
    def mandate(self) -> dict[str, Any]:
        """Those terms with their values, and any previous weights and holding period."""
        names = list(self.terms)
        if self.constraints.previous is not None:
            names.append("previous")
        if self.spreads_costs:
            names.append("holding_period")
        return {name: getattr(self, name, getattr(self.constraints, name, None)) for name in names}

    @property
    def spreads_costs(self) -> bool:
        return self.costs is not None and self.holding_period != 1

    @property
    def cost_in_mean(self) -> float:
        """What a cost of one takes off the mean, in the unit of the means."""
        return self.mean_scale / self.holding_period

    @cached_property
    def tail(self) -> int:
        """k: how many scenarios may fall below the quantile, if all are equally likely."""
        return risk.tail_count(self.alpha, self.scenarios)

    @cached_property
    def masses(self) -> Floats:
        """By scenario. Those below the quantile may add up to `tail_mass`, and do so exactly."""
        if self.probabilities is None:
            return np.ones(self.scenarios)
        return risk.masses_of(self.probabilities) / self.mass_unit

    @cached_property
    def tail_mass(self) -> float:
        if self.probabilities is None:
            return float(self.tail)
        return risk.tail_count(self.alpha, risk.WHOLE_MASS) / self.mass_unit

    @property
    def tail_budget(self) -> float:
        """An earlier name of `tail_mass`, which users' methods may know."""
        return self.tail_mass

    @cached_property
    def mass_unit(self) -> int:
        """A power of two near the mass of a typical scenario, in parts of `WHOLE_MASS`."""
        if self.probabilities is None:
            return 1
        typical = float(self.probabilities @ np.minimum(self.probabilities, self.alpha or 1.0))
        return int(2 ** round(math.log2(max(typical * risk.WHOLE_MASS, 1))))

    @cached_property
    def index_mean(self) -> float:
        """That of `relative_to`, in the unit of the means."""
        if self.relative_to is None:
            return 0.0
        return float(np.average(self.relative_to, weights=self.probabilities)) * self.mean_scale

    @cached_property
    def highest_cost(self) -> float:
        """An upper bound on the cost of reaching any portfolio."""
        if self.costs is None:
            return 0.0
        region, start = self.constraints, self.constraints.start
        each = self.costs @ np.maximum(region.upper - start, start - region.lower)
        traded = region.max_turnover or region.gross_exposure + np.abs(start).sum()
        return float(min(each, self.costs.max() * traded)) * (1 + 1e-9)

    @cached_property
    def region(self) -> Region:
        """The constraints and the return target, though the latter before any costs."""
        if self.min_return is None:
            return self.constraints
        floor = self.min_return + self.index_mean
        return self.constraints.with_row(self.means, floor, self.mean_unit)

    @cached_property
    def unit(self) -> float:
        """The typical size of a return; dividing by it makes tolerances independent of the unit."""
        sample = self.returns[:: 1 + self.returns.size // 10_000]
        return _typical_size(sample if np.count_nonzero(sample) > 100 else self.returns)

    @cached_property
    def mean_unit(self) -> float:
        """The largest part of a mean, unless that dwarfs both the assets' means and the returns."""
        costs = np.zeros(0) if self.costs is None else self.costs * self.cost_in_mean
        parts = np.concatenate([self.means, costs, [self.index_mean]])
        largest = float(np.abs(parts).max()) or 1.0
        if largest <= self.unit:
            return largest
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
            costs=None if self.costs is None else self.costs / self.unit,
            relative_to=None if self.relative_to is None else self.relative_to / self.unit,
            mean_scale=self.mean_scale * self.unit / self.mean_unit,
        )
        # Measured afresh, the units could come out as other than one, and the tolerances with them.
        vars(scaled).update(unit=1.0, mean_unit=1.0)
        return scaled

    def on(self, rows: Indices) -> Self:
        """With these scenarios, and the same means."""
        chances = np.zeros(0) if self.probabilities is None else self.probabilities[rows]
        return replace(
            self,
            returns=self.returns[rows],
            probabilities=chances / chances.sum() if chances.any() else None,
            relative_to=None if self.relative_to is None else self.relative_to[rows],
        )

    def cost(self, weights: Floats) -> float:
        if self.costs is None:
            return 0.0
        return float(self.costs @ np.abs(weights - self.constraints.start))

    def outcomes(self, weights: Floats) -> Floats:
        """The portfolio's net return in each scenario."""
        outcomes = self.returns @ weights
        if self.costs is not None:
            outcomes = outcomes - self.cost(weights)
        return outcomes if self.relative_to is None else outcomes - self.relative_to

    def mean(self, weights: Floats) -> float:
        """The portfolio's net mean return."""
        before_costs = float(self.means @ weights) - self.index_mean
        return before_costs - self.cost(weights) * self.cost_in_mean

    def quantile(self, weights: Floats) -> float:
        """The negative of the portfolio's VaR."""
        return self.quantile_of(self.outcomes(weights))

    def quantile_of(self, outcomes: Floats) -> float:
        return risk.quantile(outcomes, self.tail_of(outcomes))

    def tail_of(self, outcomes: Floats, times: int = 1) -> int:
        """How many of the worst of these outcomes fit into the tail, or into a few such tails."""
        if self.probabilities is None:
            return times * self.tail
        return risk.count_within(outcomes, self.masses, times * self.tail_mass)

    def worst(self, outcomes: Floats, tails: int = 1, more: int = 0) -> Indices:
        """The scenarios that fill this many tails, and some more, worst first."""
        return risk.worst(outcomes, self.tail_of(outcomes, tails) + more)

    def violation(self, weights: Floats) -> float:
        """The most by which the weights break a constraint or miss the return target."""
        violation = self.region.violation(weights)
        if self.costs is None or self.min_return is None:
            return violation
        return max(violation, (self.min_return - self.mean(weights)) / self.mean_unit)

    def allowance(self, value: float, gap: float) -> float:
        """How far a bound may lie from this objective value and still prove the gap."""
        return max(gap * abs(value), TOLERANCE * self.objective_unit)

    @property
    def asset_sizes(self) -> Floats:
        """The usual size of each asset's returns, from a sample of the rows."""
        return np.asarray(np.abs(self.returns[:: 1 + self.scenarios // 1000]).mean(axis=0))

    def size_at(self, weights: Floats, of_the_mean: bool) -> float:
        """The usual size of this portfolio's terms; at least that of the smallest asset's.

        For the VaR it goes by medians: a quantile does not feel how huge some rows are.
        """
        sample = np.abs(self.returns[:: 1 + self.scenarios // 1000])
        usual = np.mean if of_the_mean else _median_of_positive
        sizes = np.array([usual(own) for own in sample.T])
        own = max(sizes @ np.abs(weights), np.abs(self.means) @ np.abs(weights) * of_the_mean)
        return float(max(own, sizes[sizes > 0].min() if sizes.any() else self.unit))

    def threshold(self, value: float, gap: float) -> float:
        """The level to disprove above a maximised value; a hair inside, against rounding."""
        return value + self.allowance(value, gap) * (1 - 1e-6)

    def unattainable(self) -> str | None:
        """Why no portfolio reaches the return target, if none does."""
        if self.min_return is None:
            return None
        if len(self.constraints.rows) or self.terms:
            try:
                highest = self.mean(self._rich_enough)
            except OutOfTime:
                if reason := self.without_limits_on_holdings.unattainable():
                    return f"even without the limits on holdings, {reason}"
                raise
        else:
            highest = float(self.constraints.box_maximum(self.means[None])[0])
        if self.min_return <= highest + 1e-12 * self.mean_unit:
            return None
        digits = 3 if f"{highest:.3g}" != f"{self.min_return:.3g}" else 15
        net = f", net of costs spread over a holding_period of {self.holding_period:g}"
        return (
            f"the highest mean return within these bounds is {highest:.{digits}g} per row"
            f"{'' if self.costs is None else net}; "
            f"you asked for {self.min_return:.{max(digits, 6)}g}."
        )

    def plain_portfolio(self) -> Floats:
        """Admissible weights found without search: as near equal as a line from a vertex gets."""
        region, vertex = self.region, self._rich_enough
        if region.terms or self.costs is not None:
            return vertex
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
    def _rich_enough(self) -> Floats:
        """Weights that meet the target and are quickly found; failing that, the richest."""
        if self.constraints.previous is not None or self.constraints.distance_limits:
            untraded = self.constraints.nearest_to_start()
            if self.violation(untraded) <= PLAINLY_MET:
                return untraded
        for patience in (each_side_solve_within(0), nullcontext()):
            try:
                with patience:
                    return self.richest
            except OutOfTime as late:
                if late.best is not None and self.violation(late.best) <= 1e-9:
                    return late.best
                if self.without_limits_on_holdings.unattainable():
                    break
        raise OutOfTime

    @property
    def without_limits_on_holdings(self) -> Self:
        region = replace(self.constraints, max_assets=None, min_holding=None)
        relaxed = replace(self, constraints=region)
        vars(relaxed).update(unit=self.unit, mean_unit=self.mean_unit)
        return relaxed

    @cached_property
    def richest(self) -> Floats:
        """The admissible weights with the highest mean."""
        # The one import against the order of the layers: users' methods call this.
        from solvers.lp.extremes import highest_mean_weights

        return highest_mean_weights(self)


def _typical_size(values: Floats) -> float:
    """The mean absolute value, with the largest twentieth cut down so that none can dominate."""
    sizes = np.abs(values)
    if not len(positive := sizes[sizes > 0]):
        return 1.0
    ceiling = risk.quantile(positive, math.floor(0.95 * (len(positive) - 1)))
    return float(np.minimum(sizes, ceiling).mean())


def _median_of_positive(sizes: Floats) -> float:
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0
