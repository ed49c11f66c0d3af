"""The doubts that a file leaves open, the options that settle them, and the limits on its size."""

import encodings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Self

from orchestrator.config.schema import DatasetConfig
from orchestrator.errors import InputError

MAX_FILE_BYTES, MAX_UNPACKED_BYTES, MAX_CELLS = 10**9, 2 * 10**9, 10**8

Choices = dict[str, dict[str, Any]]
"""Conditions, each with the options to set if it holds. The likeliest comes first."""

_ALLOWED = {
    "kind": ("prices", "returns", "log_returns", "losses"),
    "unit": ("percent", "fraction", "money"),
    "gaps": ("keep", "assets", "rows"),
    "date_order": ("dmy", "mdy", "ymd", "excel", "sas"),
    "decimal": ("point", "comma"),
}


class Doubt(InputError):
    """Without `advice`, no choice is likely enough to recommend. `columns` shows the file."""

    def __init__(self, reason: str, choices: Choices, advice: bool = True, columns: str = ""):
        super().__init__(reason)
        self.choices, self.advice, self.columns = choices, advice, columns


@dataclass
class Options(DatasetConfig):
    """The config's keys, with a list of texts wherever one name or several may be given."""

    relative_to: Any = None  # indices, which stay even if they are the sum of the others
    keeps_events: bool = False  # beside their sums; a long table of them then stays sparse
    value: Any = None  # this and the next are for a file of holdings
    weight: str | None = None

    def __post_init__(self) -> None:
        for key, allowed in _ALLOWED.items():
            if (given := getattr(self, key)) not in (None, *allowed):
                raise InputError(f"dataset.{key} must be {' or '.join(allowed)}, not {given!r}.")
        for key in ("scenario", "event", "asset", "exclude", "accept", "value", "relative_to"):
            setattr(self, key, _texts(getattr(self, key)))
        self.select = {str(name): _texts(own) for name, own in (self.select or {}).items()}
        if not encodings.search_function(self.encoding or "utf-8"):
            raise InputError(f"dataset.encoding must be one such as cp1250, not {self.encoding!r}.")
        count = self.scenario_count
        if count is not None and not (isinstance(count, Integral) and 0 < count <= MAX_CELLS):
            raise InputError(f"dataset.scenario_count must be a whole number from 1, not {count}.")
        if not all(isinstance(code, Real) for code in self.gap_codes or ()):
            raise InputError("dataset.gap_codes must be a list of numbers.")

    @property
    def adds_up(self) -> bool:
        """Whether the rows of one scenario add up, and what has no row or number is zero."""
        return bool(self.scenario or self.rate) and self.kind != "prices"

    def doubt(self, name: str, reason: str, remedies: Choices, columns: str = "") -> None:
        """Refuses, unless the user accepts the doubts of this name."""
        if name not in self.accept:
            choices = remedies | {"if it is right as it is": {"accept": [name]}}
            raise Doubt(reason, choices, bool(remedies), columns)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """What is excluded, accepted or selected already stays so."""
        added = {**changes, "select": (self.select or {}) | changes.get("select", {})}
        for key in ("exclude", "accept"):
            added[key] = list(dict.fromkeys([*getattr(self, key), *changes.get(key, ())]))
        return replace(self, **added)


def _texts(given: object) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return [] if given is None else [str(given)]


def check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells.")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes.")
