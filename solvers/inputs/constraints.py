"""Users' portfolio constraints, by asset name, turned into a region."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from solvers.inputs.bounds import Bounds, weight_limits
from solvers.inputs.feasibility import with_limits
from solvers.inputs.inequalities import parse_inequality, unknown_names
from solvers.inputs.labels import PerAsset, finite_per_asset, per_asset, position
from solvers.inputs.mandate import Limits
from solvers.inputs.term_doubts import doubt_idle_limit
from solvers.lp.extremes import maximizer
from solvers.model.arrays import Floats
from solvers.model.checks import Accept, ProblemError, checked_number
from solvers.model.lots import lots_of
from solvers.model.region import Region

_ROUNDING = 1e-12
_NO_MANDATE = Limits()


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
Kind = TypeVar("Kind", Group, Linear)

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
    mandate: Limits = _NO_MANDATE,
    accept: Accept = None,
) -> Region:
    """The region of these constraints, or an error that names the first impossible one."""
    lows, highs = weight_limits(names, lower, upper, bounds)
    region = box = _box(lows, highs, names, mandate)
    shorts = bool((box.lower < 0).any())
    for name, limit, reach in zip(names, highs, box.upper, strict=True):
        doubt_idle_limit(f"the upper bound of {name!r}", limit, reach, shorts, accept)

    linear = _listed(linear, Linear)
    labels = _labels(groups, names) if any(isinstance(row, str) for row in linear) else {}
    for number, given in enumerate([] if labels else _listed(groups, Group), 1):
        group = _built(given, Group)
        what = f"group {group.name or number!r}"
        row = per_asset(what, _members(group, what), names, 0.0)
        region = _limited(region, what, row, group)
        _doubt_idle_total(box, what, row, group, accept)
    for number, given in enumerate(linear, 1):
        if isinstance(given, str):
            rows = dict(zip(names, np.eye(len(names)), strict=True)) | labels
            given = Linear(*parse_inequality(given, rows), name=given)
        limits = _built(given, Linear)
        what = f"linear constraint {limits.name or number!r}"
        row = finite_per_asset(what, limits.coefficients, names, 0.0)
        region = _limited(region, what, row, limits)
        if np.isin(row, (0, 1)).all():
            _doubt_idle_total(box, what, row, limits, accept)
    gross, held = box.gross_exposure, 0 if mandate.previous is None else abs(mandate.previous).sum()
    doubt_idle_limit("max_gross", mandate.max_gross or 0, gross, True, accept)
    doubt_idle_limit("max_turnover", mandate.max_turnover or 0, gross + held, True, accept)
    return with_limits(region, mandate)


def limits_by_name(
    names: Sequence[str], groups: Groups | None, linear: Linears | None
) -> list[Linear]:
    """Groups and linear limits in one form, with their assets by name, which may be any.

    `names` are those of whatever is given by position. This is for a caller that has lost some of
    the assets, and wants to count them as not held.
    """
    linear, limits = _listed(linear, Linear), []
    members: dict[str, dict[str, float]] = {}
    if any(isinstance(row, str) for row in linear):
        for asset, label in _labelled_assets(groups, names):
            _refuse_an_assets_name(label, names)
            members.setdefault(label, {})[str(asset)] = 1.0
    for number, given in enumerate([] if members else _listed(groups, Group), 1):
        group = _built(given, Group)
        coefficients = _members(group, f"group {group.name or number!r}")
        limits.append(Linear(coefficients, group.lower, group.upper, group.name))
    return limits + [
        _parsed(given, names, members) if isinstance(given, str) else _built(given, Linear)
        for given in linear
    ]


def _parsed(text: str, names: Sequence[str], members: Mapping[str, Mapping[str, float]]) -> Linear:
    known = [*names, *(asset for own in members.values() for asset in own)]
    assets = list(dict.fromkeys([*known, *unknown_names(text, [*known, *members])]))
    rows = dict(zip(assets, np.eye(len(assets)), strict=True))
    rows |= {label: per_asset(label, own, assets, 0.0) for label, own in members.items()}
    row, lower, upper = parse_inequality(text, rows)
    coefficients = {name: own for name, own in zip(assets, row.tolist(), strict=True) if own}
    return Linear(coefficients, lower, upper, name=text)


def _members(group: Group, what: str) -> dict[str, float]:
    if isinstance(group.assets, str) or not isinstance(group.assets, Iterable):
        raise ProblemError(f"the assets of {what} must be a list, not {group.assets!r}.")
    return dict.fromkeys(map(str, group.assets), 1.0)


def _refuse_an_assets_name(label: str, names: Sequence[str]) -> None:
    if label in names:
        raise ProblemError(f"groups has the label {label!r}, which is also an asset's name.")


def _listed(given: Any, kind: type[Kind]) -> list[Any]:
    """From one, several, or several by name."""
    if given is None:
        return []
    if isinstance(given, Mapping) and all(isinstance(v, Mapping | kind) for v in given.values()):
        return [replace(_built(entry, kind), name=str(name)) for name, entry in given.items()]
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]


def _built(given: Any, kind: type[Kind]) -> Kind:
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
        _refuse_an_assets_name(label, names)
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


def _box(lower: Floats, upper: Floats, names: Sequence[str], mandate: Limits) -> Region:
    hint = " Weights are fractions: 5% is 0.05." if lower.max() > 1 else ""
    for name, low, high in zip(names, lower, upper, strict=True):
        if low > high:
            raise ProblemError(
                f"the lower bound of {name!r}, {low:g}, is above its upper, {high:g}.{hint}"
            )
    least, most = mandate.total_weight
    # A lower bound of infinity, or an upper one of minus infinity, fails here too.
    if np.inf in lower or lower.sum() > most + _ROUNDING:
        total = f"{'' if least == most else 'at most '}{most:g}"
        raise ProblemError(
            f"weights sum to {total}, but the lower bounds add up to {lower.sum():.12g}.{hint}"
        )
    if -np.inf in upper or upper.sum() < least - _ROUNDING:
        total = f"{'' if least == most else 'at least '}{least:g}"
        raise ProblemError(
            f"weights sum to {total}, but the upper bounds add up to only {upper.sum():.12g}."
        )
    lower, upper = _bounded(lower, upper, mandate)
    if least == most == 0 and min(-lower.min(), upper.max()) <= _ROUNDING:
        raise ProblemError(
            "weights that sum to 0 need both long and short positions: give a negative lower and "
            "a positive upper."
        )
    return Region.box(lower, upper, mandate.total_weight)


def _bounded(lower: Floats, upper: Floats, mandate: Limits) -> tuple[Floats, Floats]:
    """What the total weight implies replaces infinite or needlessly wide bounds."""
    least, most = mandate.total_weight
    reaches = [np.inf if mandate.max_gross is None else mandate.max_gross]
    if mandate.previous is not None and mandate.max_turnover is not None:
        reaches.append(np.abs(mandate.previous).sum() + mandate.max_turnover)
    if np.isfinite(reach := min(reaches)):
        # So wide that, if there is no portfolio, it is the limit itself that gets the blame.
        finite = np.concatenate([lower, upper, [least, most]])
        reach += np.abs(finite[np.isfinite(finite)]).max(initial=0)
        lower, upper = np.maximum(lower, -reach), np.minimum(upper, reach)
    if np.isfinite(lower).all():
        upper = np.minimum(upper, lower + max(most - lower.sum(), 0) + mandate.margin)
    if np.isfinite(upper).all():
        lower = np.maximum(lower, upper - max(upper.sum() - least, 0) - mandate.margin)
    if np.isinf(lower).any() or np.isinf(upper).any():
        sides = "lower or finite upper" if np.isfinite(most - least) else "lower and upper"
        raise ProblemError(f"weights must be bounded: give finite {sides} bounds, or max_gross.")
    return lower, upper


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
        lots = lots_of(region)
        if (
            sign * row @ best
            < floor - _ROUNDING * np.abs(row if lots is None else row * lots).max()
        ):
            raise ProblemError(
                f"the {extreme} value of {what} within the other constraints is "
                f"{row @ best:.6g}; you asked for at {side} {limit:g}."
            )
        region = region.with_row(sign * row, floor)
    return region


def _doubt_idle_total(
    box: Region, what: str, row: Floats, limits: Group | Linear, accept: Accept
) -> None:
    shorts = bool((box.lower < 0).any())
    for sign, side, limit in ((-1, "lower", limits.lower), (1, "upper", limits.upper)):
        if limit is not None and sign * limit > 1:
            reach = float(box.box_maximum(sign * row[None])[0])
            doubt_idle_limit(f"the {side} limit of {what}", limit, reach, shorts, accept)
