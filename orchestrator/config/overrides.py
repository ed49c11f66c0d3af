"""Overrides as people type them: single values for lists, bare paths, assets' names."""

import dataclasses
import json
import os
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from orchestrator.config.schema import Config
from orchestrator.errors import InputError

# Free text, which Hydra's grammar would trip over.
TEXT_KEYS = re.compile(
    r"output_dir|audit|relative_to|constraints\.previous"
    r"|dataset\.(path|table|column|probability|rate|decimal|directory|url|start|end)"
)
LIST_KEYS = re.compile(
    r"methods|baseline|dataset\.gap_codes|grid\.(assets|scenarios|alpha|pick|min_return|max_var)"
)
_NAME_KEYS = re.compile(r"constraints\.(bounds|groups|linear)|expected_returns|dataset\.select")
_NAME_LISTS = re.compile(r"dataset\.(scenario|event|asset|exclude|accept)")
_NAMES_IF_BRACED = ("constraints.previous", "constraints.costs")
_SCIP_KEYS = re.compile(r"\+*((?:scip|method\.\w+)\.parameters)(?:\.([\w/]+))?")
_ALIASES = {"hydra.run.dir": "output_dir", "hydra.sweep.dir": "output_dir"}
_OWN_KEYS = "|".join(field.name for field in dataclasses.fields(Config))
_REFERENCE = re.compile(rf"\$\{{\s*(({_OWN_KEYS}|hydra)\b|now:|oc\.\w+:|\.)")
_FUNCTION = re.compile(r"\[?((?:range|choice|glob|interval|sort|shuffle|tag|int|float)\(.*\))\]?")
MOST_VALUES = 1000


def canonical_key(key: str) -> str:
    return _ALIASES.get(key.lstrip("+"), key)


def sort_overrides(overrides: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """Those that Hydra can take, and values to set directly."""
    for_hydra, direct = [], dict[str, Any]()
    for override in overrides:
        key, equals, value = override.partition("=")
        key = canonical_key(key)
        bare = key.lstrip("+")
        if override == "dry_run":
            for_hydra.append("dry_run=true")
        elif not equals and not key.startswith("~"):
            raise InputError(f"{override!r} is not of the form key=value.")
        elif key == "sweep":
            raise InputError(f"a sweep is chosen with a plus: write +{override}.")
        elif value == "null":
            for_hydra.append(f"{key}=null")
        elif bare in _NAMES_IF_BRACED and value.startswith("{"):
            direct[bare] = _by_name(key, value)
        elif _NAME_LISTS.fullmatch(bare):
            direct[bare] = _by_name(key, value) if value.startswith("[") else _text(bare, value)
        elif TEXT_KEYS.fullmatch(bare):
            quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
            direct[bare] = _text(bare, value[1:-1] if quoted else value)
        elif _NAME_KEYS.fullmatch(bare):
            direct[bare] = _by_name(key, value)
        elif scip := _SCIP_KEYS.fullmatch(key):
            # Hydra's keys cannot mix dots and slashes, but its values can.
            for_hydra.append(f"++{scip[1]}=" + (f"{{{scip[2]}:{value}}}" if scip[2] else value))
        elif LIST_KEYS.fullmatch(bare):
            for_hydra.append(f"{key}={_listed(override)}")
        elif (parsed := parse(override)) and parsed.is_sweep_override():
            raise InputError(
                f"{override} gives {bare} several values: add -m to run each in a folder of its "
                "own, or quote the text."
            )
        else:
            for_hydra.append(override)
    return for_hydra, direct


def parse(override: str, loader: Any = None) -> Override | None:
    try:
        return OverridesParser.create(loader).parse_overrides([override])[0]
    except HydraException:
        return None


def values_of(sweep: Override) -> list[str]:
    if not sweep.is_discrete_sweep():
        raise InputError(f"{sweep.input_line} has no list of values: use range(), or commas.")
    values = list(islice(sweep.sweep_string_iterator(), MOST_VALUES + 1))
    if not 0 < len(values) <= MOST_VALUES:
        raise InputError(f"{sweep.input_line} must give from 1 to {MOST_VALUES:,} values.")
    return values


def literal(text: str) -> str:
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _listed(override: str) -> str:
    key, _, value = override.partition("=")
    if function := _FUNCTION.fullmatch(value):
        if "glob(" in value:
            raise InputError(f"{override}: glob() chooses among files, as in -m +sweep=glob(*).")
        if not (parsed := parse(f"{key}={function[1]}")):
            raise InputError(f"cannot read {override!r}: write, say, range(10,40,10).")
        if parsed.is_sweep_override():
            return f"[{','.join(values_of(parsed))}]"
        value = parsed.get_value_element_as_str()
    # What a lone interpolation stands for is put into a list once it is known.
    return value if value.startswith("[") or re.fullmatch(r"\$\{.*\}", value) else f"[{value}]"


def _text(key: str, value: str) -> str:
    """`${` is an interpolation where it names a key or a resolver, and no such file exists."""
    if "${" not in value or os.path.exists(os.path.expanduser(value)):  # noqa: PTH110, PTH111
        return literal(value)
    # A mistyped name must not quietly become a folder's.
    return value if key == "output_dir" or _REFERENCE.search(value) else literal(value)


def _by_name(key: str, value: str) -> Any:
    """Read as YAML with every scalar left as text, so that assets named 007 or NO stay so."""
    if value.startswith("${"):
        return value

    def as_yaml(match: re.Match[str]) -> str:
        return match[1] or (json.dumps(match[2]) if match[2] else ": ")

    pattern = r"""("[^"]*"|'[^']*')|(\$\{[^{}]*\})|:(?=[\[{$\d.+-])"""
    try:
        parsed = yaml.load(re.sub(pattern, as_yaml, value), Loader=yaml.BaseLoader)
    except yaml.YAMLError:
        parsed = None
    is_a_list = key.endswith(("groups", "linear")) or _NAME_LISTS.fullmatch(key)
    if not isinstance(parsed, list if is_a_list else dict):
        raise InputError(
            f"{key} cannot be read from {value!r}; docs/configuration.md has examples."
        )

    def restore(item: Any) -> Any:
        if isinstance(item, dict):
            return {name: restore(entry) for name, entry in item.items()}
        if isinstance(item, list):
            return [restore(entry) for entry in item]
        return None if item == "null" else _text(key, item)

    return restore(parsed)
