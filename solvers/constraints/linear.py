"""`groups` and `linear`: limits on weighted sums of the weights, in the forms that users give."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from solvers.constraints.constraint import Options
from solvers.constraints.inequalities import parse_inequality
from solvers.constraints.rows import RowLimit
from solvers.inputs.assets import Assets, PerAsset
from solvers.model.checks import ProblemError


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


class LinearLimit(RowLimit):
    @classmethod
    def read(cls, options: Options, assets: Assets) -> Iterator[Self]:
        groups, linear = limits_by_name(assets.names, options.get("groups"), options.get("linear"))
        for kind, limits in (("group", groups), ("linear limit", linear)):
            for number, limit in enumerate(limits, 1):
                what = f"{kind} {limit.name or number!r}"
                title = f"{kind.capitalize()} {limit.name or number}"
                row = assets.finite(what, limit.coefficients)
                yield cls.checked(what, title, row, limit.lower, limit.upper)


def limits_by_name(
    names: Sequence[str], groups: Groups | None, linear: Linears | None
) -> tuple[list[Linear], list[Linear]]:
    """The groups and the linear limits in one form, with their assets by name, which may be any.

    `names` are those of whatever is given by position.
    """
    linear, of_groups = _listed(linear, Linear), []
    has_text = any(isinstance(row, str) for row in linear)
    members: dict[str, list[str]] = {}
    for asset, label in dict.fromkeys(_labelled_assets(groups, names)) if has_text else ():
        if label in names:
            raise ProblemError(f"groups has the label {label!r}, which is also an asset's name.")
        members.setdefault(label, []).append(asset)
    for number, given in enumerate([] if members else _listed(groups, Group), 1):
        group = _built(given, Group)
        if isinstance(group.assets, str) or not isinstance(group.assets, Iterable):
            what = f"group {group.name or number!r}"
            raise ProblemError(f"the assets of {what} must be a list, not {group.assets!r}.")
        coefficients = dict.fromkeys(map(str, group.assets), 1.0)
        of_groups.append(Linear(coefficients, group.lower, group.upper, group.name))
    return of_groups, [
        Linear(*parse_inequality(own, names, members), name=own)
        if isinstance(own, str)
        else _built(own, Linear)
        for own in linear
    ]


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


def _labelled_assets(groups: Any, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    def are_words(entry: Any) -> bool:
        listed = isinstance(entry, list | tuple | np.ndarray)
        return listed and all(isinstance(word, str) for word in entry)

    if hasattr(groups, "items"):
        entries = [(key, [own] if isinstance(own, str) else own) for key, own in groups.items()]
        if all(are_words(own) for _, own in entries):
            yield from ((str(asset), label) for asset, own in entries for label in own)
    elif isinstance(groups, list | tuple | np.ndarray):
        levels = [groups] if are_words(groups) else groups
        if all(are_words(level) and len(level) == len(names) for level in levels):
            yield from (pair for level in levels for pair in zip(names, level, strict=True))
