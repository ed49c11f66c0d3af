"""Hydra's own settings, of which most are about a launcher that is not used here."""

import re
from collections.abc import Iterator
from typing import Any

from orchestrator.errors import InputError

_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_BOOKKEEPING = ("runtime", "overrides", "searchpath", "config_name", "override_dirname")


def our_key(key: str) -> str:
    """Hydra's keys for the folder stand for ours, and its others are refused."""
    if key in _FOLDER_KEYS:
        return "output_dir"
    if re.match(r"hydra\b", key):
        raise InputError(
            f"{key} would have no effect, so leave it out: Ray runs the tasks, the working folder "
            "stays as it is, Hydra does no logging, and for several runs you give -m."
        )
    return key


def changed_settings(value: Any, default: Any, key: str = "hydra") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name in (name for name in value if name not in _BOOKKEEPING):
            yield from changed_settings(value[name], (default or {}).get(name), f"{key}.{name}")
    elif value != default:
        yield key, value
