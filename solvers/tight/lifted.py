"""A standard form as linear rows over mixtures of corners, which is how the engine sees it.

A table's rows are restated only when they are asked for, so a sparse one stays sparse.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from solvers.model.arrays import Floats, Indices, dense, is_sparse
from solvers.model.problem import Problem
from solvers.model.standard_form import StandardForm
from solvers.tight.layout import Drops, Inequalities, RowLayout
from solvers.tight.lifting import Lifting, needs_lifting
from solvers.tight.tails import Condition, Tails

_CELLS_AT_ONCE = 2**15  # the working copies then stay in the cache


class Cut(NamedTuple):
    """One row that is found on the way. A proof lowers its floor by `error`.

    Attributes:
        origin: What a certificate needs to make it again.
    """

    row: Floats
    floor: float
    on_level: bool
    error: float = 0.0
    origin: Any = None


class Lifted:
    """A normalised problem, or a part of one.

    Attributes:
        stated, form: The problem; and that without what needs rounding, which the rows are of.
        region: The mixtures, which add up to one. Without a mandate they are the weights.
        caps: Their upper bounds for a search. Rounded up, thousands of them would break a limit.
        anchor: The weights from which the moves start.
        reach: What a mixture's share of one is in weights.
        spare: What the mixtures' lower bounds leave of the one.
        conditions: The objective and the limits.
        constraints: The rows from `limits` to `min_size` of a `RowLayout`.
        is_rough: Whether the objective's sign matters more than its value.
        recent_cuts: Of the CVaRs: those that the last search ended on. All parts share them.
    """

    def __init__(self, stated: StandardForm) -> None:
        region = stated.constraints.unrounded()
        form = stated.within(region) if stated.constraints.needs_rounding else stated
        self.stated, self.form, self.is_rough = stated, form, False
        self._sides = np.array(region.sides if region.limits_holdings else []).reshape(-1, 2)
        conditions = [Condition(0, form.objective, 0.0, True)]
        for number, (expression, floor, _) in enumerate(form.limits, 1):
            conditions += [Condition(number, expression, floor, False)] * (floor > -np.inf)
        # Saved proofs of a dense `Problem` number all of its rows.
        if not isinstance(form, Problem) or is_sparse(form.risk.table):
            screened = (own.screened(region) if own.is_var else own for own in conditions[1:])
            conditions[1:] = filter(None, screened)
        self._lift(Lifting(form, loose=False) if needs_lifting(form) else None, conditions)

    def _lift(self, lifting: Lifting | None, conditions: Sequence[Condition]) -> None:
        self.lifting, self.sides, region = lifting, len(self._sides), self.form.constraints
        self.region = lifting.apply() if lifting else region.relaxed()
        self.anchor, self.reach = (
            (lifting.anchor, lifting.reach) if lifting else (region.lower, 1.0)
        )
        # Where no weight can move, the exact caps leave no mixture.
        self.caps = caps if lifting and (caps := lifting.caps()).sum() >= 1 else self.region.upper
        self.corners = len(self.region.lower)
        self.spare = max(math.fsum([1.0, *-self.region.lower]), 0.0)
        self._linear = {own.number: self._without_risk(own) for own in conditions}
        self._ask(conditions)

    def _ask(self, conditions: Sequence[Condition]) -> None:
        self._use(conditions)
        self.means = [own for own in conditions if own.expression.risk is None]
        self.cvars = [own for own in conditions if own.expression.risk and own.risk.is_cvar]
        self.recent_cuts: list[Cut] = []
        parts = [Inequalities.of(self.region.rows, self.region.floors)]
        for own in self.means:
            parts.append(Inequalities.of(self.linear(own)[None], own.floor, own.on_level))
        self.constraints = Inequalities.joined([*parts, *self._holdings()])

    def _use(self, conditions: Sequence[Condition]) -> None:
        self.conditions, self.tails = conditions, Tails([own for own in conditions if own.is_var])

    def loose(self) -> Self:
        """Without holdings, and with corners such that only the bounds limit the mixtures."""
        loose = copy.copy(self)
        loose._sides = self._sides[:0]
        loose._lift(Lifting(self.form, loose=True), self.conditions)
        return loose

    def convex(self) -> Self:
        """Without the limits on holdings."""
        if not self.form.constraints.limits_holdings:
            return self
        convex = copy.copy(self)
        convex.form, convex._sides, convex.sides = self.form.relaxed(), self._sides[:0], 0
        convex._ask(self.conditions)
        return convex

    def for_safety(self) -> Self:
        """With the least margin of the limits on risks as the objective."""
        safest, limits = copy.copy(self), self.conditions[1:]
        safest._ask([own._replace(on_level=own.expression.risk is not None) for own in limits])
        safest.is_rough = True
        return safest

    def part(self, rows: Indices, tail_masses: Floats | None = None) -> Self:
        """With only these rows of the VaRs, and tails of their own. One without any is left out."""
        masses = self.tails.tail_masses if tail_masses is None else tail_masses
        blocks = [
            block.part(own, mass)
            for (block, _, own), mass in zip(self.tails.split(rows), masses, strict=True)
            if len(own)
        ]
        part = copy.copy(self)
        part._use([*blocks, *self.means, *self.cvars])
        return part

    def layout(self, upper_bounds: int = 0, cuts: int = 0) -> RowLayout:
        return RowLayout.of(
            scenarios=self.tails.count,
            upper_bounds=upper_bounds,
            limits=len(self.region.rows),
            means=len(self.means),
            not_held=self.sides,
            min_size=self.sides * (self.form.constraints.min_holding is not None),
            cuts=cuts,
        )

    def drops(self, layout: RowLayout) -> Drops:
        tails, most_held = self.tails, self.form.constraints.max_assets
        owners, masses = np.arange(layout.rows), np.ones(layout.rows)
        blocks = np.full(layout.rows, len(tails.blocks) + 1)
        owners[layout.scenarios.part], masses[layout.scenarios.part] = tails.owners, tails.masses
        for number, span in enumerate([*tails.spans, layout.holdings]):
            blocks[span.part] = number
        masses[layout.min_size.part] = 0.0
        allowances = [*tails.tail_masses, self.sides if most_held is None else most_held, 0.0]
        return Drops(owners, blocks, masses, np.array(allowances))

    def inequalities(self, layout: RowLayout) -> Iterator[tuple[slice, Inequalities]]:
        """All but the upper bounds and the cuts, a few at a time, with their places."""
        count = _CELLS_AT_ONCE // self.corners + 1
        for block, span in self.tails:
            for first in range(0, span.size, count):
                rows = self.rows_of(block, slice(first, first + count))
                own = slice(span.first + first, span.first + first + len(rows))
                yield own, Inequalities.of(rows, block.floor, block.on_level)
        yield slice(layout.limits.first, layout.min_size.end), self.constraints

    def rows_of(self, condition: Condition, rows: Indices | slice) -> Floats:
        """Its value at each corner, were its risk one of these rows of its table."""
        risk = condition.risk
        offsets = np.zeros(1) if risk.relative_to is None else risk.relative_to[rows]
        return self._restated(condition, dense(risk.table[rows]), offsets)

    def average(self, condition: Condition, rows: Indices, shares: Floats) -> Cut:
        """Of these rows of its table, as one row."""
        table, offsets = condition.risk.table[rows], condition.risk.offsets[rows]
        row = self._restated(condition, (shares @ table)[None], np.array([shares @ offsets]))[0]
        counted = shares + 1 / len(rows)  # even a share of zero may be one that was rounded
        size = (counted @ abs(table)).max() * self._extent + counted @ np.abs(offsets)
        size += np.abs(self.linear(condition)).max() + abs(condition.floor)
        error = (len(rows) + self.form.assets + 16) * 2.0**-50 * size
        return Cut(row, condition.floor, condition.on_level, error)

    def linear(self, condition: Condition) -> Floats:
        """Its means, constant and costs, at each corner."""
        return self._linear[condition.number]

    @property
    def any_level(self) -> float:
        """A level that every corner passes, so that the objective's rows add nothing to a proof."""
        linear, risk = self._linear[0], self.form.objective.risk
        lowest = linear @ self.region.lower + self.spare * linear.min()
        if risk is not None:
            lowest -= risk.largest_entry * self._extent + np.abs(risk.offsets).max()
        return float(lowest - 1 - 1e-9 * abs(lowest))

    @property
    def centre(self) -> Floats:
        """The mixture that goes equally far towards each upper bound."""
        lower, ranges = self.region.lower, self.region.upper - self.region.lower
        return np.asarray(lower + self.spare * ranges / (ranges.sum() or 1.0))

    @property
    def average_slacks(self) -> Floats:
        """By row, over the corners: a first idea of which scenarios are bad."""
        return self.tails.slacks(self.weights(np.full(self.corners, 1 / self.corners)))

    @property
    def tail_lengths(self) -> list[int]:
        """How many scenarios each holds. Under probabilities, that of an average portfolio."""
        if all(block.risk.probabilities is None for block in self.tails.blocks):
            return [block.risk.tail for block in self.tails.blocks]
        return list(map(len, self.tails.worst_by_block(self.average_slacks)))

    def weights(self, mixture: Floats) -> Floats:
        return self.lifting.invert(mixture) if self.lifting else mixture

    def lift(self, weights: Floats) -> Floats:
        """The inverse of `weights`."""
        return self.lifting.mixture(weights) if self.lifting else weights

    def caps_in(self, box: Floats) -> Floats:
        """(2, corners) The least and the most of each corner, for weights in this (2, n) box."""
        return self.lifting.caps_in(box) if self.lifting else box

    def positions(self, weights: Floats) -> Floats:
        """By side: its size if it is held, and otherwise zero or less."""
        return np.asarray(weights[self._sides[:, 0].astype(int)] * self._sides[:, 1])

    def along(self, directions: Floats) -> Floats:
        """An upper bound on direction @ x, for each direction and corner."""
        return self.lifting.at_corners(directions) if self.lifting else directions

    @property
    def _extent(self) -> float:
        """An upper bound on the sum of |x| at a corner."""
        return float(np.abs(self.anchor).sum() + self.reach * self.spare)

    def _restated(self, condition: Condition, gains: Floats, offsets: Floats) -> Floats:
        if self.lifting is None:
            return gains
        rows = self.lifting.at_corners(gains)
        rows += self.linear(condition)
        rows -= (offsets - 2.0**-50 * np.abs(offsets))[:, None]
        return rows

    def _without_risk(self, condition: Condition) -> Floats:
        own = condition.expression
        means = np.zeros(self.form.assets) if own.means is None else own.means
        if self.lifting is None:
            return means
        costs = (self.lifting.less_distance(cost.rates, cost.centre) for cost in own.costs)
        constant = own.constant + 2.0**-46 * abs(own.constant)
        return np.asarray(sum(costs, self.lifting.at_corners(means[None])[0]) + constant)

    def _holdings(self) -> Iterator[Inequalities]:
        if not self.sides:
            return
        positions = np.zeros((self.sides, self.form.assets))
        positions[np.arange(self.sides), self._sides[:, 0].astype(int)] = self._sides[:, 1]
        for sign, floor in ((-1, 0.0), (1, self.form.constraints.min_holding)):
            if floor is not None:
                yield Inequalities.of(self.along(sign * positions), floor)
