"""The search where a tail is long: a smoothed climb, and then swaps near the quantiles alone."""

import math

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.search.climb import STAGES, climb
from solvers.tight.search.local import Search, Searcher

_SWAPPED = (20, 40, 80)  # how many of a tail's scenarios a search may take back
_TAIL_OF_A_SAMPLE, _MOST_BANDS, _SCATTERED = 1000, 6, 60
_ENOUGH_WORK = 5 * 10**9


class LongTailSearch(Searcher):
    """Swaps among all scenarios of such a tail would take minutes."""

    def __init__(self, incumbent: Incumbent, seed: int, stop: Indices) -> None:
        super().__init__(incumbent, seed, stop)
        # The first stages of a climb need no more than a sample of the scenarios.
        stride = min(self._lifted.tail_lengths) // _TAIL_OF_A_SAMPLE
        self._is_rugged, self._was_cut_short = stride <= 1, False
        self._sample = self._lifted if self._is_rugged else self._sampled(stride)

    def explore(self, starts: int, kicks: int) -> None:
        """From the centre, and from random weights unless the tails are so long that all agree."""
        self._descend(self._lifted.centre, 0, kicks)
        if self.incumbent.weights is not None:
            self.incumbent.local_optima.append(self.incumbent.weights)
        for _ in range(3 * (starts - 1) * self._is_rugged):
            if self.work < _ENOUGH_WORK and not self.stop[0]:
                self.restart(kicks)

    def restart(self, kicks: int) -> float:
        """Mostly near the best portfolio, where the sample's noise makes many peaks."""
        lifted, best = self._lifted, self.incumbent.weights
        if best is not None and self._was_cut_short:
            return self.polish_from(best, kicks)
        if best is not None and self._is_rugged and self._random.random() < 0.85:
            return self.polish(self._best_nearby(best), min(kicks, 4))
        start = self._within_bounds(self._random.dirichlet(np.full(lifted.corners, 0.5)))
        if best is not None:
            start += (1 - self._random.random() ** 2) * (lifted.lift(best) - start)
        return self._descend(start, int(self._random.integers(2)), kicks)

    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        """All but the last scenarios of each tail stay dropped. Those far above are left out."""
        # Among thousands of assets a descent takes long. It gets longer as the solve does.
        tails, level, end = self._tails, -np.inf, self.work + max(_ENOUGH_WORK, self.work // 2)
        swapped, strayed = int(self._random.choice(_SWAPPED)), np.arange(0)
        for _ in range(_MOST_BANDS):
            band, tail_masses = self._band(ranking, swapped, strayed)
            found = Incumbent(self._lifted.part(band, tail_masses))
            search = Search(
                found, int(self._random.integers(2**31)), self.stop, ranking[band], end - self.work
            )
            search.polish(ranking[band], kicks, positions)
            self._state[1] += search.work + 5 * 10**6 + 20 * tails.entries
            if found.weights is None:
                break
            value, slacks = self.incumbent.offer(found.weights), tails.slacks(found.weights)
            if value < found.value - EXACT:  # it loses scenarios that were left out
                strayed = np.append(strayed, tails.worst(slacks, 2))
            elif value <= level + 1e-5 * max(abs(value), 1) or self.work > end:
                level = max(level, value)
                break
            if value > level:
                ranking, positions, level = slacks, self._lifted.positions(found.weights), value
            kicks //= 2
        self._was_cut_short = self.work > end
        return level

    def finish(self, best: Floats) -> None:
        """Boxes may end the proof before the search has seen many of the peaks."""
        if self.work < _ENOUGH_WORK or not self._is_rugged:
            super().finish(best)
        for _ in range(3 * (self._lifted.corners - 2) ** 2):
            if not self._is_rugged or self.work > _ENOUGH_WORK or self.stop[0]:
                return
            self.restart(kicks=4)

    def _band(self, ranking: Floats, swapped: int, strayed: Indices) -> tuple[Indices, Floats]:
        """The rows that swaps may drop or keep, and the mass of each tail that is left for them."""
        tails, settled = self._tails, []
        near = tails.worst_by_block(ranking, 3, 20 * self._binding + 2 * swapped)
        for rows, tail_mass in zip(near, tails.tail_masses, strict=True):
            fitting = np.searchsorted(np.cumsum(tails.masses[rows]), tail_mass, "right")
            settled.append(rows[: max(fitting - swapped, 0)])
        is_in = np.zeros(tails.count, dtype=bool)
        is_in[tails.with_siblings(np.concatenate([strayed, *near]))] = True
        is_in[tails.with_siblings(np.concatenate(settled))] = False
        left = tails.tail_masses - [tails.masses[rows].sum() for rows in settled]
        return np.flatnonzero(is_in), left

    def _best_nearby(self, best: Floats) -> Floats:
        """The slacks of the safest of some portfolios that are scattered about these weights."""
        lifted, tails, region = self._lifted, self._tails, self._lifted.region
        mixture = np.maximum(lifted.lift(best) - region.lower, 0) / max(lifted.spare, 1e-100)
        noise = self._random.normal(size=(_SCATTERED, lifted.corners)) * np.sqrt(mixture + 0.02)
        noise *= np.minimum(0.45 / math.sqrt(lifted.corners), region.upper - region.lower)
        mixtures = self._within_bounds(mixture + math.sqrt(self._random.random()) * noise)
        tried = np.array([lifted.weights(own) for own in mixtures])
        margins = np.full(_SCATTERED, np.inf)
        for block, _, rows in tails.split(tails.worst(tails.slacks(best), 3, 1)):
            table = block.risk.table[rows]
            slacks = table @ tried.T - (block.risk.offsets[rows] + block.floor)[:, None]
            margins = np.minimum(margins, np.partition(slacks.T, len(rows) // 3)[:, len(rows) // 3])
            self._state[1] += _SCATTERED * (100 * len(rows) + 2 * table.size)
        return tails.slacks(tried[margins.argmax()])

    def _within_bounds(self, shares: Floats) -> Floats:
        """Mixtures that give out the spare weight about so."""
        shares, region = np.maximum(shares, 1e-12), self._lifted.region
        spent = self._lifted.spare * shares / shares.sum(axis=-1, keepdims=True)
        return np.asarray(np.minimum(region.lower + spent, region.upper))

    def _sampled(self, stride: int) -> Lifted:
        rows, tail_masses = [], []
        for block, span in self._tails:
            risk = block.risk
            sample = self._random.choice(risk.scenarios, risk.scenarios // stride, replace=False)
            sample.sort()
            rows.append(
                span.first + (sample if risk.first_rows is None else risk.first_rows[sample])
            )
            tail_masses.append(risk.tail_mass * risk.masses[sample].sum() / risk.masses.sum())
        sampled = self._tails.with_siblings(np.concatenate(rows))
        return self._lifted.part(sampled, np.array(tail_masses))

    def _descend(self, start: Floats, first_stage: int, kicks: int) -> float:
        for stage in range(first_stage, STAGES):
            lifted = self._sample if stage < STAGES / 2 else self._lifted
            start = climb(lifted, start, stage, self._state, self.stop)
            self.incumbent.offer(self._lifted.weights(start))
        if self.incumbent.weights is None:  # the swaps may take longer than there is
            self.incumbent.offer_scaled_down(self._lifted.weights(start))
        return self.polish(self._ranking(start), kicks)
