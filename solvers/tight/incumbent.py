"""The best portfolio so far, shared by all searches and proofs."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.lp.extremes import nearest
from solvers.lp.portfolio_lp import Undecided
from solvers.model.arrays import Floats, dense
from solvers.model.budget import Budget
from solvers.model.expression import TOLERANCE
from solvers.model.region import Region
from solvers.tight.cvar_cuts import cut_at
from solvers.tight.layout import Inequalities
from solvers.tight.lifted import Lifted
from solvers.tight.splits import Splitter
from solvers.tight.tails import Condition

EXACT = 1e-8
_ROUNDING, _HARMLESS_SHARE, _LONGEST_STEP, _NEARLY_BINDING = 4e-15, 1e-10, 1e8, 1e-3


class Best(NamedTuple):
    value: float  # of the objective, as a gain
    weights: Floats | None


class Incumbent:
    """Any thread may offer it a portfolio.

    Args:
        record: Is told of each better one, as a budget's.
        is_rounded: Whether it is of the problem as stated, or else of the lifted one.

    Attributes:
        latest: The last weights offered that met the limits on risks.
    """

    def __init__(
        self,
        lifted: Lifted,
        gap: float = 0.0,
        record: Callable[..., None] | None = None,
        is_rounded: bool = False,
    ) -> None:
        self.lifted, self.gap, self._record = lifted, gap, record
        self.form = lifted.stated if is_rounded else lifted.form
        self.best = Best(-np.inf, None)
        self.latest: Floats | None = None
        self.local_optima: list[Floats] = []
        self._aims = [own for own in lifted.conditions if own.on_level]
        self._risks = [own for own in lifted.conditions if own.expression.risk and not own.on_level]
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        return self.best.value

    @property
    def weights(self) -> Floats | None:
        return self.best.weights

    @property
    def reference(self) -> Floats:
        """Its weights, or else some within the bounds."""
        return self.lifted.weights(self.lifted.centre) if self.weights is None else self.weights

    @property
    def threshold(self) -> float:
        """The level to refute: the best value, raised by the gap."""
        return -np.inf if self.weights is None else self.form.threshold(self.value, self.gap)

    @cached_property
    def relaxed(self) -> "Incumbent":
        """That without rounding, if this has any; or else that without limits on holdings."""
        is_rounded = self.form.constraints.needs_rounding
        return Incumbent(self.lifted if is_rounded else self.lifted.convex(), self.gap)

    @cached_property
    def splitter(self) -> Splitter:
        """The searches teach it, and the proofs use it too."""
        return Splitter(self.form)

    @property
    def continuous(self) -> "Incumbent":
        """That without either, which may be this one."""
        return self if self.form.constraints.is_convex else self.relaxed.continuous

    def offer(self, weights: Floats) -> float:
        """Keep these weights if they are admissible and better. Returns their value."""
        weights = self.form.constraints.clipped(weights)
        value, misses = self._judged(weights)
        if any(miss > EXACT for miss in misses):
            return -np.inf
        self.latest = weights
        if value > self.value and self.form.violation(weights) <= EXACT:
            best = Best(value, weights)
            if (refined := self._refined(weights)) is not None:
                exact_value, misses = self._judged(weights := refined)
                best = Best(exact_value, refined)
            allowed = zip(self._risks, misses, strict=True)
            if all(miss <= 0 or miss <= _allowed_miss(own, weights) for own, miss in allowed):
                self.adopt(best)
        return value

    def offer_scaled_down(self, weights: Floats) -> None:
        """Towards holding nothing, if that is safe, until they meet the limits on risks."""
        nothing = self.form.constraints.clipped(0 * weights)
        rooms, misses = -np.array(self._judged(nothing)[1]), np.array(self._judged(weights)[1])
        if len(rooms) and rooms.min() > 0:
            share = np.min(rooms / (rooms + np.maximum(misses, 0)))
            self.offer(nothing + share * (weights - nothing))

    def adopt(self, best: Best) -> None:
        """Not judged again: trees rely on this value, and another CPU may round otherwise."""
        with self._lock:
            if best.value > self.value:
                self.best = best
                if self._record:
                    self._record(self.objective(best.value), weights=best.weights)

    def objective(self, level: float) -> float:
        """A maximised value as the user knows it, such as a VaR."""
        return self.form.objective.sign * level

    def _judged(self, weights: Floats) -> tuple[float, list[float]]:
        """Their value, and by how much they miss each limit on a risk."""
        value = min(own.margin(weights) for own in self._aims)
        return value, [-own.margin(weights) for own in self._risks]

    @cached_property
    def _harmless_miss(self) -> float:
        """A small share of how far the portfolios differ, in a usual scenario and in a mean.

        The corners may differ less than the assets, or by a whole offset, which says nothing.
        """
        lifted, samples = self.lifted, []
        for own in lifted.conditions:
            if risk := own.expression.risk:
                rows = slice(None, None, 1 + risk.table.shape[0] // 100)
                samples += [dense(risk.table[rows]), lifted.rows_of(own, rows)]
            elif own.expression.means is not None:
                samples += [own.expression.means[None], lifted.linear(own)[None]]
        spreads = (float(np.median(np.ptp(sample, axis=1))) for sample in samples)
        return max(_HARMLESS_SHARE * min([1.0, *filter(None, spreads)]), _ROUNDING)

    def _refined(self, weights: Floats) -> Floats | None:
        """Moved onto the rows that they miss; None if that is needless, or cannot be done.

        A certificate's proof must hold for rows that are widened to take in its portfolio. Beside
        a large offset or huge scenarios, what the search's LPs tolerate is too wide for that.
        """
        region, mixture = self.lifted.region, self.lifted.lift(weights)
        rows, floors, on_level = self._rows_near(weights)
        slacks, shortfall = rows @ mixture - floors, 1 - mixture.sum()
        is_kept = (slacks >= -2 * EXACT) & ~on_level  # the others are dropped, or about holdings
        if (miss := -slacks[is_kept].min(initial=-abs(shortfall))) <= self._harmless_miss:
            return None
        # In units of the miss, an LP's own tolerance is of no account.
        caps = np.array([region.lower, region.upper])
        if self.form.constraints.needs_rounding:
            alike = self.form.constraints.holding_as(weights)
            caps = self.lifted.caps_in(np.array([alike.lower, alike.upper]))
        lower, upper, floors = (
            np.clip(room / miss, -_LONGEST_STEP, _LONGEST_STEP)
            for room in (*(caps - mixture), -slacks[is_kept])
        )
        steps = Region(lower, upper, rows[is_kept], floors, (shortfall / miss,) * 2)
        try:
            step = nearest(steps, 0 * lower, Budget())
        except Undecided:
            return None
        if step is None:
            return None
        moved = self.form.constraints.clipped(self.lifted.weights(mixture + miss * step))
        return moved if self.form.violation(moved) <= EXACT else None

    def _rows_near(self, weights: Floats) -> Inequalities:
        """The constraints, and those rows of the limits on risks that nearly bind."""
        lifted, parts = self.lifted, [self.lifted.constraints]
        for own in self._risks:
            if own.is_var:
                distances = np.abs(own.slacks(weights))
                near = np.flatnonzero(distances < _NEARLY_BINDING)
                rows = lifted.rows_of(own, near[np.argsort(distances[near])[: 2 * lifted.corners]])
            else:
                rows = cut_at(lifted, own, weights).row[None]
            parts.append(Inequalities.of(rows, own.floor))
        parts += [Inequalities.of(own.row[None], *own[1:3]) for own in lifted.recent_cuts]
        return Inequalities.joined(parts) if self._risks else parts[0]


def _allowed_miss(limit: Condition, weights: Floats) -> float:
    """Half of what the checker allows, at most.

    That goes by the row at the quantile, which may be tiny beside the problem's unit.
    """
    risk, by_row = limit.risk, limit.risk.row_outcomes(weights)
    row = risk.worst_rows(by_row, risk.worst(risk.by_scenario(by_row), 1, 1)[-1:])
    size = np.abs(dense(risk.table[row])[0]) @ np.abs(weights)
    return min(float(TOLERANCE * abs(limit.floor) + EXACT * size) / 2, EXACT)
