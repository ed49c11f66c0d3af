"""Local searches from several kinds of start. Each worker has its own."""

import numpy as np

from solvers import risk
from solvers.arrays import Floats, Indices
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.search.rows import build_rows
from solvers.tight.search.swaps import improve, new_swap_space

_OPTIMA_KEPT = 8
# How many swaps may fail before a descent ends.
_QUICK, _THOROUGH = 4, 10


class Search:
    def __init__(self, incumbent: Incumbent, seed: int, stop: Indices) -> None:
        self.incumbent, self._problem, self.stop = incumbent, incumbent.problem, stop
        self.seed = seed
        self._random = np.random.default_rng(seed)
        self._state = np.array([seed + 1, 0])
        # The LPs see only these scenarios; any other that turns out to matter is added.
        problem = self._problem
        self._use(risk.worst(problem.returns.mean(axis=1), 4 * problem.tail + problem.assets + 2))

    @property
    def work(self) -> int:
        return int(self._state[1])

    def explore(self, starts: int, kicks: int) -> None:
        """From equal weights, then from random ones; half as often if all end at one value."""
        assets = self._problem.assets
        ends = [self.polish(self._problem.returns @ np.full(assets, 1 / assets), kicks)]
        while len(ends) < starts:
            if len(ends) >= max(starts / 2, 3) and min(ends) > max(ends) - EXACT:
                return
            ends.append(self.restart(kicks))

    def restart(self, kicks: int) -> float:
        if self.stop[0]:
            return -np.inf
        weights = self._random.dirichlet(np.full(self._problem.assets, 0.1))
        return self.polish(self._problem.returns @ weights, kicks)

    def polish(self, ranking: Floats, kicks: int) -> float:
        """Search from dropping the k scenarios that rank lowest, and return the level reached."""
        problem, incumbent = self._problem, self.incumbent
        swaps = _THOROUGH if kicks >= 10 else _QUICK
        while not self.stop[0]:
            rows, space = self._rows, self._space
            self._state[1] += 10**6 + 6 * problem.returns.size
            order = rows.fixed + risk.worst(ranking[self._scenarios], problem.tail + 1)
            space.current.priority[:] = 1.0
            space.current.priority[order[:-1]] = 0.0
            if not improve(rows, space, int(order[-1]), kicks, swaps):
                break
            weights, level = space.best.z[:-1].copy(), space.best.z[-1]
            incumbent.offer(weights)
            ranking = problem.returns @ weights
            floor = level if problem.max_var is None else -problem.max_var
            overlooked = ranking < floor - EXACT
            overlooked[self._scenarios] = False
            if not overlooked.any():
                if len(incumbent.local_optima) < _OPTIMA_KEPT:
                    incumbent.local_optima.append(weights)
                return float(level)
            near = risk.worst(ranking, 2 * problem.tail + problem.assets // 2 + 2)
            worst_overlooked = np.where(overlooked, ranking, np.inf).argmin()
            self._use(np.union1d(self._scenarios, np.append(near, worst_overlooked)))
            kicks //= 2
        return -np.inf

    def _use(self, scenarios: Indices) -> None:
        self._scenarios = scenarios
        self._rows = build_rows(self._problem, scenarios, self._state, self.stop)
        self._space = new_swap_space(self._rows)
