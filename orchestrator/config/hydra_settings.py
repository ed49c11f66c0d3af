"""Hydra's own settings, of which most are about a launcher that is not used here."""

from collections.abc import Iterator
from typing import Any

from orchestrator.errors import InputError

FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_BOOKKEEPING = ("runtime", "overrides", "searchpath", "config_name", "override_dirname")


def refusal(key: str) -> InputError:
    return InputError(
        f"{key} would have no effect, so leave it out: Ray runs the tasks, the working folder "
        "stays as it is, Hydra does no logging, and for several runs you give -m."
    )


def folder_of(settings: dict[str, Any], defaults: dict[str, Any]) -> str | None:
    """The folder that a config file gives to Hydra. Anything else that it changes is refused."""
    folder = None
    for key, value in _changes(settings, defaults, "hydra"):
        if key not in FOLDER_KEYS:
            raise refusal(key)
        folder = value
    return folder


def _changes(value: Any, default: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name in (name for name in value if name not in _BOOKKEEPING):
            yield from _changes(value[name], (default or {}).get(name), f"{key}.{name}")
    elif value != default:
        yield key, value
