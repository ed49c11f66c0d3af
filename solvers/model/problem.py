"""The paper's problem: a standard form with one VaR and one mean, under the paper's names."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from solvers.model.arrays import Floats, Indices, dense
from solvers.model.expression import Expression, Limit
from solvers.model.risk import typical_size
from solvers.model.standard_form import StandardForm
from solvers.model.tail_risk import TailRisk
from solvers.model.terms import IN_ORDER


@dataclass(frozen=True, eq=False)
class Problem(StandardForm):
    """Minimise VaR for a mean of at least `min_return`; with `max_var`, maximise the mean.

    Both are net of `costs` and of the series `relative_to`. Each scenario bears the whole cost,
    and the mean one part in `holding_period`. `probabilities` add up to one.
    """

    has_own_constant: bool = False  # in the mean, other than the mean of `relative_to`

    @cached_property
    def net_quantile(self) -> Expression:
        return self.objective if self.objective.risk else self.limits[0].expression

    @cached_property
    def net_mean(self) -> Expression:
        return self.limits[0].expression if self.objective.risk else self.objective

    @cached_property
    def risk(self) -> TailRisk:
        assert self.net_quantile.risk is not None
        return self.net_quantile.risk

    @cached_property
    def min_return(self) -> float | None:
        return self.limits[0].floor if self.objective.risk and self.limits_in_force else None

    @cached_property
    def max_var(self) -> float | None:
        return None if self.objective.risk else 0.0 - self.limits[0].floor

    @cached_property
    def returns(self) -> Floats:
        return dense(self.risk.table)

    @property
    def means(self) -> Floats:
        assert self.net_mean.means is not None
        return self.net_mean.means

    @property
    def alpha(self) -> float:
        return self.risk.alpha

    @property
    def scenarios(self) -> int:
        return self.risk.scenarios

    @property
    def tail(self) -> int:
        return self.risk.tail

    @property
    def probabilities(self) -> Floats | None:
        return self.risk.probabilities

    @property
    def relative_to(self) -> Floats | None:
        return self.risk.relative_to

    @property
    def costs(self) -> Floats | None:
        return next((cost.prices for cost in self.net_quantile.costs), None)

    @property
    def holding_period(self) -> float:
        return next((cost.periods for cost in self.net_mean.costs), 1.0)

    @property
    def index_mean(self) -> float:
        return 0.0 - self.net_mean.constant

    @property
    def unit(self) -> float:
        return self.net_quantile.unit

    @cached_property
    def mandate(self) -> dict[str, Any]:
        """The terms with their values, and any previous weights."""
        values = self.constraints.terms | {
            "costs": self.costs,
            "probabilities": self.probabilities,
            "relative_to": self.relative_to,
            "previous": self.constraints.previous,
            "holding_period": None if self.holding_period == 1 else self.holding_period,
            "a constant in the mean": self.net_mean.constant if self.has_own_constant else None,
        }
        return {name: values[name] for name in IN_ORDER if values.get(name) is not None}

    @property
    def terms(self) -> tuple[str, ...]:
        # The holding period shapes only the mean, which may not matter.
        idle = ("previous",) if self.limits_in_force else ("previous", "holding_period")
        return tuple(name for name in self.mandate if name not in idle)

    def cost(self, weights: Floats) -> float:
        return sum((cost.value(weights) for cost in self.net_quantile.costs), 0.0)

    def outcomes(self, weights: Floats) -> Floats:
        """The portfolio's net return in each scenario."""
        outcomes = self.risk.outcomes(weights)
        return outcomes - self.cost(weights) if self.net_quantile.costs else outcomes

    def mean(self, weights: Floats) -> float:
        return self.net_mean.value(weights)

    def quantile(self, weights: Floats) -> float:
        """The negative of the portfolio's VaR."""
        return self.net_quantile.value(weights)

    def worst(self, outcomes: Floats, tails: int = 1, more: int = 0) -> Indices:
        return self.risk.worst(outcomes, tails, more)

    def size_at(self, weights: Floats, expression: Expression) -> float:
        """A mean counts as no smaller than the returns of which it is made."""
        if expression.risk:
            return super().size_at(weights, expression)
        of_returns = self._size_of(weights, self.risk.sample_sizes.mean(axis=0))
        return max(of_returns, float(np.abs(self.means) @ np.abs(weights))) or self.unit

    def asking(self, min_return: float | None = None, max_var: float | None = None) -> Self:
        """The same data with this target, this cap, or neither."""
        if max_var is not None:
            cap = Limit(self.net_quantile, -max_var, "VaR")
            return replace(self, objective=self.net_mean, limits=(cap,))
        target = Limit(self.net_mean, -np.inf if min_return is None else min_return, "mean")
        return replace(self, objective=self.net_quantile, limits=(target,))

    def with_quantile(self, **changes: Any) -> Self:
        return self.mapped(lambda own: replace(own, **changes) if own.risk else own)

    def with_mean(self, **changes: Any) -> Self:
        return self.mapped(lambda own: own if own.risk else replace(own, **changes))

    def with_risk(self, **changes: Any) -> Self:
        return self.with_quantile(risk=replace(self.risk, **changes))

    def with_units(self) -> Self:
        """The mean's is its largest part, unless that dwarfs the other means and the returns."""
        unit, mean = self.risk.typical_size, self.net_mean
        parts = np.concatenate([self.means, *(own.rates for own in mean.costs), [mean.constant]])
        mean_unit = float(np.abs(parts).max()) or 1.0
        if mean_unit > unit:
            mean_unit = min(mean_unit, max(10 * typical_size(self.means), unit))
        return self.mapped(lambda own: replace(own, unit=unit if own.risk else mean_unit))
