"""An LP that takes on cuts, and goes on from its last vertex."""

from collections.abc import Iterable

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.cvar_cuts import broken_cuts, first_cuts, work_of_cuts
from solvers.tight.kernels.jit import entry
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.search.rows import EXAMPLE, Rows, build_rows
from solvers.tight.search.simplex import NONE, Vertex, follow_bounds, new_vertex, solve, start
from solvers.tight.search.swaps import SwapSpace, improve

_MOST_ROUNDS, _ROUGHLY = 3000, 0.3


@entry(EXAMPLE, new_vertex(EXAMPLE), 0, 0.0)
def _solve(rows: Rows, vertex: Vertex, first: int, cutoff: float) -> Verdict:
    """Solve into `vertex`: from scratch and from this row, unless that is NONE."""
    if first == NONE:
        follow_bounds(rows, vertex)
    else:
        start(rows, vertex, first)
    return solve(rows, vertex, cutoff)


class CuttingLP:
    """All rows of `lifted`, and cuts. It starts with some for each CVaR, and with holdings free.

    Attributes:
        cuts: In the order of their rows; None where there is room.
    """

    def __init__(self, lifted: Lifted, seed: Indices, stop: Indices, room: int = 0) -> None:
        """`room` is for cuts beside those of the CVaRs."""
        room += min(32 + 4 * lifted.corners, 256) * min(len(lifted.cvars), 2)
        self.lifted, self.rows = lifted, build_rows(lifted, seed, stop, room)
        self.vertex, self.cuts = new_vertex(self.rows), list[Cut | None]([None] * room)
        self.vertex.priority[:], self._has_a_basis = 1.0, False
        self.vertex.priority[self.rows.layout.holdings.part] = 0.0
        self.add(first_cuts(lifted)[:room])

    @property
    def mixture(self) -> Floats:
        return self.vertex.z[:-1].copy()

    @property
    def level(self) -> float:
        return float(self.vertex.z[-1])

    def add(self, cuts: Iterable[Cut]) -> list[int]:
        """Without room, each replaces the one that is furthest from binding. Returns the places."""
        span, places = self.rows.layout.cuts, []
        for cut in cuts:
            free = (at for at, own in enumerate(self.cuts) if own is None)
            if (place := next(free, None)) is None:
                place = int(self.vertex.slack[span.part].argmax())
            self.write(place, cut)
            places.append(place)
        return places

    def write(self, place: int, cut: Cut | None) -> None:
        rows, row, self.cuts[place] = self.rows, self.rows.layout.cuts.first + place, cut
        self._has_a_basis &= bool(self.vertex.slack[row] > 1e-7)  # or the old row may be in it
        line = (
            np.zeros(len(rows.columns)) if cut is None else np.append(cut.row, -1.0 * cut.on_level)
        )
        rows.matrix[row] = rows.columns[:, row] = line
        rows.floors[row] = -1.0 if cut is None else cut.floor
        self.vertex.slack[row] = line @ self.vertex.z - rows.floors[row]

    def confine(self, box: Floats) -> None:
        """To the weights in this (2, n) box."""
        self.rows.lower[:], self.rows.upper[:] = self.lifted.caps_in(box)

    def limit_level(self, highest: float) -> None:
        """For an LP in which no other row does."""
        self.add([Cut(np.zeros(self.lifted.corners), -highest, True)])

    def _first_row(self, ranking: Floats | None = None) -> int:
        """One that is on and limits the level: if it is a scenario's, the lowest in the ranking."""
        rows = np.flatnonzero(self.rows.columns[-1] * self.vertex.priority)
        scenarios = rows[rows < self.rows.layout.scenarios.end]
        if ranking is None or not len(scenarios):
            return int(rows[0])
        return int(scenarios[ranking[scenarios].argmin()])

    def improve(self, space: SwapSpace, ranking: Floats, kicks: int, swaps: int) -> bool:
        """By swaps, from the rows that are switched on. False if those leave no portfolio."""
        space.current.priority[:], self._has_a_basis = self.vertex.priority, True
        return improve(self.rows, space, self._first_row(ranking), kicks, swaps)

    def solve(self, anew: bool, cutoff: float = -np.inf) -> Verdict:
        first = NONE if self._has_a_basis and not anew else self._first_row()
        self._has_a_basis = True
        verdict = _solve(self.rows, self.vertex, first, cutoff)
        is_worn = verdict is Verdict.UNDECIDED and first == NONE
        return self.solve(True, cutoff) if is_worn else verdict

    def meet_cvars(self, cutoff: float = -np.inf) -> Verdict:
        """From an optimum, add cuts until the CVaRs need no more."""
        verdict = Verdict.SOLVED
        for _ in range(_MOST_ROUNDS):
            self.rows.seed[1] += work_of_cuts(self.lifted)
            level = self.level - _ROUGHLY * abs(self.level) * self.lifted.is_rough
            if not self.add(broken_cuts(self.lifted, self.mixture, level)):
                break
            if (verdict := self.solve(False, cutoff)) is not Verdict.SOLVED:
                break
        return verdict

    def nearest_cuts(self) -> list[Cut]:
        """The half that come nearest to binding."""
        order = np.argsort(self.vertex.slack[self.rows.layout.cuts.part], kind="stable")
        cuts = [cut for place in order if (cut := self.cuts[place]) is not None]
        return cuts[: len(self.cuts) // 2]

    def multipliers(self) -> Floats:
        """By row: the duals of the last solve, or its Farkas certificate."""
        vertex, multipliers = self.vertex, np.zeros(len(self.rows.floors))
        binding = (vertex.side == 0) & (vertex.holder != NONE)
        multipliers[vertex.holder[binding]] = np.maximum(vertex.multipliers[binding], 0)
        if vertex.blocker[0] != NONE:
            multipliers[vertex.blocker[0]] += 1.0
        return multipliers
