"""Climbing a smoothed quantile, which moves thousands of scenarios across the level in one step.

Count a scenario as lost not by a step at the level, but by a logistic curve of some width. The
level at which that count fills the tail is smooth in the weights. Its gradient is the mean of the
scenarios' returns, each weighted by the curve's slope.
"""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.model.problem import Problem

_TAILS_IN_VIEW, _MOST_VIEWS, _STEPS_IN_A_VIEW = 5, 6, 40


class SmoothedQuantile:
    """Of the scenarios in view. It remembers the last point, as the optimiser asks twice."""

    def __init__(self, returns: Floats, masses: Floats, tail_mass: float, width: float) -> None:
        self._returns, self._masses, self._width = returns, masses, width
        self._tail_mass = tail_mass + float(np.median(masses)) / 2
        self._rank = min(int(tail_mass / masses.mean()), len(masses) - 1)
        self._last: tuple[Floats, float, Floats] | None = None
        self.calls = 0

    def at(self, weights: Floats) -> tuple[float, Floats]:
        """Its value and gradient."""
        if self._last is None or not np.array_equal(weights, self._last[0]):
            self._last, self.calls = (weights.copy(), *self._solve(weights)), self.calls + 1
        return self._last[1:]

    def _solve(self, weights: Floats) -> tuple[float, Floats]:
        outcomes = self._returns @ weights / self._width
        level = risk.quantile(outcomes, self._rank)
        if np.ptp(self._masses):
            fitting = risk.count_within(outcomes, self._masses, self._tail_mass)
            level = risk.quantile(outcomes, min(fitting, len(outcomes) - 1))
        for _ in range(12):  # Newton's method
            lost = 0.5 + 0.5 * np.tanh((level - outcomes) / 2)
            slopes = self._masses * (lost * (1 - lost) + 1e-12)
            step = min(max((self._masses @ lost - self._tail_mass) / slopes.sum(), -2), 2)
            level -= step
            if abs(step) < 1e-3:
                break
        return level * self._width, slopes @ self._returns / slopes.sum()


class Climb:
    """Over the weights of a plain problem, such as a lifted one. `work` counts as a search's."""

    def __init__(self, problem: Problem, stop: Indices) -> None:
        self._problem, self._stop, self.work = problem, stop, 0
        region, ones = problem.region, np.ones((1, problem.assets))
        self._bounds = np.column_stack([region.lower, region.upper])
        self._limits = [_linear("eq", ones, np.ones(1))]
        if len(region.rows):
            self._limits.append(_linear("ineq", region.rows, region.floors))

    def from_(self, weights: Floats, share: float) -> Floats:
        """To a peak, for a width of this share of the outcomes' spread.

        Only the worst few tails are in view. It looks again while others come near the level.
        """
        problem, seen = self._problem, np.zeros(self._problem.scenarios, dtype=bool)
        for _ in range(_MOST_VIEWS):
            outcomes = problem.returns @ weights
            self.work += 10**6 + 6 * problem.returns.size
            worst = problem.worst(outcomes, _TAILS_IN_VIEW, 10 * problem.assets + 100)
            near = worst[: len(worst) // 3 + 1]
            if self._stop[0] or np.count_nonzero(~seen[near]) <= len(near) // 200:
                break
            if not seen.any():
                width = share * _spread(outcomes)
            seen[worst] = True
            if not problem.risk.masses[seen].any():
                break
            view = SmoothedQuantile(
                problem.returns[seen], problem.risk.masses[seen], problem.risk.tail_mass, width
            )
            weights = self._peak(view, weights)
            self.work += view.calls * (2 * 10**6 + int(seen.sum()) * (300 + 6 * problem.assets))
        return weights

    def _peak(self, view: SmoothedQuantile, start: Floats) -> Floats:
        problem, limits = self._problem, list(self._limits)

        def loss(weights: Floats) -> tuple[float, Floats]:
            if self._stop[0]:
                return 0.0, 0 * weights
            if problem.max_var is not None:
                return -float(problem.means @ weights), -problem.means
            value, gradient = view.at(weights)
            return -value, -gradient

        if (cap := problem.max_var) is not None:
            within_cap = {"fun": lambda x: view.at(x)[0] + cap, "jac": lambda x: view.at(x)[1]}
            limits.append({"type": "ineq", **within_cap})
        options = {"maxiter": _STEPS_IN_A_VIEW, "ftol": 1e-6}
        peak = minimize(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=self._bounds,
            constraints=limits,
            options=options,
        ).x
        return np.asarray(np.clip(peak, *self._bounds.T) if np.isfinite(peak).all() else start)


def _linear(kind: str, rows: Floats, floors: Floats) -> dict[str, Any]:
    return {"type": kind, "fun": lambda x: rows @ x - floors, "jac": lambda _: rows}


def _spread(outcomes: Floats) -> float:
    """Like a standard deviation, but a few huge values do not sway it. Never zero."""
    sample = outcomes[:: 1 + len(outcomes) // 20_000]
    return max(1.3 * float(np.abs(sample - np.median(sample)).mean()), 1e-6)
