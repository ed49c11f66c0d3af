"""Local searches from several kinds of start. Each worker has its own."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.search.cutting import CuttingLP
from solvers.tight.search.swaps import SwapSpace, new_swap_space

MOST_BINDING = 150
_OPTIMA_KEPT, _DUST = 8, 1e-5
# How many swaps may fail before a descent ends.
_QUICK, _THOROUGH = 4, 10
_ROUNDS_OF_CUTS, _WORTH_A_ROUND = 4, 1e-5


class Searcher(ABC):
    """Offers every local optimum that it finds to the incumbent, and returns the level reached."""

    def __init__(self, incumbent: Incumbent, seed: int, stop: Indices) -> None:
        self.incumbent, self.seed, self.stop = incumbent, seed, stop
        self._lifted, self._tails = incumbent.lifted, incumbent.lifted.tails
        self._random, self._state = np.random.default_rng(seed), np.array([seed + 1, 0])
        self._binding = min(self._lifted.form.assets, MOST_BINDING)  # rows, at a guess

    @property
    def work(self) -> int:
        """So far, in the schedule's unit."""
        return int(self._state[1])

    @abstractmethod
    def explore(self, starts: int, kicks: int) -> None:
        """The searches before a proof."""

    @abstractmethod
    def restart(self, kicks: int) -> float:
        """Search from a random start."""

    @abstractmethod
    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        """Search from dropping the scenarios whose rows rank lowest.

        With `positions`, by side, it starts from the holdings that they have.
        """

    def polish_from(self, weights: Floats, kicks: int) -> float:
        return self.polish(self._tails.slacks(weights), kicks, self._lifted.positions(weights))

    def finish(self, best: Floats) -> None:
        """The search after a proof."""
        self.polish_from(best, kicks=20)

    def _ranking(self, mixture: Floats) -> Floats:
        return self._tails.slacks(self._lifted.weights(mixture))


class Search(Searcher):
    """By swaps of any scenario in a tail."""

    def __init__(
        self,
        incumbent: Incumbent,
        seed: int,
        stop: Indices,
        slacks: Floats | None = None,
        most_work: int = 2**60,
    ) -> None:
        """`slacks` are those of a portfolio that the searches will stay near, if any is known.

        After `most_work`, a search only solves the LPs that it needs to end on a portfolio.
        """
        super().__init__(incumbent, seed, stop)
        self._most_work = most_work
        slacks = self._lifted.average_slacks if slacks is None else slacks
        # The LPs see only these rows; any other that turns out to matter is added.
        self._seen = np.sort(self._tails.worst(slacks, 4, self._binding + 2))

    def explore(self, starts: int, kicks: int) -> None:
        """From equal weights, then from random ones; half as often if all end at one value."""
        ends = [self.polish(self._lifted.average_slacks, kicks)]
        while len(ends) < starts and (self._tails.count or self._lifted.sides):
            if len(ends) >= max(starts / 2, 3) and min(ends) > max(ends) - EXACT:
                return
            ends.append(self.restart(kicks))

    def restart(self, kicks: int) -> float:
        if self.stop[0]:
            return -np.inf
        mixture = self._random.dirichlet(np.full(self._lifted.corners, 0.1))
        return self.polish(self._ranking(mixture), kicks)

    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        lifted, tails, incumbent = self._lifted, self._tails, self.incumbent
        swaps, rounds, best = _THOROUGH if kicks >= 10 else _QUICK, 0, -np.inf
        end = self.work + self._most_work
        while not self.stop[0]:
            self._space.end[0] = end
            self._state[1] += 10**6 + 6 * tails.entries
            self._switch_rows(ranking[self._seen], positions)
            if not (lp := self._lp).improve(self._space, ranking[self._seen], kicks, swaps):
                break
            hoped, rounds = lp.level, rounds + 1
            verdict = lp.meet_cvars()
            lifted.recent_cuts[:] = lp.nearest_cuts()
            if verdict is not Verdict.SOLVED:
                if rounds < _ROUNDS_OF_CUTS:  # other tails may suit the new cuts
                    continue
                break
            incumbent.offer(weights := lifted.weights(lp.mixture))
            ranking, positions = tails.slacks(weights), lifted.positions(weights)
            kicks //= 2
            if len(overlooked := self._overlooked(ranking)):
                near = tails.worst(ranking, 2, self._binding // 2 + 2)
                self._use(np.concatenate([near, tails.lowest(ranking, overlooked, self._binding)]))
                continue
            best = max(best, lp.level)
            if (
                hoped - lp.level <= _WORTH_A_ROUND * abs(hoped)
                or rounds >= _ROUNDS_OF_CUTS
                or self.work > end
                or lifted.is_rough
            ):
                if len(incumbent.local_optima) < _OPTIMA_KEPT:
                    incumbent.local_optima.append(weights)
                break
        return best

    def _switch_rows(self, ranking: Floats, positions: Floats | None) -> None:
        """Switch off the tails of the lowest scenarios."""
        lp, layout, tails = self._lp, self._lp.rows.layout, self._lp.lifted.tails
        priority = lp.vertex.priority
        priority[:] = 1.0
        priority[tails.with_siblings(tails.worst(ranking))] = 0.0
        priority[layout.holdings.part] = 0.0
        if positions is not None:
            priority[layout.not_held.part] = positions <= _DUST
            if layout.min_size.size:
                priority[layout.min_size.part] = positions > _DUST

    def _overlooked(self, slacks: Floats) -> Indices:
        """The rows that the LP's optimum breaks, though it has not dropped their scenarios."""
        lp, is_broken = self._lp, slacks < -EXACT
        for block, span in self._tails:
            if block.on_level:
                is_broken[span.part] = slacks[span.part] < lp.level - EXACT
        dropped = self._seen[lp.vertex.priority[lp.rows.layout.scenarios.part] == 0]
        is_broken[self._seen] = is_broken[self._tails.with_siblings(dropped)] = False
        return np.flatnonzero(is_broken)

    def _use(self, more_rows: Indices) -> None:
        self._seen = np.union1d(self._seen, more_rows)
        del self._lp, self._space

    @cached_property
    def _lp(self) -> CuttingLP:
        """Not before a search has the time to begin: among many assets it is large."""
        return CuttingLP(self._lifted.part(self._seen), self._state, self.stop)

    @cached_property
    def _space(self) -> SwapSpace:
        return new_swap_space(self._lp.rows, self._lp.vertex)
