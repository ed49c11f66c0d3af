"""The set X of admissible weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from solvers.model.arrays import Flags, Floats, Indices, Table, dense

FULLY_INVESTED = (1.0, 1.0)
PLAINLY_MET = 1e-14
"""A violation that is only the rounding of a sum of weights."""
ROUNDING = 1e-12
"""What the numbers that a user states may be off by."""
SMALLEST_WEIGHT = 1e-9
"""Any that is smaller is no holding."""
NEARLY_WHOLE = 1e-7
"""Of a step: 0.3 is three steps of 0.1, though not in floating point."""
_CELLS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Region:
    """Weights with lower <= x <= upper and rows @ x >= floors, whose sum is in `total_weight`.

    Attributes:
        distances: By name, a centre and a limit on the sum of |x - centre|.
        max_assets: How many weights may differ from zero.
        min_holding: The least size of such a weight: one number if it is the same for all.
        step: Each weight is a whole multiple of its step, unless that is zero.
        previous: The weights held now.
    """

    lower: Floats
    upper: Floats
    rows: Floats
    floors: Floats
    total_weight: tuple[float, float] = FULLY_INVESTED
    distances: Mapping[str, tuple[Floats, float]] = field(default_factory=dict)
    max_assets: int | None = None
    min_holding: float | Floats | None = None
    step: Floats | None = None
    previous: Floats | None = None

    @classmethod
    def box(
        cls, lower: Floats, upper: Floats, total_weight: tuple[float, float] = FULLY_INVESTED
    ) -> Self:
        return cls(lower, upper, np.empty((0, len(lower))), np.empty(0), total_weight)

    def with_row(self, row: Floats, floor: float, size: float = 0.0) -> Self:
        """Add row @ x >= floor, scaled so that tolerances mean the same in every row."""
        size = size or float(np.abs(row).max()) or abs(floor) or 1.0
        return replace(
            self,
            rows=np.vstack([self.rows, row / size]),
            floors=np.append(self.floors, floor / size),
        )

    def in_order(self) -> Self:
        """The same set, spelled in one way whatever the order of its rows."""
        table = np.unique(np.column_stack([self.rows, self.floors]) + 0.0, axis=0)
        return replace(self, rows=table[:, :-1].copy(), floors=table[:, -1].copy())

    @property
    def terms(self) -> dict[str, Any]:
        """The limits in force by name, beyond bounds, rows and weights that sum to one."""
        by_asset = " by asset" if isinstance(self.min_holding, np.ndarray) else ""
        terms = {
            "total_weight": None if self.total_weight == FULLY_INVESTED else self.total_weight,
            **{name: limit for name, (_, limit) in self.distances.items()},
            "max_assets": self.max_assets,
            f"min_holding{by_asset}": self.min_holding,
            "step": self.step,
        }
        return {name: value for name, value in terms.items() if value is not None}

    @property
    def is_convex(self) -> bool:
        return not self.limits_holdings and self.step is None

    def relaxed(self) -> Self:
        """Without the limits that need integer variables."""
        return replace(self, max_assets=None, min_holding=None, step=None)

    @property
    def needs_rounding(self) -> bool:
        """Whether it has steps, or minimum sizes that differ by asset."""
        return self.step is not None or isinstance(self.min_holding, np.ndarray)

    def unrounded(self) -> Self:
        """Without those."""
        least = None if isinstance(self.min_holding, np.ndarray) else self.min_holding
        return replace(self, min_holding=least, step=None)

    @property
    def limits_holdings(self) -> bool:
        return self.max_assets is not None or self.min_holding is not None

    @property
    def must_hold(self) -> Flags:
        """By asset: whether its bounds rule out a weight of zero."""
        return (self.lower > 0) | (self.upper < 0)

    @property
    def sides(self) -> list[tuple[int, float]]:
        """Each asset with each sign that its weight can have, long before short."""
        limits = enumerate(zip(self.upper.tolist(), (-self.lower).tolist(), strict=True))
        return [
            (asset, sign)
            for asset, reaches in limits
            for sign, reach in zip((1.0, -1.0), reaches, strict=True)
            if reach > 0
        ]

    @property
    def origin(self) -> Floats:
        """The weights that trading starts from: without `previous`, all is bought."""
        return np.zeros(len(self.lower)) if self.previous is None else self.previous

    @property
    def distance_limits(self) -> list[tuple[Floats, float]]:
        return list(self.distances.values())

    @property
    def limits_trades(self) -> bool:
        return any(name != "max_gross" for name in self.distances)

    @property
    def gross_exposure(self) -> float:
        """An upper bound on the sum of |x|, and at least one."""
        least, most = self.total_weight
        by_shorts = min(most, self.upper.sum()) + 2 * np.maximum(-self.lower, 0).sum()
        by_longs = 2 * np.maximum(self.upper, 0).sum() - max(least, self.lower.sum())
        others = (np.abs(centre).sum() + limit for centre, limit in self.distance_limits)
        return max(float(min(by_shorts, by_longs, *others)), 1.0)

    def farthest_from(self, centre: Floats) -> float:
        """An upper bound on the sum of |x - centre|."""
        balls = [(0 * centre, self.gross_exposure), *self.distance_limits]
        return min(limit + float(np.abs(own - centre).sum()) for own, limit in balls)

    def violation(self, weights: Floats) -> float:
        (least, most), total, sizes = self.total_weight, weights.sum(), np.abs(weights)
        breaches = [self.lower - weights, weights - self.upper, self.floors - self.rows @ weights]
        sums = [np.abs(weights - centre).sum() - limit for centre, limit in self.distance_limits]
        if self.max_assets is not None:
            breaches.append(np.sort(sizes)[::-1][self.max_assets :])
        if self.min_holding is not None:
            breaches.append(np.minimum(sizes, self.min_holding - sizes))
        if self.step is not None:
            breaches.append(np.abs(weights - self.on_steps(weights)))
        return float(np.concatenate([*breaches, sums, [least - total, total - most]]).max())

    def on_steps(self, weights: Floats) -> Floats:
        if self.step is None:
            return weights
        counts = np.round(weights / np.where(self.step > 0, self.step, 1))
        return np.where(self.step > 0, counts * self.step + 0.0, weights)

    def holes_at(self, points: Floats, assets: Indices | slice = slice(None)) -> Floats:
        """(2, k) The ends of the *hole* at each point: no weight of its asset lies between them.

        Steps and minimum sizes make holes. Where there is none, both ends are the point.
        """
        ends, lower, upper = np.array([points, points]), self.lower[assets], self.upper[assets]
        if self.step is not None:
            step = self.step[assets]
            counts = np.floor(points / np.where(step > 0, step, 1))
            multiples = np.array([counts, counts + 1]) * step
            ends = np.where(step > 0, multiples.clip(lower, upper), ends)
        if self.min_holding is not None:
            least = np.broadcast_to(self.min_holding, len(self.lower))[assets]
            sign, reach = np.where(points < 0, -1.0, 1.0), np.where(points < 0, -lower, upper)
            # Three times 0.1 must not pass a bound of 0.3.
            is_in_reach = least - reach < SMALLEST_WEIGHT
            least = np.where(is_in_reach, np.minimum(least, reach.clip(0)), least)
            under = np.sort([0 * least, sign * least], axis=0)
            beyond = np.where(least > 0, sign * np.maximum(sign * ends, least), ends)
            ends = np.where(np.abs(points) < least, under, beyond)
        return np.asarray(ends + 0.0)

    def clipped(self, weights: Floats) -> Floats:
        """Exactly within the bounds, steps and limits on holdings, and without a solver's dust."""
        weights = np.where(np.abs(weights) < (1e-11 if self.terms else 1e-15), 0.0, weights)
        if self.previous is not None:
            weights = np.where(np.abs(weights - self.previous) < 1e-11, self.previous, weights)
        weights = self.on_steps(weights)
        if self.max_assets is not None:
            weights[self.surplus_holdings(weights)] = 0.0
        if (least := self.min_holding) is not None:
            filled = np.sign(weights) * np.maximum(np.abs(weights), least)
            weights = np.where(np.abs(weights) < least / 2, 0.0, filled)
        return np.clip(weights, self.lower, self.upper)

    def surplus_holdings(self, weights: Floats) -> Indices:
        """The smallest, which `max_assets` has no room for."""
        sizes = np.where(self.must_hold, np.inf, np.abs(weights))
        return np.argsort(-sizes, kind="stable")[self.max_assets :]

    def nearest_to_origin(self) -> Floats:
        """The least trading that meets the bounds and the total weight; other limits may break.

        Where it is admissible, it saves an LP that has a row for each asset's trade.
        """
        weights = np.clip(self.origin, self.lower, self.upper)
        shortfall = np.clip(weights.sum(), *self.total_weight) - weights.sum()
        room = self.upper - weights if shortfall > 0 else weights - self.lower
        if abs(shortfall) <= PLAINLY_MET or not room.any():
            return weights
        return np.asarray(weights + shortfall * room / room.sum())

    def holding_as(self, weights: Floats) -> Self:
        """The convex part with the same assets held, on the same sides and in as many steps."""
        lower, upper, weights = self.lower, self.upper, self.clipped(weights)
        if self.limits_holdings:
            signs, least = np.sign(weights), 0.0 if self.min_holding is None else self.min_holding
            nearest = np.clip(signs * least, lower, upper)
            is_free = (np.asarray(least) == 0) & (self.max_assets is None)
            lower = np.where(is_free | (signs < 0), lower, nearest)
            upper = np.where(is_free | (signs > 0), upper, nearest)
        if self.step is not None:
            lower, upper = np.where(self.step > 0, weights, [lower, upper])
        return replace(self.relaxed(), lower=lower, upper=upper)

    def box_maximum(self, directions: Floats) -> Floats:
        """The highest d @ x for each row d, within the bounds and the total weight alone."""
        room, at_lower = self.upper - self.lower, directions @ self.lower
        least, most = (total - self.lower.sum() for total in self.total_weight)
        if least == most and room.min() >= most:
            return np.asarray(at_lower + most * directions.max(axis=1))
        spare = most if least == most else np.clip((directions > 0) @ room, least, most)[:, None]
        return np.asarray(at_lower + _fill(directions, room, spare)[0])

    def ceiling(self, table: Table) -> Floats:
        """Likewise, but heeding the limits on distances: exactly so if one of them binds."""
        if np.isinf(self.total_weight).all() and not self.distances:
            middle, half = (self.upper + self.lower) / 2, (self.upper - self.lower) / 2
            return np.asarray(table @ middle + abs(table) @ half)
        count = _CELLS_AT_ONCE // table.shape[1] + 1
        parts = (dense(table[first : first + count]) for first in range(0, table.shape[0], count))
        return np.concatenate([self._ceiling(part) for part in parts])

    def _ceiling(self, directions: Floats) -> Floats:
        highest, (least, most) = self.box_maximum(directions), self.total_weight
        for centre, limit in self.distance_limits:
            base = np.clip(centre, self.lower, self.upper)
            reach = max(limit - np.abs(base - centre).sum(), 0)
            above, below = self.upper - base, base - self.lower
            if least == most:
                shortfall = np.clip(most - base.sum(), -reach, reach)
                price = _fill(directions, above, (reach + shortfall) / 2)[1]
                # Any price on the total weight gives a bound. The last purchase's is the best.
                net = directions - price[:, None]
                bought = _fill(np.maximum(net, 0), above, (reach + shortfall) / 2)[0]
                sold = _fill(np.maximum(-net, 0), below, (reach - shortfall) / 2)[0]
                gains = bought + sold + price * shortfall
            else:
                both_ways = np.maximum(np.hstack([directions, -directions]), 0)
                gains = _fill(both_ways, np.append(above, below), reach)[0]
            highest = np.minimum(highest, directions @ base + gains)
        return highest

    def upper_prices(self, direction: Floats) -> Floats:
        """The multipliers of the upper bounds at the highest d @ x, for weights that sum to one."""
        order = np.argsort(-direction)
        filled = np.searchsorted(np.cumsum((self.upper - self.lower)[order]), 1 - self.lower.sum())
        last = order[min(int(filled), len(order) - 1)]
        return np.asarray(np.maximum(direction - direction[last], 0))


def _fill(prices: Floats, room: Floats, amount: Floats | float) -> tuple[Floats, Floats]:
    """For each row: what taking this amount at the highest prices brings, and the last price."""
    order = np.argsort(-prices, axis=1)
    taken = np.diff(np.minimum(np.cumsum(room[order], axis=1), amount), axis=1, prepend=0)
    ranked = np.take_along_axis(prices, order, axis=1)
    last = np.where(taken > 0, ranked, ranked[:, :1]).min(axis=1)
    return np.asarray((ranked * taken).sum(axis=1)), np.asarray(last)
