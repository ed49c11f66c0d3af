"""Users' portfolio constraints, by asset name, turned into a region."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.checks import ProblemError, checked_number
from solvers.lp import maximizer
from solvers.region import Region

PerAsset = ArrayLike | Mapping[Any, float]
Bounds = Mapping[Any, Sequence[float | None]]

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Group:
    """Limits on the total weight of some assets."""

    assets: Sequence[str | int]
    lower: float | None = None
    upper: float | None = None
    name: str = ""


@dataclass(frozen=True)
class Linear:
    """Limits on coefficients @ weights; assets left out of a mapping count as zero."""

    coefficients: PerAsset
    lower: float | None = None
    upper: float | None = None
    name: str = ""


def per_asset(what: str, value: Any, names: Sequence[str], default: float | None) -> Floats:
    """One number for each asset, from a number, a sequence, or a mapping or Series by name."""
    if hasattr(value, "items"):
        given = {_position(what, name, names): number for name, number in value.items()}
        value = [given.get(position, default) for position in range(len(names))]
        if default is None and len(given) < len(names):
            missing = next(name for at, name in enumerate(names) if at not in given)
            raise ProblemError(f"{what} has no value for asset {missing!r}.")
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ProblemError(f"{what} must be numbers, not {value!r}.") from None
    if numbers.shape not in ((), (len(names),)):
        raise ProblemError(f"{what} has {numbers.size} values for {len(names)} assets.")
    numbers = np.broadcast_to(numbers, len(names)).copy()
    if np.isnan(numbers).any():
        raise ProblemError(
            f"{what} is not a number for {names[int(np.isnan(numbers).argmax())]!r}."
        )
    return numbers


def finite_per_asset(what: str, value: Any, names: Sequence[str], default: float | None) -> Floats:
    numbers = per_asset(what, value, names, default)
    if np.isinf(numbers).any():
        raise ProblemError(f"{what} is infinite for {names[int(np.isinf(numbers).argmax())]!r}.")
    return numbers


def build_region(
    names: Sequence[str],
    lower: PerAsset = 0.0,
    upper: PerAsset = 1.0,
    bounds: Bounds | None = None,
    groups: Sequence[Group] = (),
    linear: Sequence[Linear] = (),
) -> Region:
    """The region of these constraints, or an error that names the first impossible one."""
    lows, highs = per_asset("lower", lower, names, 0.0), per_asset("upper", upper, names, 1.0)
    for name, pair in (bounds or {}).items():
        if isinstance(pair, str) or np.shape(np.array(pair, dtype=object)) != (2,):
            raise ProblemError(f"bounds of {name!r} must be a pair [lower, upper], not {pair!r}.")
        for side, limit in zip((lows, highs), pair, strict=True):
            if limit is not None:
                side[_position("bounds", name, names)] = checked_number(f"{name!r} bound", limit)
    region = _box(lows, highs, names)
    for number, group in enumerate(groups, 1):
        what = f"group {group.name or number!r}"
        if isinstance(group.assets, str):
            raise ProblemError(f"the assets of {what} must be a list, not {group.assets!r}.")
        row = per_asset(what, dict.fromkeys(group.assets, 1.0), names, 0.0)
        region = _limited(region, what, row, group)
    for number, limit_ in enumerate(linear, 1):
        what = f"linear constraint {limit_.name or number!r}"
        row = finite_per_asset(what, limit_.coefficients, names, 0.0)
        region = _limited(region, what, row, limit_)
    return region


def _position(what: str, name: object, names: Sequence[str]) -> int:
    if str(name) in names:
        return names.index(str(name))
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f"; did you mean {close[0]!r}?" if close else "."
    raise ProblemError(f"{what} names {name!r}, which is not one of the {len(names)} assets{hint}")


def _box(lower: Floats, upper: Floats, names: Sequence[str]) -> Region:
    for name, low, high in zip(names, lower, upper, strict=True):
        if low > high:
            raise ProblemError(
                f"the lower bound of {name!r}, {low:g}, is above its upper, {high:g}."
            )
    if np.isinf(lower).any() and np.isinf(upper).any():
        raise ProblemError("weights must be bounded: give finite lower or finite upper bounds.")
    if lower.sum() > 1 + _ROUNDING:
        raise ProblemError(f"weights sum to 1, but the lower bounds add up to {lower.sum():g}.")
    if upper.sum() < 1 - _ROUNDING:
        raise ProblemError(
            f"weights sum to 1, but the upper bounds add up to only {upper.sum():g}."
        )
    # What the budget implies replaces infinite or needlessly wide bounds.
    if np.isfinite(lower).all():
        upper = np.minimum(upper, lower + max(1 - lower.sum(), 0))
    return Region.box(np.maximum(lower, upper - max(upper.sum() - 1, 0)), upper)


def _limited(region: Region, what: str, row: Floats, limits: Group | Linear) -> Region:
    if limits.lower is None and limits.upper is None:
        raise ProblemError(f"{what} needs a lower or an upper limit.")
    sides = ((1, limits.lower, "highest", "least"), (-1, limits.upper, "lowest", "most"))
    for sign, limit, extreme, side in sides:
        if limit is None or sign * limit == -np.inf:
            continue
        floor = sign * checked_number(f"the limit of {what}", limit)
        best = maximizer(region, sign * row)
        if best is None:
            raise ProblemError(f"the constraints before {what} leave no portfolio.")
        if sign * row @ best < floor - _ROUNDING * np.abs(row).max():
            raise ProblemError(
                f"the {extreme} value of {what} within the other constraints is "
                f"{row @ best:.6g}; you asked for at {side} {limit:g}."
            )
        region = region.with_row(sign * row, floor)
    return region
