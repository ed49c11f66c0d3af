"""The mandate's limits as the user stated them, and where a portfolio stands against each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from orchestrator.config.schema import ConstraintsConfig
from orchestrator.store.sheet import SMALLEST_WEIGHT, Limit, Measure, Side
from solvers import Problem
from solvers.model.arrays import Floats, Indices
from solvers.model.lots import problem_in_lots

TOTAL = "Sum of the weights"


class _Term(NamedTuple):
    """What a limit is on. `size` is that of the numbers involved, for judging rounding errors."""

    name: str
    values: ArrayLike
    lowest: float | None = None
    highest: float | None = None
    measure: Measure = "weight"
    size: float = 1.0
    assets: Indices | None = None  # where each has a value of its own


class Mandate:
    def __init__(self, stated: ConstraintsConfig, problem: Problem, names: list[str]) -> None:
        self._stated, self._problem, self._names = stated, problem, names
        in_lots = problem_in_lots(problem)
        self._unit, self._mean_unit = in_lots.unit, in_lots.mean_unit

    def limits(self, weights: Floats, tolerance: float = 1e-6) -> list[Limit]:
        """Within the tolerance, as a share of the sizes involved, a limit binds."""
        limits = []
        for term in (*self._on_weights(weights), *self._on_the_whole(weights)):
            sides: dict[Side, float | None] = {"at least": term.lowest, "at most": term.highest}
            if term.lowest == term.highest:
                sides = {"exactly": term.lowest}
            for side, limit in sides.items():
                if limit is not None and np.isfinite(limit) and np.size(term.values):
                    limits.append(self._standing(term, side, float(limit), tolerance))
        return limits

    def _standing(self, term: _Term, side: Side, limit: float, tolerance: float) -> Limit:
        values, noise = np.atleast_1d(term.values), tolerance * max(term.size, abs(limit))
        above = values - limit
        past = {"at least": -above, "at most": above, "exactly": np.abs(above)}[side]
        is_broken = past.max() > noise
        counted = past > noise if is_broken else past >= -noise
        return Limit(
            name=term.name,
            side=side,
            measure=term.measure,
            limit=limit,
            value=float(values[past.argmax()]),
            state="broken" if is_broken else "binds" if counted.any() else "slack",
            assets=[] if term.assets is None else [self._names[at] for at in term.assets[counted]],
        )

    def _on_weights(self, weights: Floats) -> Iterator[_Term]:
        stated, names, sizes = self._stated, self._names, np.abs(weights)
        lowest, highest = self._problem.constraints.total_weight
        yield _Term(TOTAL, weights.sum(), lowest, highest, size=sizes.sum())
        bounds = {
            str(name): [None if end is None else float(end) for end in pair]
            for name, pair in (stated.bounds or {}).items()
            if str(name) in names
        }
        for side, ends in enumerate([(stated.lower, None), (None, stated.upper)]):
            others = np.flatnonzero(
                [bounds.get(name, (None, None))[side] is None for name in names]
            )
            name = "Each other weight" if len(others) < len(names) else "Each weight"
            yield _Term(name, weights[others], *ends, assets=others)
        for name, (low, high) in bounds.items():
            yield _Term(f"Weight of {name}", weights[names.index(name)], low, high)
        for number, group in enumerate(stated.groups, 1):
            row, name = self._row(dict.fromkeys(group.assets, 1.0)), f"Group {group.name or number}"
            yield _Term(name, row @ weights, group.lower, group.upper, size=1 + float(row @ sizes))
        for number, linear in enumerate(stated.linear, 1):
            row, name = self._row(linear.coefficients), f"Linear limit {linear.name or number}"
            size = float(np.abs(row).max() + np.abs(row) @ sizes)
            yield _Term(name, row @ weights, linear.lower, linear.upper, "number", size)

    def _on_the_whole(self, weights: Floats) -> Iterator[_Term]:
        problem, region, sizes = self._problem, self._problem.constraints, np.abs(weights)
        held = np.flatnonzero(sizes > SMALLEST_WEIGHT)
        yield _Term("Gross exposure", sizes.sum(), highest=region.max_gross)
        yield _Term("Number of holdings", len(held), None, region.max_assets, "count")
        yield _Term("Size of each holding", sizes[held], region.min_holding, assets=held)
        yield _Term("Turnover", np.abs(weights - region.start).sum(), highest=region.max_turnover)
        mean = problem.mean(weights)
        yield _Term("Mean return", mean, problem.min_return, None, "return", self._mean_unit)
        if problem.max_var is not None:
            var = -problem.quantile(weights)
            yield _Term("VaR", var, None, problem.max_var, "return", self._unit)

    def _row(self, coefficients: dict[Any, float]) -> Floats:
        by_name = {str(name): value for name, value in coefficients.items()}
        return np.array([by_name.get(name, 0.0) for name in self._names])
