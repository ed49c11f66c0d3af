"""The search under steps, and under minimum sizes by asset.

Another search finds local optima without them. The tails and the holdings of each then stay as they
are, which leaves a MILP whose LP has few weights in holes. A short branch and bound rounds those.
"""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats
from solvers.tight.cvar_cuts import BROKEN, broken_cuts, work_of_cuts
from solvers.tight.incumbent import EXACT, Incumbent
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut
from solvers.tight.search.cutting import CuttingLP
from solvers.tight.search.local import Searcher
from solvers.tight.splits import Split

_NODES_FOR_A_KICK, _NODES_FOR_AN_ASSET, _WORK_OF_A_NODE = 40, 5, 4 * 10**5
_MOST_PASSES, _ANEW_EVERY, _DUST = 8, 200, 1e-5
_WORTH_A_NODE, _WORTH_A_CUT = 0.05, 1e-3  # of the gap; and in a CVaR's unit


class Rounding(Searcher):
    def __init__(self, incumbent: Incumbent, unrounded: Searcher) -> None:
        super().__init__(incumbent, unrounded.seed, unrounded.stop)
        self.unrounded = unrounded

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
        self._round(best, kicks=4)

    def _round_the_latest(self, level: float, kicks: int) -> float:
        weights = self.unrounded.incumbent.latest
        is_promising = weights is not None and level > self.incumbent.value
        return self._round(weights, kicks) if is_promising else -np.inf

    def _round(self, weights: Floats, kicks: int) -> float:
        """Again from the tails of each better portfolio."""
        incumbent = self.incumbent
        for _ in range(_MOST_PASSES * (not self.stop[0])):
            before = incumbent.value
            _Tree(self, weights).search(_NODES_FOR_A_KICK * (1 + kicks))
            if incumbent.weights is None or incumbent.value <= before:
                break
            weights = incumbent.weights
        return incumbent.value


class _Node(NamedTuple):
    priority: float  # minus the level of its parent
    number: int
    box: Floats
    split: Split | None
    side: int


class _Tree:
    """It dives to the nearer halves, and after each dive goes on from the best open node."""

    def __init__(self, search: Rounding, start: Floats) -> None:
        self._search, self._incumbent, self._state = search, search.incumbent, search._state
        self._lifted = lifted = search.incumbent.lifted
        tails, region, binding = lifted.tails, search.incumbent.form.constraints, search._binding
        slacks, self._is_kept = tails.slacks(start), np.ones(tails.count, dtype=bool)
        self._is_kept[tails.with_siblings(tails.worst(slacks))] = False
        near = np.sort(tails.worst(slacks, 1, 3 * binding))
        self._state[1] += 5 * 10**6 + 10 * tails.entries
        self._lp = lp = CuttingLP(
            lifted.part(near[self._is_kept[near]]), self._state, search.stop, 2 * binding + 8
        )
        if not lp.rows.columns[-1].any():
            lp.limit_level(1e6)
        self._root = np.array([region.lower, region.upper])
        if region.max_assets is not None:
            sizes = np.where(region.must_hold, np.inf, np.abs(start))
            self._root[:, np.argsort(-sizes, kind="stable")[region.max_assets :]] = 0.0
        self._next_cut = 0

    def search(self, nodes: int) -> None:
        numbers, open_nodes, incumbent = count(1), list[_Node](), self._incumbent
        node: _Node | None = _Node(-np.inf, 0, self._root, None, 0)
        for visited in range(nodes + _NODES_FOR_AN_ASSET * incumbent.form.assets):
            if node is None:
                is_spent = visited > nodes and incumbent.weights is not None
                if is_spent or not open_nodes or -open_nodes[0].priority <= self._cutoff:
                    return
                node = heapq.heappop(open_nodes)
            box, split, node = node.box, self._visit(node, not visited % _ANEW_EVERY), None
            for side in split.sides if split else ():
                child = _Node(-self._lp.level, next(numbers), split.half(box, side), split, side)
                if child.box[0, split.asset] > child.box[1, split.asset]:
                    continue
                if node is None:
                    node = child
                else:
                    heapq.heappush(open_nodes, child)

    @property
    def _cutoff(self) -> float:
        value, threshold = self._incumbent.value, self._incumbent.threshold
        return value + _WORTH_A_NODE * (threshold - value) if value > -np.inf else value

    def _visit(self, node: _Node, anew: bool) -> Split | None:
        """Solve its LP. Returns how to split it, unless it is done with."""
        lp, splitter, cutoff = self._lp, self._incumbent.splitter, self._cutoff
        self._state[1] += _WORK_OF_A_NODE
        lp.confine(node.box)
        verdict = lp.solve(anew, cutoff)
        if node.split and verdict is not Verdict.UNDECIDED:
            splitter.learn(node.split, node.side, -node.priority - lp.level)
        for _ in range(100):
            if verdict is not Verdict.SOLVED:
                break
            weights = self._lifted.weights(lp.mixture).clip(*node.box)
            split = splitter.at(weights)
            if split and node.split:
                if self._state[1] < self._next_cut or not lp.add(self._cuts(_WORTH_A_CUT)):
                    return split
            elif not (lp.add(self._cuts(BROKEN)) or lp.add(self._overlooked(weights))):
                self._incumbent.offer(weights)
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
            rows = np.flatnonzero((slacks < -EXACT / 2) & self._is_kept[span.part])
            worst = tails.lowest(slacks, rows, 1 + len(self._lp.cuts) // (8 * len(tails.blocks)))
            yield from (
                Cut(row, block.floor, block.on_level) for row in lifted.rows_of(block, worst)
            )
