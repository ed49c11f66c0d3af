"""Users' portfolio constraints, by asset name, turned into a region."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from solvers.arrays import Floats
from solvers.checks import ProblemError, checked_number
from solvers.inputs.bounds import Bounds, weight_limits
from solvers.inputs.doubts import question_limit
from solvers.inputs.inequalities import parse_inequality
from solvers.inputs.labels import PerAsset, finite_per_asset, per_asset, position
from solvers.lp import maximizer
from solvers.region import Region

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


Groups = Group | Mapping[Any, Any] | Iterable[Group | Mapping[str, Any]]
Linears = Linear | str | Mapping[str, Any] | Iterable[Linear | str | Mapping[str, Any]]
Limits = TypeVar("Limits", Group, Linear)

_FORMS = {
    Group: "groups must be a list such as [Group(['A', 'B'], upper=0.4)] or [{'assets': ['A', "
    "'B'], 'upper': 0.4}], or labels such as {'A': 'Tech'} with linear=['Tech <= 0.4']",
    Linear: "linear must be a list such as [Linear({'A': 1, 'B': -2}, lower=0)] or ['A >= 2 * B']",
}


def build_region(
    names: Sequence[str],
    lower: PerAsset | None = 0.0,
    upper: PerAsset | None = 1.0,
    bounds: Bounds | None = None,
    groups: Groups | None = (),
    linear: Linears | None = (),
) -> Region:
    """The region of these constraints, or an error that names the first impossible one."""
    lows, highs = weight_limits(names, lower, upper, bounds)
    region = box = _box(lows, highs, names)
    shorts = bool((box.lower < 0).any())
    for name, limit, reach in zip(names, highs, box.upper, strict=True):
        if question_limit(f"the upper bound of {name!r}", limit, reach, shorts):
            break

    linear = _listed(linear, Linear)
    labels = _labels(groups, names) if any(isinstance(row, str) for row in linear) else {}
    for number, given in enumerate([] if labels else _listed(groups, Group), 1):
        group = _built(given, Group)
        what = f"group {group.name or number!r}"
        if isinstance(group.assets, str) or not isinstance(group.assets, Iterable):
            raise ProblemError(f"the assets of {what} must be a list, not {group.assets!r}.")
        row = per_asset(what, dict.fromkeys(map(str, group.assets), 1.0), names, 0.0)
        region = _limited(region, what, row, group)
        _question_total(box, what, row, group, shorts)
    for number, given in enumerate(linear, 1):
        if isinstance(given, str):
            rows = dict(zip(names, np.eye(len(names)), strict=True)) | labels
            given = Linear(*parse_inequality(given, rows), name=given)
        limits = _built(given, Linear)
        what = f"linear constraint {limits.name or number!r}"
        row = finite_per_asset(what, limits.coefficients, names, 0.0)
        region = _limited(region, what, row, limits)
        if np.isin(row, (0, 1)).all():
            _question_total(box, what, row, limits, shorts)
    return region


def _listed(given: Any, kind: type[Limits]) -> list[Any]:
    """From one, several, or several by name."""
    if given is None:
        return []
    if isinstance(given, Mapping) and all(isinstance(v, Mapping | kind) for v in given.values()):
        return [replace(_built(entry, kind), name=str(name)) for name, entry in given.items()]
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]


def _built(given: Any, kind: type[Limits]) -> Limits:
    try:
        if isinstance(given, Mapping):
            return kind(**given)
        # Anything with the same attributes will do.
        return kind(*(getattr(given, field) for field in kind.__dataclass_fields__))
    except (TypeError, AttributeError):
        raise ProblemError(f"{_FORMS[kind]}, not {given!r:.80}.") from None


def _labels(groups: Any, names: Sequence[str]) -> dict[str, Floats]:
    """The members of each label, where `groups` gives labels to assets; otherwise nothing."""
    rows: dict[str, Floats] = {}
    for asset, label in _labelled_assets(groups, names):
        if label in names:
            raise ProblemError(f"groups has the label {label!r}, which is also an asset's name.")
        rows.setdefault(label, np.zeros(len(names)))[position("groups", asset, names)] = 1.0
    return rows


def _labelled_assets(groups: Any, names: Sequence[str]) -> Iterator[tuple[Any, str]]:
    def are_words(entry: Any) -> bool:
        listed = isinstance(entry, list | tuple | np.ndarray)
        return listed and all(isinstance(word, str) for word in entry)

    if hasattr(groups, "items"):
        entries = [(key, [own] if isinstance(own, str) else own) for key, own in groups.items()]
        if all(are_words(own) for _, own in entries):
            yield from ((asset, label) for asset, own in entries for label in own)
    elif isinstance(groups, list | tuple | np.ndarray):
        levels = [groups] if are_words(groups) else groups
        if all(are_words(level) and len(level) == len(names) for level in levels):
            yield from (pair for level in levels for pair in zip(names, level, strict=True))


def _box(lower: Floats, upper: Floats, names: Sequence[str]) -> Region:
    hint = " Weights are fractions: 5% is 0.05." if lower.max() > 1 else ""
    for name, low, high in zip(names, lower, upper, strict=True):
        if low > high:
            raise ProblemError(
                f"the lower bound of {name!r}, {low:g}, is above its upper, {high:g}.{hint}"
            )
    if np.isinf(lower).any() and np.isinf(upper).any():
        raise ProblemError("weights must be bounded: give finite lower or finite upper bounds.")
    if lower.sum() > 1 + _ROUNDING:
        raise ProblemError(
            f"weights sum to 1, but the lower bounds add up to {lower.sum():g}.{hint}"
        )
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
        if limit is None or (isinstance(limit, float | np.floating) and sign * limit == -np.inf):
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


def _question_total(
    box: Region, what: str, row: Floats, limits: Group | Linear, shorts: bool
) -> None:
    for sign, side, limit in ((-1, "lower", limits.lower), (1, "upper", limits.upper)):
        if limit is not None and sign * limit > 1:
            reach = float(box.box_maximum(sign * row[None])[0])
            question_limit(f"the {side} limit of {what}", limit, reach, shorts)
