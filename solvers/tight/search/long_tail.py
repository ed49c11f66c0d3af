"""The search where the tail is long: a smoothed climb, and then swaps near the level alone."""

import math

import numpy as np

from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.parts import part_of
from solvers.tight.search.local import Search, Searcher
from solvers.tight.search.smoothing import Climb

_WIDTHS = (0.3, 0.1, 0.03, 0.01)  # as shares of the outcomes' spread
_SWAPPED = (20, 40, 80)  # how many of the tail's scenarios a search may take back
_TAIL_OF_A_SAMPLE, _MOST_BANDS, _SCATTERED = 1000, 6, 60
_ENOUGH_WORK = 5 * 10**9


class LongTailSearch(Searcher):
    """Swaps among all scenarios of such a tail would take minutes."""

    def __init__(self, incumbent: Incumbent, seed: int, stop: Indices) -> None:
        super().__init__(incumbent, seed, stop)
        problem, self._work = self._lifted.problem, 0
        self._climb = self._rough_climb = Climb(problem, stop)
        # The wide curves need no more than a sample of the scenarios.
        if (stride := self._lifted.tail_length // _TAIL_OF_A_SAMPLE) > 1:
            sample = np.sort(
                self._random.choice(problem.scenarios, problem.scenarios // stride, replace=False)
            )
            share = problem.risk.masses[sample].sum() / problem.risk.masses.sum()
            part = part_of(self._lifted, sample, share * problem.risk.tail_mass)
            self._rough_climb = Climb(part.problem, stop)

    @property
    def work(self) -> int:
        return self._work + sum(climb.work for climb in {self._climb, self._rough_climb})

    def explore(self, starts: int, kicks: int) -> None:
        """From equal weights, and from random ones unless the tail is so long that all agree."""
        assets = self._lifted.problem.assets
        self._descend(np.full(assets, 1 / assets), _WIDTHS, kicks)
        if self.incumbent.weights is not None:
            self.incumbent.local_optima.append(self.incumbent.weights)
        for _ in range(3 * (starts - 1) if self._rough_climb is self._climb else 0):
            if self.work < _ENOUGH_WORK:
                self.restart(kicks)

    def restart(self, kicks: int) -> float:
        """Mostly near the best portfolio, where the sample's noise makes many peaks."""
        best, is_rugged = self.incumbent.weights, self._rough_climb is self._climb
        if best is not None and is_rugged and self._random.random() < 0.85:
            return self.polish(self._best_nearby(self._lifted.lift(best)), min(kicks, 4))
        start = self._random.dirichlet(np.full(self._lifted.problem.assets, 0.5))
        if best is not None:
            start += (1 - self._random.random() ** 2) * (self._lifted.lift(best) - start)
        return self._descend(start, _WIDTHS[self._random.integers(1, 3) :], kicks)

    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        """All but the last scenarios of the tail stay dropped. Those far above it are left out."""
        problem, level = self._problem, -np.inf
        swapped, strayed = int(self._random.choice(_SWAPPED)), np.zeros(0, dtype=np.int64)
        for _ in range(_MOST_BANDS):
            worst = problem.worst(ranking, 3, 20 * problem.assets + 2 * swapped)
            masses = problem.risk.masses[worst]
            fitting = risk.count_within(ranking[worst], masses, problem.risk.tail_mass)
            settled = max(fitting - swapped, 0)
            band = np.union1d(worst[settled:], np.setdiff1d(strayed, worst[:settled]))
            part = part_of(self._lifted, band, problem.risk.tail_mass - masses[:settled].sum())
            found, seed = Incumbent(part), int(self._random.integers(2**31))
            search = Search(found, seed, self.stop, ranking[band])
            search.polish(ranking[band], kicks, positions)
            self._work += search.work + 5 * 10**6 + 20 * problem.returns.size
            if found.weights is None:
                break
            value, outcomes = self.incumbent.offer(found.weights), problem.outcomes(found.weights)
            if value < found.value - EXACT:  # it loses scenarios that were left out
                strayed = np.union1d(strayed, problem.worst(outcomes, 2))
            elif value <= level + 1e-5:
                break
            if value > level:
                ranking, positions, level = outcomes, self._lifted.positions(found.weights), value
            kicks //= 2
        return level

    def finish(self, best: Floats) -> None:
        """Boxes may end the proof before the search has seen many of the peaks."""
        super().finish(best)
        for _ in range(3 * (self._lifted.problem.assets - 2) ** 2):
            if self._rough_climb is not self._climb or self.work > _ENOUGH_WORK or self.stop[0]:
                return
            self.restart(kicks=4)

    def _best_nearby(self, best: Floats) -> Floats:
        """The outcomes of the best of some portfolios scattered about these lifted weights."""
        problem, lower = self._lifted.problem, self._lifted.problem.region.lower
        mixture = np.maximum(best - lower, 0) / max(1 - lower.sum(), 1e-100)
        noise = self._random.normal(size=(_SCATTERED, problem.assets)) * np.sqrt(mixture + 0.02)
        mixtures = mixture + 0.45 * math.sqrt(self._random.random() / problem.assets) * noise
        mixtures = np.maximum(mixtures, 1e-12)
        tried = lower + (1 - lower.sum()) * mixtures / mixtures.sum(axis=1, keepdims=True)
        worst = problem.returns[problem.worst(problem.returns @ best, 3, 1)]
        quantiles = np.partition(tried @ worst.T, len(worst) // 3, axis=1)[:, len(worst) // 3]
        self._work += 100 * _SCATTERED * len(worst)
        return np.asarray(problem.returns @ tried[quantiles.argmax()])

    def _descend(self, start: Floats, widths: tuple[float, ...], kicks: int) -> float:
        for share in widths:
            start = (self._rough_climb if share > 0.05 else self._climb).from_(start, share)
            self.incumbent.offer(self._lifted.weights(start))
        return self.polish(self._lifted.problem.returns @ start, kicks)
