"""A standard form that has one VaR and one mean, restated as a `Problem`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvers.model.arrays import is_sparse
from solvers.model.budget import Progress
from solvers.model.expression import Expression, Limit
from solvers.model.problem import Problem
from solvers.model.result import Result
from solvers.model.standard_form import StandardForm
from solvers.model.trace import Point


def as_solved(form: StandardForm) -> StandardForm:
    """As a `Problem`, if it is one."""
    return form if isinstance(form, Problem) or OneVaR(form).obstacles() else OneVaR(form).apply()


@dataclass(frozen=True)
class OneVaR:
    """A `Problem` minimises a loss or maximises a gain, where the user may have turned the sign."""

    original: StandardForm

    def obstacles(self) -> list[str]:
        """What the form has that a `Problem` cannot, in words. It applies only without any."""
        quantile, *others = expressions = self._risks_first()
        risks = [own.risk for own in expressions if own.risk]
        has_addend = quantile.means is not None or quantile.constant
        has_bare_cost = any(own.risk is None and own.means is None for own in expressions)
        has_odd_cost = not (has_bare_cost or self._has_one_cost(quantile, others))
        found = {
            "several limits": len(others) > 1,
            "two risks": len(risks) == len(expressions) == 2,
            "a CVaR": any(risk.is_cvar for risk in risks),
            "worst_of": any(risk.first_rows is not None for risk in risks),
            "a problem without a VaR": not risks,
            "a VaR with a mean or a number added": risks and has_addend,
            "a cost by itself": has_bare_cost,
            "a cost that the VaR and the mean do not both bear, from `previous`": has_odd_cost,
        }
        return [words for words, is_there in found.items() if is_there]

    def apply(self) -> Problem:
        form, (quantile, *means) = self.original, self._risks_first()
        risk = quantile.risk
        assert risk is not None
        quantile = replace(quantile, sign=-1.0)
        index_mean = float(np.average(risk.offsets, weights=risk.probabilities))
        if means:
            mean = replace(means[0], sign=1.0)
        else:
            sample = (
                risk.chances @ risk.table
                if is_sparse(risk.table)
                else np.average(risk.table, axis=0, weights=risk.probabilities)
            )
            mean = Expression(means=sample, constant=-index_mean, costs=quantile.costs)
        limit = form.limits[0] if form.limits else Limit(mean, -np.inf, "mean")
        objective, limited = (quantile, mean) if form.objective.risk else (mean, quantile)
        region = form.constraints
        if quantile.costs and (centre := quantile.costs[0].centre).any():
            region = replace(region, previous=centre)
        limits = (limit._replace(expression=limited),)
        has_own_constant = mean.constant != -index_mean
        return Problem(region, objective, limits, form.initial, has_own_constant).with_units()

    def invert(self, result: Result) -> Result:
        if any(own.sign < 0 for own in self._risks_first()[1:]):  # then that mean is no return
            result = replace(result, expected_return=None)
        turned = self._turned
        trace = tuple(Point(at, turned(value), turned(bound)) for at, value, bound in result.trace)
        return replace(
            result, objective=turned(result.objective), bound=turned(result.bound), trace=trace
        )

    def inverting(self, progress: Progress) -> Progress:
        return lambda at, value, bound: progress(at, self._turned(value), self._turned(bound))

    def _turned(self, value: Any) -> Any:
        objective = self.original.objective
        return value and value * (-objective.sign if objective.risk else objective.sign)

    def _risks_first(self) -> list[Expression]:
        form = self.original
        expressions = [form.objective, *(limit.expression for limit in form.limits)]
        return sorted(expressions, key=lambda own: own.risk is None)

    def _has_one_cost(self, quantile: Expression, means: list[Expression]) -> bool:
        """Or none at all."""
        if not quantile.costs:
            return not any(own.costs for own in means)
        (prices, centre, periods), previous = quantile.costs[0], self.original.constraints.previous
        is_shared = all(
            len(own.costs) == 1 and np.array_equal(own.costs[0][:2], (prices, centre))
            for own in (quantile, *means)
        )
        return is_shared and periods == 1 and (previous is None or np.array_equal(previous, centre))
