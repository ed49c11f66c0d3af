"""`lower`, `upper` and `bounds`: each asset's lowest and highest weight."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from solvers.constraints.constraint import Constraint, Options, Standing
from solvers.inputs.assets import Assets
from solvers.inputs.term_doubts import doubt_idle_limit
from solvers.model.arrays import Floats
from solvers.model.checks import Accept, ProblemError, fractions_hint, warn
from solvers.model.region import ROUNDING, Region

Pairs = Mapping[Any, Sequence[float | None]] | Sequence[Any]


@dataclass(frozen=True, eq=False)
class Bounds(Constraint):
    """`pairs` are those that `bounds` gives, by position. They are in `lower` and `upper` too."""

    lower: Floats
    upper: Floats
    pairs: Mapping[int, Sequence[float | None]]
    names: tuple[str, ...]

    @classmethod
    def read(cls, options: Options, assets: Assets) -> list[Self]:
        lower, upper = options.get("lower", 0.0), options.get("upper", 1.0)
        lows = assets.numbers("lower", -np.inf if lower is None else lower, 0.0)
        highs = assets.numbers("upper", np.inf if upper is None else upper, 1.0)
        pairs = _pairs(options.get("bounds"), assets, allows_shorts=bool(lows.any()))
        for at, pair in pairs.items():
            for side, limit in zip((lows, highs), pair, strict=True):
                side[at] = side[at] if limit is None else limit
        for at in np.flatnonzero(lows > highs)[:1]:
            raise ProblemError(
                f"the lower bound of {assets.names[at]!r}, {lows[at]:g}, is above its upper, "
                f"{highs[at]:g}.{fractions_hint(lows.max())}"
            )
        return [cls(lows, highs, pairs, assets.names)]

    def lowered(self, region: Region) -> Region:
        lower, upper = np.maximum(region.lower, self.lower), np.minimum(region.upper, self.upper)
        return replace(region, lower=lower, upper=upper)

    def standings(self, weights: Floats) -> Iterator[Standing]:
        for side, limits in enumerate((self.lower, self.upper)):
            is_general = np.ones(len(weights), dtype=bool)
            is_general[[at for at, pair in self.pairs.items() if pair[side] is not None]] = False
            for limit in np.unique(limits[is_general]).tolist():
                those = np.flatnonzero(is_general & (limits == limit))
                name = "Each other weight" if len(those) < len(weights) else "Each weight"
                low, high = (None, limit) if side else (limit, None)
                yield Standing(name, weights[those], low, high, assets=those)
        for at, (low, high) in self.pairs.items():
            yield Standing(f"Weight of {self.names[at]}", weights[at], low, high)

    def doubt(self, box: Region, accept: Accept) -> None:
        shorts = bool((box.lower < 0).any())
        for at in np.flatnonzero(np.abs(self.upper) > 1):
            what = f"the upper bound of {self.names[at]!r}"
            doubt_idle_limit(what, self.upper[at], box.upper[at], shorts, accept)


def margin_of(region: Region) -> float:
    """For implied bounds, where a rounding error could force a holding or rule one out."""
    return 0.0 if region.is_convex else ROUNDING


def implied_box(stated: Region) -> Region:
    """What the total weight implies replaces infinite or needlessly wide bounds."""
    lower, upper, (least, most) = stated.lower, stated.upper, stated.total_weight
    _require_the_total(lower, upper, least, most)
    reaches = [np.abs(centre).sum() + limit for centre, limit in stated.distance_limits]
    if reaches:
        # So wide that, if there is no portfolio, it is the limit itself that gets the blame.
        finite = np.concatenate([lower, upper, [least, most]])
        reach = min(reaches) + np.abs(finite[np.isfinite(finite)]).max(initial=0)
        lower, upper = np.maximum(lower, -reach), np.minimum(upper, reach)
    if np.isfinite(lower).all():
        upper = np.minimum(upper, lower + max(most - lower.sum(), 0) + margin_of(stated))
    if np.isfinite(upper).all():
        lower = np.maximum(lower, upper - max(upper.sum() - least, 0) - margin_of(stated))
    if np.isinf(lower).any() or np.isinf(upper).any():
        sides = "lower or finite upper" if np.isfinite(most - least) else "lower and upper"
        raise ProblemError(f"weights must be bounded: give finite {sides} bounds, or max_gross.")
    if least == most == 0 and min(-lower.min(), upper.max()) <= ROUNDING:
        raise ProblemError(
            "weights that sum to 0 need both long and short positions: give a negative lower and "
            "a positive upper."
        )
    return Region.box(lower, upper, stated.total_weight)


def _require_the_total(lower: Floats, upper: Floats, least: float, most: float) -> None:
    """A lower bound of infinity, or an upper one of minus infinity, fails here too."""
    if np.inf in lower or lower.sum() > most + ROUNDING:
        raise ProblemError(
            f"weights sum to {'' if least == most else 'at most '}{most:g}, but the lower bounds "
            f"add up to {lower.sum():.12g}.{fractions_hint(lower.max())}"
        )
    if -np.inf in upper or upper.sum() < least - ROUNDING:
        raise ProblemError(
            f"weights sum to {'' if least == most else 'at least '}{least:g}, but the upper bounds "
            f"add up to only {upper.sum():.12g}."
        )


def _pairs(bounds: Any, assets: Assets, allows_shorts: bool) -> dict[int, Any]:
    if bounds is None:
        return {}
    if (pairs := assets.by_position("bounds", bounds)) is None:
        pairs = dict(enumerate(_in_order(bounds, assets)))
        if not allows_shorts and any(_is_pair(own) and own[0] is None for own in pairs.values()):
            warn("None in bounds keeps the lower limit of 0: give a number to allow shorts.")
    for at, pair in pairs.items():
        if not _is_pair(pair):
            raise ProblemError(
                f"bounds of {assets.names[at]!r} must be a pair [lower, upper], not {pair!r:.80}."
            )
    return {at: list(pair) for at, pair in pairs.items()}


def _in_order(bounds: Any, assets: Assets) -> list[Any]:
    """A pair for each asset. With two assets, two pairs are one for each, as in PyPortfolioOpt."""
    entries = _entries(bounds)
    if _is_pair(bounds):
        return [entries] * len(assets)
    if entries is not None and len(entries) in (0, len(assets)) and all(map(_is_pair, entries)):
        return [list(pair) for pair in entries]
    if entries is not None and len(entries) == 2 and not all(map(_is_pair, entries)):
        lows = assets.numbers("the lower side of bounds", entries[0], 0.0)
        highs = assets.numbers("the upper side of bounds", entries[1], 1.0)
        return list(zip(lows, highs, strict=True))
    raise ProblemError(
        f"bounds must be one pair such as (0, 0.5), a pair for each of the {len(assets)} assets, "
        f"or pairs by name such as {{{assets.names[0]!r}: (0, 0.5)}}, not {bounds!r:.80}."
    )


def _entries(value: Any) -> list[Any] | None:
    if isinstance(value, str | bytes | Mapping | set):
        return None
    try:
        return list(np.asarray(value) if hasattr(value, "iloc") else value)
    except TypeError:
        return None


def _is_pair(value: Any) -> bool:
    entries = _entries(value) or []
    return len(entries) == 2 and all(
        limit is None or (isinstance(limit, Real) and not np.isnan(float(limit)))
        for limit in entries
    )
