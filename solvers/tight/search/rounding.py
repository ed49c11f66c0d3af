"""The search under steps, and under minimum sizes by asset.

Another search finds local optima without them. Their tails and holdings then stay as they are,
which leaves a MILP without a binary for any scenario. A short branch and bound goes through that.
"""

import numpy as np

from solvers.model.arrays import Floats
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.search.dives import Dives
from solvers.tight.search.local import Searcher

_NODES_FOR_A_KICK, _MOST_PASSES, _CHANCE_OF_A_DETOUR = 40, 8, 0.3
_MOST_NODES = 4000
_GAIN_FOR_A_PROOF, _GAIN_AT_THE_END = 0.5, 0.02  # of the gap


class Rounding(Searcher):
    def __init__(self, incumbent: Incumbent, unrounded: Searcher) -> None:
        super().__init__(incumbent, unrounded.seed, unrounded.stop)
        self.unrounded, self._nodes = unrounded, 0

    @property
    def work(self) -> int:
        return super().work + self.unrounded.work

    def explore(self, starts: int, kicks: int) -> None:
        """From what the other search has found."""
        relaxed, best = self.unrounded.incumbent, self.incumbent
        if best.form.initial is not None:
            best.offer(best.form.initial)
        for weights in [relaxed.weights, *relaxed.local_optima[: starts - 1], best.weights]:
            if weights is not None and best.threshold <= relaxed.value + EXACT:
                self._round(weights, kicks)

    def restart(self, kicks: int) -> float:
        return self._round_the_latest(self.unrounded.restart(kicks), kicks)

    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        return self._round_the_latest(self.unrounded.polish(ranking, kicks, positions), kicks)

    def polish_from(self, weights: Floats, kicks: int) -> float:
        return max(self._round(weights, kicks), super().polish_from(weights, kicks))

    def finish(self, best: Floats) -> None:
        self._nodes = 0
        self._round(best, 2, _GAIN_AT_THE_END)

    def _round_the_latest(self, level: float, kicks: int) -> float:
        weights = self.unrounded.incumbent.latest
        if weights is None or level <= self.incumbent.value:
            return -np.inf
        return self._round(weights, kicks)

    def _round(self, weights: Floats, kicks: int, gain: float = _GAIN_FOR_A_PROOF) -> float:
        """Again from the tails of each portfolio found.

        Now and then those may be worse than the incumbent, as their own tails may be better.
        """
        incumbent, nodes = self.incumbent, _NODES_FOR_A_KICK * (1 + kicks)
        value = -np.inf if self._random.random() < _CHANCE_OF_A_DETOUR else incumbent.value
        incumbent.offer(weights)
        for _ in range(_MOST_PASSES):
            if self.stop[0]:
                break
            dives = Dives(incumbent, weights, self._state, self.stop)
            if value < incumbent.value:
                dives.search(nodes // 2, gain, value)
            else:  # these trees grow as the solve goes on
                self._nodes += dives.search(nodes + min(self._nodes // 2, _MOST_NODES), gain, value)
            if dives.best.weights is None:
                break
            value, weights = dives.best.value, dives.best.weights
        return incumbent.value
