"""One worker's part in a tree of hulls: depth first, the lower part first."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.hulls.certificate import Tape
from solvers.tight.hulls.relaxation import Relaxation, WarmStart
from solvers.tight.hulls.separation import HullPoint, Separator
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.schedule.messages import Assignment, Explored
from solvers.tight.search.local import Searcher
from solvers.tight.splits import OVER, ROOT, UNDER, Path

# A node is split once, at its pace, it would not close within so many rounds for each asset.
_ROUNDS_AHEAD, _FEWEST_ROUNDS = 0.5, 4


class HullSubtree(NamedTuple):
    """Any worker can start from this alone."""

    assets: Indices
    points: Floats
    sides: Indices
    work: Floats  # one number: if it is finite, the box is not split, and gets about that much


class HullProver:
    """It shares its search's incumbent, seed and flag to stop.

    Args:
        start: The best so far at the root, which the provers of one process share.
    """

    def __init__(
        self, lifted: Lifted, separators: list[Separator], start: WarmStart, search: Searcher
    ) -> None:
        self._lifted, self._start, self._search = lifted, start, search
        self._relaxation = Relaxation(lifted, separators, search.seed, search.stop)
        self._region, self._open = lifted.stated.constraints, list[Path]()
        self._at_hand: Path | None = None

    def take_lead(self) -> None:
        """The LPs' optima lie too far beyond the limits."""

    def explore(self, assignment: Assignment, work: int) -> Explored:
        state, search, self._level = self._relaxation.state, self._search, assignment.level
        if assignment.subtree:
            *path, (allowed,) = assignment.subtree
            self._open, self._closing_time = [Path(*path)], state[1] + allowed
        else:
            del self._open[: -assignment.retained]
        before, self._tape, nodes = int(state[1]), Tape(self._lifted), len(self._open)
        is_decided = True
        while self._open and is_decided and state[1] < before + work and not search.stop[0]:
            is_decided = self._take_a_step()
            if search.incumbent.threshold > self._level:
                break
        allowed = np.array([self._closing_time - state[1]])
        return Explored(
            open_nodes=[HullSubtree(*path, allowed) for path in self._open],
            piece=self._tape.piece() if assignment.recording else None,
            work=int(state[1]) - before,
            counts=Counter(nodes=self._tape.leaves + len(self._open) - nodes),
            undecided=not is_decided and not search.stop[0],
            least_level=self._level,
        )

    def _take_a_step(self) -> bool:
        """One round at the deepest open node, which may close or split it. False if it is stuck."""
        relaxation, path = self._relaxation, self._open[-1]
        if path is not self._at_hand:
            if np.greater(*path.box(self._region)).any():
                self._tape.add_leaf(relaxation.lp, np.zeros(0))
                self._open.pop()
                return True
            inner, cuts = self._search.incumbent.reference, []
            if path.is_root and self._start.inner is not None:
                inner, cuts = self._start.inner, list(filter(self._holds, self._start.cuts))
            relaxation.enter(path, inner, cuts)
            self._at_hand, self._rounds, self._pace = path, 0, 0.0
        before = relaxation.excess(self._level)
        if before < 0 and self._close(at_its_own_bound=False):
            return True
        goes_on = relaxation.tighten(self._level)
        excess, self._rounds = relaxation.excess(self._level), self._rounds + 1
        self._pace += (before - excess - self._pace) / min(self._rounds, 4 + self._rounds / 8)
        ahead = _FEWEST_ROUNDS + _ROUNDS_AHEAD * self._lifted.form.assets
        is_worthwhile = self._rounds < _FEWEST_ROUNDS or self._pace * ahead > excess
        # The first cuts of a VaR that is the objective leave the LP's optimum where it is.
        is_worthwhile |= relaxation.is_short_of_the_level and self._rounds < 2 * ahead
        if math.isfinite(self._closing_time):
            if not self._lifted.conditions[0].is_var:
                is_worthwhile = relaxation.state[1] < self._closing_time
            return (goes_on and is_worthwhile) or self._close(at_its_own_bound=True)
        splits_can_pay = self._lifted.tails.blocks or not self._region.is_convex
        if goes_on and (is_worthwhile or not splits_can_pay):
            return True
        return self._split(may_tighten=goes_on)

    def _close(self, at_its_own_bound: bool) -> bool:
        refuted, multipliers = self._relaxation.refuted_level(self._level)
        if not (refuted <= self._level or (at_its_own_bound and math.isfinite(refuted))):
            return False
        self._level = max(self._level, refuted)
        self._tape.add_leaf(self._relaxation.lp, multipliers)
        self._leave()
        return True

    def _split(self, may_tighten: bool) -> bool:
        """Unless the LP's optimum is a better portfolio."""
        search, weights = self._search, self._relaxation.weights
        is_in_a_hole = search.incumbent.splitter.at(weights) is not None
        if search.incumbent.offer(weights) >= self._level and not is_in_a_hole:
            search.polish_from(weights, kicks=2)
        if search.incumbent.threshold > self._level:
            return True
        if (split := self._relaxation.best_split(search.incumbent.splitter)) is None:
            return may_tighten
        self._tape.add_split(split.asset, split.point)
        path = self._leave()
        self._open += [path.then(split, side) for side in (OVER, UNDER)]
        return True

    def _leave(self) -> Path:
        path = self._open.pop()
        if path.is_root and (math.isfinite(self._closing_time) or not self._start.cuts):
            self._relaxation.pass_on(self._start)
        return path

    def _holds(self, cut: Cut) -> bool:
        """One of the objective's holds only from its own level up."""
        origin = cut.origin
        return not (cut.on_level and isinstance(origin, HullPoint) and origin.floor > self._level)


def root(work: float) -> HullSubtree:
    return HullSubtree(*ROOT, np.array([work]))
