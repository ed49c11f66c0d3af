"""Local searches from several kinds of start. Each worker has its own."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.search.rows import Rows, build_rows
from solvers.tight.search.swaps import SwapSpace, improve, new_swap_space

_OPTIMA_KEPT, _DUST = 8, 1e-5
# How many swaps may fail before a descent ends.
_QUICK, _THOROUGH = 4, 10


class Searcher(ABC):
    """Offers every local optimum that it finds to the incumbent, and returns the level reached."""

    def __init__(self, incumbent: Incumbent, seed: int, stop: Indices) -> None:
        self.incumbent, self.seed, self.stop = incumbent, seed, stop
        self._problem, self._lifted = incumbent.problem, incumbent.lifted
        self._random = np.random.default_rng(seed)

    @property
    @abstractmethod
    def work(self) -> int:
        """So far, in the schedule's unit."""

    @abstractmethod
    def explore(self, starts: int, kicks: int) -> None:
        """The searches before a proof."""

    @abstractmethod
    def restart(self, kicks: int) -> float:
        """Search from a random start."""

    @abstractmethod
    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        """Search from dropping the scenarios that rank lowest.

        With `positions`, by side, it starts from the holdings that they have.
        """

    def polish_from(self, weights: Floats, kicks: int) -> float:
        return self.polish(self._problem.outcomes(weights), kicks, self._lifted.positions(weights))

    def finish(self, best: Floats) -> None:
        """The search after a proof."""
        self.polish_from(best, kicks=20)


class Search(Searcher):
    """By swaps of any scenario in the tail."""

    def __init__(
        self, incumbent: Incumbent, seed: int, stop: Indices, outcomes: Floats | None = None
    ) -> None:
        """`outcomes` are those of a portfolio that the searches will stay near, if any is known."""
        super().__init__(incumbent, seed, stop)
        outcomes = self._lifted.average_outcomes if outcomes is None else outcomes
        problem, self._state = self._problem, np.array([seed + 1, 0])
        # The LPs see only these scenarios; any other that turns out to matter is added.
        self._scenarios = problem.worst(outcomes, 4, problem.assets + 2)

    @property
    def work(self) -> int:
        return int(self._state[1])

    def explore(self, starts: int, kicks: int) -> None:
        """From equal weights, then from random ones; half as often if all end at one value."""
        assets = self._lifted.problem.assets
        ends = [self.polish(self._ranking(np.full(assets, 1 / assets)), kicks)]
        while len(ends) < starts:
            if len(ends) >= max(starts / 2, 3) and min(ends) > max(ends) - EXACT:
                return
            ends.append(self.restart(kicks))

    def restart(self, kicks: int) -> float:
        if self.stop[0]:
            return -np.inf
        weights = self._random.dirichlet(np.full(self._lifted.problem.assets, 0.1))
        return self.polish(self._ranking(weights), kicks)

    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        problem, incumbent = self._problem, self.incumbent
        swaps = _THOROUGH if kicks >= 10 else _QUICK
        while not self.stop[0]:
            self._state[1] += 10**6 + 6 * problem.returns.size
            first = self._switch_rows(ranking[self._scenarios], positions)
            if not improve(self._rows, self._space, first, kicks, swaps):
                break
            best = self._space.best.z
            weights, level = self._lifted.weights(best[:-1].copy()), best[-1]
            incumbent.offer(weights)
            ranking, positions = problem.outcomes(weights), self._lifted.positions(weights)
            floor = level if problem.max_var is None else -problem.max_var
            overlooked = ranking < floor - EXACT
            overlooked[self._scenarios] = False
            if not overlooked.any():
                if len(incumbent.local_optima) < _OPTIMA_KEPT:
                    incumbent.local_optima.append(weights)
                return float(level)
            near = problem.worst(ranking, 2, problem.assets // 2 + 2)
            worst_overlooked = np.where(overlooked, ranking, np.inf).argmin()
            self._use(np.union1d(self._scenarios, np.append(near, worst_overlooked)))
            kicks //= 2
        return -np.inf

    def _switch_rows(self, ranking: Floats, positions: Floats | None) -> int:
        """Switch off a tail of the lowest scenarios. Returns the lowest row left on."""
        rows, priority, tail = self._rows, self._space.current.priority, self._problem.tail
        layout = rows.layout
        if self._problem.probabilities is not None:
            tail = risk.count_within(ranking, rows.masses[layout.scenarios.part], rows.tail_mass)
        order = layout.scenarios.numbers[risk.worst(ranking, tail + 1)]
        priority[:] = 1.0
        priority[order[:-1]] = 0.0
        priority[layout.holdings.part] = 0.0
        if positions is not None:
            priority[layout.not_held.part] = positions <= _DUST
            if layout.min_size.size:
                priority[layout.min_size.part] = positions > _DUST
        return int(order[-1])

    def _ranking(self, lifted_weights: Floats) -> Floats:
        return self._lifted.problem.returns @ lifted_weights

    def _use(self, scenarios: Indices) -> None:
        self._scenarios = scenarios
        del self._rows, self._space

    @cached_property
    def _rows(self) -> Rows:
        """Not before a search has the time to begin: among many assets they are large."""
        return build_rows(self._lifted, self._scenarios, self._state, self.stop)

    @cached_property
    def _space(self) -> SwapSpace:
        return new_swap_space(self._rows)
