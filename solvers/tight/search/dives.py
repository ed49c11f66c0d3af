"""Branch and bound on the weights alone, with the tails of one portfolio dropped."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.model.region import Region
from solvers.tight.cvar_cuts import BROKEN, broken_cuts, work_of_cuts
from solvers.tight.incumbent import EXACT, Best, Incumbent
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut
from solvers.tight.search.cutting import CuttingLP
from solvers.tight.search.local import MOST_BINDING
from solvers.tight.splits import Split

_WORK_OF_A_NODE, _ANEW_EVERY, _MOST_ROUNDS = 4 * 10**5, 200, 300
_DEAD_ENDS = 8  # after which a dive is left
_WORTH_A_CUT = 1e-3  # in a CVaR's unit


class _Node(NamedTuple):
    """One side of a split, or the root. The lowest is the most promising."""

    priority: float  # minus the level of its parent
    number: int
    box: Floats
    split: Split | None = None
    side: int = 0


class Dives:
    """It dives depth first through the nearer halves, and then goes on from the best open node.

    Args:
        within: Of this it heeds the bounds, and `max_assets`.

    Attributes:
        best: The value to pass, with the portfolio if it was found here.
    """

    def __init__(
        self, incumbent: Incumbent, start: Floats, within: Region, state: Indices, stop: Indices
    ) -> None:
        self._incumbent, self._lifted, self._state = incumbent, incumbent.lifted, state
        tails = self._lifted.tails
        slacks, self._is_kept = tails.slacks(start), np.ones(tails.count, dtype=bool)
        self._is_kept[tails.with_siblings(tails.worst(slacks))] = False
        binding = min(len(start), MOST_BINDING)
        near = np.sort(tails.worst(slacks, 1, 3 * binding))
        part = self._lifted.convex().part(near[self._is_kept[near]])
        self._lp, self._next_cut = CuttingLP(part, state, stop, room=2 * binding + 8), 0
        if not self._lp.rows.columns[-1].any():
            self._lp.limit_level(1e6)
        state[1] += 5 * 10**6 + 10 * tails.entries

        self._root = np.array([within.lower, within.upper])
        if within.max_assets is not None:
            self._root[:, within.surplus_holdings(start)] = 0.0

    def search(self, work: int, least_gain: float, value: float, for_any: int = 0) -> None:
        """For about this much work, or up to `for_any` while it has no value to pass.

        It leaves a node that cannot pass `value`, or its own best, by `least_gain` times the gap.
        """
        self._least_gain, self.best = least_gain, Best(value, None)
        diving, waiting = [_Node(-np.inf, 0, self._root)], list[_Node]()
        visited = dead_ends = 0
        began = self._state[1]
        while not self._lp.rows.stop[0]:
            if self._state[1] - began > (work if self.best.value > -np.inf else max(work, for_any)):
                break
            if not diving:
                if not waiting or -waiting[0].priority <= self._cutoff:
                    break
                diving, dead_ends = [heapq.heappop(waiting)], 0
            node, before = diving.pop(), self.best
            split, visited = self._visit(node, anew=not visited % _ANEW_EVERY), visited + 1
            for side, half in [*split.halves(node.box)][::-1] if split else ():
                diving.append(_Node(-self._lp.level, 2 * visited + side, half, split, side))
            dead_ends += split is None
            if dead_ends > _DEAD_ENDS or self.best is not before:
                while diving:
                    heapq.heappush(waiting, diving.pop())

    @property
    def _cutoff(self) -> float:
        value, best = self.best.value, self._incumbent
        return best.form.threshold(value, self._least_gain * best.gap) if value > -np.inf else value

    def _visit(self, node: _Node, anew: bool) -> Split | None:
        """Returns how to split it, unless it is done with. The root and leaves get all rows."""
        lp, splitter, cutoff = self._lp, self._incumbent.splitter, self._cutoff
        self._state[1] += _WORK_OF_A_NODE
        lp.confine(node.box)
        verdict = lp.solve(anew, cutoff)
        if node.split and verdict is not Verdict.UNDECIDED:
            splitter.learn(node.split, node.side, -node.priority - lp.level)
        for _ in range(_MOST_ROUNDS):
            if verdict is not Verdict.SOLVED:
                break
            weights = self._lifted.weights(lp.mixture).clip(*node.box)
            split = splitter.at(weights)
            if split and node.split:
                if self._state[1] < self._next_cut or not lp.add(self._cuts(_WORTH_A_CUT)):
                    return split
            elif not (lp.add(self._cuts(BROKEN)) or lp.add(self._overlooked(weights))):
                if not split and (value := self._incumbent.offer(weights)) > self.best.value:
                    self.best = Best(value, weights)
                return split
            verdict = lp.solve(False, cutoff)
        return None

    def _cuts(self, broken_by: float) -> Iterator[Cut]:
        """Those at inner nodes get no more work than the nodes themselves."""
        self._state[1] += (work := work_of_cuts(self._lifted))
        self._next_cut = self._state[1] + work
        return broken_cuts(self._lifted, self._lp.mixture, self._lp.level, broken_by)

    def _overlooked(self, weights: Floats) -> Iterator[Cut]:
        """The worst of the rows that are kept and broken."""
        lifted, tails = self._lifted, self._lifted.tails
        self._state[1] += 10**6 + 6 * tails.entries
        for block, span in tails:
            slacks = block.slacks(weights) - self._lp.level * block.on_level
            broken = np.flatnonzero((slacks < -EXACT / 2) & self._is_kept[span.part])
            worst = tails.lowest(slacks, broken, 1 + len(self._lp.cuts) // (8 * len(tails.blocks)))
            for row in lifted.rows_of(block, worst):
                yield Cut(row, block.floor, block.on_level)
