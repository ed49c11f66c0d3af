"""The LP of one box at a time, which cuts bring ever nearer to the hulls and the CVaRs."""

import math
from dataclasses import dataclass, field

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.cvar_cuts import BROKEN, cut_at, work_of_cuts
from solvers.tight.hulls.separation import HullPoint, Separator
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.search.cutting import CuttingLP
from solvers.tight.splits import ROOT, Path, Split, Splitter

_MOST_CUTS = 500
# Left in a proof: of the sizes of its terms, and for limits that a certificate's portfolio misses.
_ROUNDING, _WIDENING = 4e-11, 1e-9


@dataclass
class WarmStart:
    """Cuts that hold everywhere, and weights that they all let pass."""

    inner: Floats | None = None
    cuts: list[Cut] = field(default_factory=list)


class Relaxation:
    """`lifted` is loose. If the objective is a VaR, the LP's level is the slack of its cuts.

    Attributes:
        box: (2, n) The bounds on the weights at `path`.
        state: The work done is its second entry.
    """

    def __init__(
        self, lifted: Lifted, separators: list[Separator], seed: int, stop: Indices
    ) -> None:
        self._lifted, self._separators, self.state = lifted, separators, np.array([seed + 1, 0])
        room = min(20 + 4 * lifted.corners, _MOST_CUTS) * bool(separators)
        self.lp = CuttingLP(lifted.part(np.arange(0)), self.state, stop, room)
        self._random, self.path = np.random.default_rng(seed), ROOT
        self._is_of_a_var, region = lifted.conditions[0].is_var, lifted.form.constraints
        # Among many assets the LP's optimum is a poor guide, so cuts are made far from it.
        self._shortest_step = max(0.7 / math.sqrt(lifted.form.assets), 0.035)
        assert lifted.lifting is not None
        sizes = np.maximum(np.abs(region.lower), np.abs(region.upper))
        self._largest = sizes[lifted.lifting.assets] / lifted.reach  # of each move's weight

    def enter(self, path: Path, inner: Floats, more_cuts: list[Cut]) -> None:
        """Cuts from boxes that hold this one stay. `inner` are weights that meet the limits."""
        lifted, lp, depth = self._lifted, self.lp, self.path.shared_with(path)
        self.path, self.box = path, path.box(lifted.stated.constraints)
        lp.confine(self.box)
        for place, cut in enumerate(lp.cuts):
            if cut and (cut.origin is None or getattr(cut.origin, "depth", 0) > depth):
                lp.write(place, None)
        known = set(map(id, lp.cuts))
        lp.add(cut for cut in more_cuts if id(cut) not in known)
        if self._is_of_a_var:
            lp.limit_level(1.0)
        self._verdict, self._step = lp.solve(anew=True), self._shortest_step
        self._inner, self._inner_level = lifted.lift(np.clip(inner, *self.box)), -np.inf
        self._spreads: dict[int, Floats] = {}  # by measure

    @property
    def weights(self) -> Floats:
        return self._lifted.weights(self.lp.mixture)

    @property
    def is_short_of_the_level(self) -> bool:
        """Whether the objective is a VaR, and no point is known that passes its cuts."""
        return self._is_of_a_var and self._inner_level < 0

    def pass_on(self, start: WarmStart) -> None:
        """From the root."""
        start.inner = self._lifted.weights(self._inner)
        start.cuts = [cut for cut in self.lp.nearest_cuts() if cut.origin]

    def excess(self, level: float) -> float:
        """How far the LP's optimum is above what would refute this level."""
        if self._verdict is Verdict.INFEASIBLE:
            return -np.inf
        return self.lp.level - (0.0 if self._is_of_a_var else level)

    def tighten(self, level: float) -> bool:
        """One round of cuts. False if there is no more to gain.

        They are made between the optimum and the best point that is known to pass the limits,
        where they are deeper.
        """
        lp, outer = self.lp, self.lp.vertex.z.copy()
        if self._verdict is not Verdict.SOLVED:
            return False
        between = self._inner + self._step * (outer[:-1] - self._inner)
        cuts = self._cuts_at(self._lifted.weights(between), level)
        if broken := [cut for cut in cuts if _slack(cut, outer) < -BROKEN]:
            lp.add(broken)
            self._verdict = lp.solve(anew=False)
        was_at_the_optimum, at_zero = self._step == 1, np.append(between, 0.0)
        reached = min((_slack(cut, at_zero) for cut in cuts if cut.on_level), default=np.inf)
        passes = all(_slack(cut, at_zero) >= 0 for cut in broken if not cut.on_level)
        if passes and (reached >= self._inner_level or not broken):
            self._inner, self._inner_level = between, reached
            self._step = min(2 * self._step, 1.0)
        else:
            self._step = max(self._step / 2, self._shortest_step)
        return bool(broken) or not was_at_the_optimum

    def refuted_level(self, level: float) -> tuple[float, Floats]:
        """The lowest that the LP's multipliers refute in this box, and those multipliers, by row.

        It is worked out anew from them, so no error of the LP can make it wrong.
        """
        lp, rows, multipliers = self.lp, self.lp.rows, self.lp.multipliers()
        multipliers[~(multipliers > 1e-13 * multipliers.max())] = 0.0
        errors = np.zeros(len(multipliers))
        for row, cut in enumerate(lp.cuts, rows.layout.cuts.first):
            errors[row] = cut.error if cut else 0.0
            multipliers[row] *= bool(cut and cut.origin)
        used = np.flatnonzero(multipliers)
        own, matrix, floors = multipliers[used], rows.matrix[used], rows.floors[used]
        # The last corner is the lower bounds, from which the others move one weight each.
        bases, slopes, on_level = matrix[:, -2], matrix[:, :-2] - matrix[:, -2:-1], -matrix[:, -1]
        total = own @ slopes
        highest = np.maximum(total * rows.lower[:-1], total * rows.upper[:-1]).sum()
        sizes = np.abs(bases) + np.abs(floors) + np.abs(slopes) @ self._largest
        margins = errors[used] + _ROUNDING * sizes + _WIDENING * (1 - on_level)
        highest += own @ (bases - floors + margins)
        if self._is_of_a_var or not own @ on_level:
            return level if highest < 0 else np.inf, multipliers
        bound = highest / (own @ on_level)
        return float(bound + _ROUNDING * abs(bound)), multipliers

    def best_split(self, splitter: Splitter) -> Split | None:
        """Where a narrower box would make the cuts stronger, or else at a hole; None if neither."""
        (lower, upper), prices = self.box, dict.fromkeys(self._spreads, 1e-9)
        duals = self.lp.multipliers()[self.lp.rows.layout.cuts.part]
        for cut, dual in zip(self.lp.cuts, duals.tolist(), strict=True):
            if cut and isinstance(cut.origin, HullPoint) and cut.origin.measure in prices:
                prices[cut.origin.measure] += dual
        spreads = sum((prices[at] * own for at, own in self._spreads.items()), 0 * lower)
        region, weights = self._lifted.stated.constraints, self.weights.clip(lower, upper)
        split = None if region.is_convex else splitter.at(weights)
        if split and not spreads.any():
            return split
        parts = (weights - lower) / np.maximum(upper - lower, 1e-300)
        # At a corner of the box the shares are exact.
        scores = spreads * (np.minimum(parts, 1 - parts) + 0.01) * (upper - lower > 1e-9)
        if not scores[asset := int(scores.argmax())] > 0:
            return split
        point = lower[asset] + (upper - lower)[asset] * np.clip(parts[asset], 0.25, 0.75)
        (below,), (above,) = region.holes_at(point[None], np.array([asset]))
        return Split(asset, below, above, weights[asset])

    def _cuts_at(self, weights: Floats, level: float) -> list[Cut]:
        lifted, depth = self._lifted, len(self.path.assets)
        cuts = [cut_at(lifted, cvar, weights) for cvar in lifted.cvars]
        self.state[1] += work_of_cuts(lifted) + 2 * 10**6
        for separator in self._separators:
            cut, spreads, work = separator.at(weights, self.box, depth, level, self._random)
            self._spreads[separator.block.number] = spreads
            self.state[1] += work
            cuts.append(cut)
        return cuts


def _slack(cut: Cut, point: Floats) -> float:
    """At a mixture, which is followed by a level."""
    return float(cut.row @ point[:-1] - cut.floor - cut.on_level * point[-1])
