"""The search under steps, and under minimum sizes by asset.

Another search finds local optima without them. Their tails and holdings then stay as they are,
which leaves a MILP without a binary for any scenario. `dives.py` goes through some of that, and
`tabu.py` takes over where that leaves much to gain.
"""

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.region import Region
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.search.dives import Dives
from solvers.tight.search.local import Searcher
from solvers.tight.search.tabu import walk

# Work: for each kick; for the first portfolio; and the most for one search.
_FOR_A_KICK, _FOR_THE_FIRST, _MOST_WORK = 3 * 10**7, 4 * 10**9, 7 * 10**9
_CHANCE_OF_A_DETOUR, _FEW_IN_HOLES = 0.3, 30
_GAIN_FOR_A_PROOF, _GAIN_AT_THE_END = 0.5, 0.02  # of the gap


class Rounding(Searcher):
    """Each search gets more work than the last, up to a limit."""

    def __init__(self, incumbent: Incumbent, unrounded: Searcher) -> None:
        super().__init__(incumbent, unrounded.seed, unrounded.stop)
        self.unrounded, self._region = unrounded, incumbent.form.constraints

    @property
    def work(self) -> int:
        return super().work + self.unrounded.work

    def explore(self, starts: int, kicks: int) -> None:
        """From what the other search has found."""
        relaxed, best = self.unrounded.incumbent, self.incumbent
        if best.form.initial is not None:
            best.offer(best.form.initial)
        if relaxed.weights is None:
            return
        turns = [(own, relaxed.weights) for own in (self._round, self._fill, self._walk)]
        turns += [(self._round, own) for own in relaxed.local_optima[: starts - 1]]
        for search, weights in turns:
            if best.threshold <= relaxed.value + EXACT and self._state[1] < 2 * _FOR_THE_FIRST:
                search(weights, kicks)

    def restart(self, kicks: int) -> float:
        if (best := self.incumbent.weights) is not None:
            self._walk(best, kicks)
        return self._round_the_latest(self.unrounded.restart(kicks), kicks)

    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        return self._round_the_latest(self.unrounded.polish(ranking, kicks, positions), kicks)

    def polish_from(self, weights: Floats, kicks: int) -> float:
        return max(self._round(weights, kicks), super().polish_from(weights, kicks))

    def finish(self, best: Floats) -> None:
        dives = Dives(self.incumbent, best, self._region, self._state, self.stop)
        dives.search(3 * _FOR_A_KICK, _GAIN_AT_THE_END, self.incumbent.value)

    def _allowed(self, kicks: int) -> int:
        return min(_FOR_A_KICK * (1 + kicks) + int(self._state[1]) // 6, _MOST_WORK)

    def _round_the_latest(self, level: float, kicks: int) -> float:
        weights = self.unrounded.incumbent.latest
        if weights is None or level <= self.incumbent.value:
            return -np.inf
        return self._round(weights, kicks)

    def _round(self, weights: Floats, kicks: int) -> float:
        """Now and then it passes through worse portfolios, as their own tails may be better."""
        incumbent = self.incumbent
        value = -np.inf if self._random.random() < _CHANCE_OF_A_DETOUR else incumbent.value
        incumbent.offer(weights)
        is_in_a_hole = np.abs(self._region.clipped(weights) - weights) > EXACT
        if is_in_a_hole.sum() > _FEW_IN_HOLES:
            self._walk(weights, kicks)
        self._dive(weights, self._region, value, kicks)
        return incumbent.value

    def _fill(self, weights: Floats, kicks: int) -> None:
        """Choose only the weights that are free, once the others are rounded."""
        alike = self._region.holding_as(weights)
        if (alike.lower < alike.upper).any():
            self._dive(weights, alike, -np.inf, kicks)

    def _walk(self, weights: Floats, kicks: int) -> None:
        best, before = self.incumbent, self.incumbent.value
        self._state[1] += walk(best, weights, self._allowed(kicks), self._random, self.stop)
        if best.weights is not None and best.value > before:
            self._fill(best.weights, kicks)

    def _dive(self, weights: Floats, within: Region, value: float, kicks: int) -> None:
        """Again from the tails of each portfolio that is found to pass the value."""
        work = self._allowed(kicks)
        end, for_any = self._state[1] + 2 * work, _FOR_THE_FIRST * (self.incumbent.weights is None)
        while self._state[1] < end and not self.stop[0]:
            dives = Dives(self.incumbent, weights, within, self._state, self.stop)
            dives.search(work, _GAIN_FOR_A_PROOF * (within is self._region), value, for_any)
            if dives.best.weights is None:
                return
            value, weights = dives.best.value, dives.best.weights
