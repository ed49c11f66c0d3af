"""The search for good portfolios, and the best one so far."""

import numpy as np

from solvers import risk
from solvers.arrays import Floats, Indices
from solvers.problem import Problem
from solvers.tight.rows import Rows, build_rows
from solvers.tight.swaps import improve, new_swap_space

_EXACT = 1e-8


class Search:
    """Holds the incumbent. Its `value` is what is maximised: the quantile, or the mean."""

    def __init__(self, problem: Problem, seed: int, stop: Indices) -> None:
        self.problem, self.stop = problem, stop
        self.weights: Floats | None = None
        self.value = -np.inf
        self.local_optima: list[Floats] = []
        self._random = np.random.default_rng(seed)
        self._state = np.array([seed + 1])
        # The LPs see only these scenarios; any other that turns out to matter is added.
        market = problem.returns.mean(axis=1)
        self._use(risk.worst(market, 4 * problem.tail + problem.assets + 2))

    def rows(self, scenarios: Indices) -> Rows:
        return build_rows(self.problem, scenarios, self._state, self.stop)

    def offer(self, weights: Floats) -> bool:
        """Keep these weights if they are admissible and better, judged on all scenarios."""
        problem = self.problem
        value = problem.quantile(weights)
        if problem.max_var is not None:
            capped = value >= -problem.max_var - _EXACT
            value = float(problem.means @ weights) if capped else -np.inf
        if value > self.value and problem.region.violation(weights) <= _EXACT:
            self.weights, self.value = weights.copy(), value
            return True
        return False

    def explore(self, starts: int, kicks: int) -> None:
        """Search from equal weights, and then from concentrated random ones."""
        assets = self.problem.assets
        for start in range(starts):
            if self.stop[0]:
                return
            concentration = np.full(assets, 0.1)
            weights = (
                self._random.dirichlet(concentration) if start else np.full(assets, 1 / assets)
            )
            self.polish(self.problem.returns @ weights, kicks)

    def polish(self, ranking: Floats, kicks: int) -> None:
        """Search from dropping the k scenarios that rank lowest."""
        problem = self.problem
        while not self.stop[0]:
            rows, space = self._rows, self._space
            order = rows.fixed + risk.worst(ranking[self._scenarios], problem.tail + 1)
            space.current.priority[:] = 1.0
            space.current.priority[order[:-1]] = 0.0
            if not improve(rows, space, int(order[-1]), kicks):
                return
            weights, level = space.best.z[:-1].copy(), space.best.z[-1]
            self.offer(weights)
            ranking = problem.returns @ weights
            floor = level if problem.max_var is None else -problem.max_var
            overlooked = ranking < floor - _EXACT
            overlooked[self._scenarios] = False
            if not overlooked.any():
                self.local_optima.append(weights)
                return
            near = risk.worst(ranking, 2 * problem.tail + problem.assets // 2 + 2)
            worst_overlooked = np.where(overlooked, ranking, np.inf).argmin()
            self._use(np.union1d(self._scenarios, np.append(near, worst_overlooked)))
            kicks //= 2

    def _use(self, scenarios: Indices) -> None:
        self._scenarios = scenarios
        self._rows = self.rows(scenarios)
        self._space = new_swap_space(self._rows)
