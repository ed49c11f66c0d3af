"""The search under steps and minimum sizes by asset.

Another search finds local optima without them. The tails and holdings of each then stay as they
are, which leaves a MILP with a few fractional weights. A short branch and bound rounds those.
"""

from collections.abc import Iterator

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.cvar_cuts import broken_cuts
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut
from solvers.tight.search.cutting import CuttingLP
from solvers.tight.search.local import Searcher
from solvers.tight.splits import worst_fraction

_NODES_FOR_A_KICK, _WORK_OF_A_NODE, _ANEW_EVERY = 20, 7 * 10**5, 200
_MOST_PASSES, _DUST = 8, 1e-5


class Rounding(Searcher):
    def __init__(self, incumbent: Incumbent, unrounded: Searcher) -> None:
        super().__init__(incumbent, unrounded.seed, unrounded.stop)
        self.unrounded, self._region = unrounded, incumbent.form.constraints
        self._noise = 0.0

    @property
    def work(self) -> int:
        return super().work + self.unrounded.work

    def explore(self, starts: int, kicks: int) -> None:
        """From what the other search has found."""
        relaxed, best = self.unrounded.incumbent, self.incumbent
        if best.form.initial is not None:
            best.offer(best.form.initial)
        for weights in [relaxed.weights, *relaxed.local_optima[: starts - 1], best.weights]:
            if weights is not None and best.threshold < relaxed.value + EXACT:
                self.polish_from(weights, kicks)

    def restart(self, kicks: int) -> float:
        self.unrounded.restart(kicks)
        return self._from_the_latest(kicks)

    def polish(self, ranking: Floats, kicks: int, positions: Floats | None = None) -> float:
        self.unrounded.polish(ranking, kicks, positions)
        return self._from_the_latest(kicks)

    def polish_from(self, weights: Floats, kicks: int) -> float:
        """Again from the tails of each portfolio found, while that pays."""
        level = -np.inf
        for _ in range(_MOST_PASSES):
            if (found := self._rounded(weights, level, kicks)) is None:
                break
            level, weights = found
        return level

    def _from_the_latest(self, kicks: int) -> float:
        weights = self.unrounded.incumbent.latest
        return -np.inf if weights is None else self.polish_from(weights, kicks)

    def _rounded(self, start: Floats, level: float, kicks: int) -> tuple[float, Floats] | None:
        """The best portfolio above this level that a depth-first search finds, with its value."""
        if self.stop[0]:
            return None
        lp, is_kept = self._lp_at(start)
        region, best = self._region, None
        sizes = self._lifted.sizes * self._random.lognormal(0, self._noise, len(start))
        boxes, self._noise = [np.array([region.lower, region.upper])], 1.0
        for node in range(10 * len(start) + _NODES_FOR_A_KICK * (1 + kicks)):
            is_spent = node > _NODES_FOR_A_KICK * (1 + kicks) and level > -np.inf
            if not boxes or self.stop[0] or is_spent:
                break
            self._state[1] += _WORK_OF_A_NODE
            lp.confine(box := boxes.pop())
            cutoff = level + 1e-7 * max(abs(level), 1)
            cutoff = cutoff if level > -np.inf else level
            while lp.solve(not node % _ANEW_EVERY, cutoff) is Verdict.SOLVED:
                weights = self._lifted.weights(lp.mixture).clip(*box)
                if node and (split := worst_fraction(region, weights, sizes)):
                    boxes += split.parts(box)
                elif lp.add(self._broken(lp, weights, is_kept)):
                    continue
                elif not node:
                    boxes.append(box)
                elif (value := self.incumbent.offer(weights)) > level:
                    level, best = value, weights
                break
        return None if best is None else (level, best)

    def _lp_at(self, weights: Floats) -> tuple[CuttingLP, Indices]:
        """With their tails dropped and their holdings; and by row, whether it is yet to come in."""
        lifted, tails = self._lifted, self._tails
        slacks, is_kept = tails.slacks(weights), np.ones(tails.count, dtype=bool)
        is_kept[tails.with_siblings(tails.worst(slacks))] = False
        near = np.sort(tails.worst(slacks, 1, 3 * self._binding))
        self._state[1] += 5 * 10**6 + 10 * tails.entries
        lp = CuttingLP(
            lifted.part(near[is_kept[near]]), self._state, self.stop, 4 * self._binding + 8
        )
        layout, is_held = lp.rows.layout, lifted.positions(weights) > _DUST
        lp.vertex.priority[layout.not_held.part] = ~is_held
        lp.vertex.priority[layout.min_size.part] = is_held[: layout.min_size.size]
        if not lp.rows.columns[-1].any():
            lp.limit_level(1e6)
        return lp, is_kept

    def _broken(self, lp: CuttingLP, weights: Floats, is_kept: Indices) -> Iterator[Cut]:
        """The cuts of the CVaRs, or else the worst rows that the LP has left out."""
        lifted, tails = self._lifted, self._tails
        self._state[1] += sum(2 * 10**6 + 10 * own.risk.table.size for own in lifted.cvars)
        if cuts := [*broken_cuts(lifted, lp.mixture, lp.level)]:
            yield from cuts
            return
        self._state[1] += 10**6 + 6 * tails.entries
        for block, span in tails:
            slacks = block.slacks(weights) - lp.level * block.on_level
            rows = np.flatnonzero((slacks < -EXACT / 2) & is_kept[span.part])
            for row in lifted.rows_of(block, tails.lowest(slacks, rows, self._binding // 4 + 1)):
                yield Cut(row, block.floor, block.on_level)
