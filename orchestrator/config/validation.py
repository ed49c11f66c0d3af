"""What the schema says of each key, and plain values checked against it by pydantic."""

import difflib
import re
from collections.abc import Callable
from dataclasses import asdict, fields, is_dataclass
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from orchestrator.config.schema import Config, DatasetConfig
from orchestrator.config.statement import Goal
from orchestrator.config.value_types import OneOf
from orchestrator.errors import InputError

UNTYPED = ("method", "scip")  # these hold the methods' own parameters
_ADAPTER = TypeAdapter(Config)
# What says how a file is to be read, and not which of its rows or how many.
_OF_ANY_FILE = (
    *("kind", "unit", "scenario", "event", "asset", "column", "horizon", "gaps", "accept"),
    *("date_order", "decimal", "encoding"),
)
_EXPECTATIONS = {
    "must_be": "{msg}",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
    "too_short": "a list with at least one value",
    "dataclass_type": "keys with their values",
}


def _types(hint: Any) -> set[Any]:
    """The outermost types that a hint allows, such as {list, NoneType}."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _types(arguments[1].union if isinstance(arguments[1], OneOf) else arguments[0])
    if origin in (Union, UnionType):
        return set().union(*map(_types, arguments))
    return {origin or hint}


def _types_by_key(section: Any, prefix: str = "") -> dict[str, set[Any]]:
    types = {}
    for field in fields(section):
        key = prefix + field.name
        types[key] = _types(field.type)
        items = get_args(field.type) if get_origin(field.type) is list else ()
        for part in filter(is_dataclass, [*types[key], *items]):
            types |= _types_by_key(part, f"{key}.")
    return types


KEY_TYPES = _types_by_key(Config)


def validated(values: dict[str, Any]) -> Config:
    # As text, YAML's `no` is still false, but pydantic cannot take it for the number 0.
    typed = {key: own for key, own in values.items() if key not in UNTYPED}
    try:
        return _ADAPTER.validate_python(values | map_scalars(str, bool, typed))
    except ValidationError as errors:
        raise _explained(errors.errors()[0]) from None


def dataset_of(goal: Goal, usual: DatasetConfig) -> DatasetConfig:
    """Its own keys over those of the usual data set; for another file, over only a few of those."""
    own, inherited = goal.measure.dataset or {}, asdict(usual)
    if own.keys() & {"path", "table"}:
        inherited = {"name": "file", **{key: inherited[key] for key in ("path", *_OF_ANY_FILE)}}
    try:
        return TypeAdapter(DatasetConfig).validate_python(inherited | own)
    except ValidationError as errors:
        error = errors.errors()[0]
        reason = _explained({**error, "loc": ("dataset", *error["loc"])})
        raise InputError(f"in {goal.key}, {reason}") from None


def map_scalars(function: Callable[[Any], Any], kind: type, item: Any) -> Any:
    """Applies the function to the values of that kind, at any depth."""
    if isinstance(item, dict):
        return {key: map_scalars(function, kind, value) for key, value in item.items()}
    if isinstance(item, list):
        return [map_scalars(function, kind, value) for value in item]
    return function(item) if isinstance(item, kind) else item


def unknown_key(key: str) -> InputError:
    alike = [own for own in KEY_TYPES if own.endswith(f".{key}")]
    close = sorted(alike, key=lambda own: own.startswith(("assets", "objective", "limits")))
    close = close or difflib.get_close_matches(re.sub(r"\[\d+\]", "", key), KEY_TYPES, n=1)
    hint = f"did you mean {close[0]}?" if close else "--cfg job lists the keys."
    hint = "put a space after each colon." if ":" in key else hint
    return InputError(f"there is no config key {key}; {hint}")


def _explained(error: Any) -> InputError:
    kind, context, given = error["type"], error.get("ctx", {}), f"{error['input']!r:.80}"
    key = "".join(f"[{part}]" if type(part) is int else f".{part}" for part in error["loc"])[1:]
    if kind == "value_error":
        return InputError(str(context["error"]))
    if kind == "unexpected_keyword_argument":
        return unknown_key(key)
    if kind in _EXPECTATIONS:
        expectation = _EXPECTATIONS[kind].format(**error, **context).replace("'", "")
        return InputError(f"{key} must be {expectation}, not {given}.")
    reason = error["msg"].partition(",")[0].replace("Input", "it")
    return InputError(f"{key} has a wrong value, {given}: {reason}.")
