"""Where a portfolio stands against each limit of the mandate."""

from collections.abc import Iterator, Sequence

import numpy as np

from orchestrator.store.sheet import Limit
from solvers import Problem
from solvers.constraints.constraint import Constraint, Standing
from solvers.model.arrays import Floats
from solvers.reductions.scaling import Scaling


class Mandate:
    def __init__(
        self, constraints: Sequence[Constraint], problem: Problem, names: list[str]
    ) -> None:
        self._constraints, self._problem, self._names = constraints, problem, names
        self._unit = Scaling(problem).apply().limits[0].expression.unit

    def limits(self, weights: Floats, tolerance: float = 1e-6) -> Iterator[Limit]:
        """Within the tolerance, as a share of the sizes involved, a limit binds."""
        for own in self._standings(weights):
            for side, limit, past in own.violations():
                noise = tolerance * max(own.size, abs(limit))
                is_broken = past.max() > noise
                counted = past > noise if is_broken else past >= -noise
                assets = () if own.assets is None else own.assets[counted]
                yield Limit(
                    name=own.name,
                    side=side,
                    measure=own.measure,
                    limit=float(limit),
                    value=float(np.atleast_1d(own.values)[past.argmax()]),
                    state="broken" if is_broken else "binds" if counted.any() else "slack",
                    assets=[self._names[at] for at in assets],
                )

    def _standings(self, weights: Floats) -> Iterator[Standing]:
        for constraint in self._constraints:
            yield from constraint.standings(weights)
        problem, unit, mean = self._problem, self._unit, self._problem.mean(weights)
        yield Standing("Mean return", mean, problem.min_return, None, "return", unit)
        yield Standing("VaR", -problem.quantile(weights), None, problem.max_var, "return", unit)
