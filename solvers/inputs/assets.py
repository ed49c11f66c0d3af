"""One value for each asset. Whatever carries labels is matched by them."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.inputs.tables import column_labels
from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError

PerAsset = ArrayLike | Mapping[Any, float]


def labelled_entries(value: Any) -> list[tuple[str, Any]] | None:
    """Those of a mapping, a Series or a table of one row or column; None without labels."""
    if (labels := column_labels(value)) is None:
        return [(str(key), own) for key, own in value.items()] if hasattr(value, "items") else None
    if len(cells := np.asarray(value)) == 1:
        return list(zip(map(str, labels), cells[0], strict=True))
    if not hasattr(value, "iloc"):
        return None
    return list(zip(map(str, value.index), cells[:, 0] if len(labels) == 1 else cells, strict=True))


class Assets:
    """Those that are `absent` may be named too, and count as not held."""

    def __init__(self, names: Sequence[str], absent: Collection[str] = ()) -> None:
        self.names, self._absent = tuple(names), absent
        self._positions = {name: at for at, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def position(self, what: str, name: object) -> int:
        if str(name) in self._positions:
            return self._positions[str(name)]
        close = difflib.get_close_matches(str(name), self.names, n=1)
        hint = f"; did you mean {close[0]!r}?" if close else "."
        raise ProblemError(
            f"{what} names {name!r}, which is not one of the {len(self)} assets{hint}"
        )

    def by_position(self, what: str, value: Any) -> dict[int, Any] | None:
        """The labelled entries. A Series that is merely numbered has none."""
        if (entries := labelled_entries(value)) is None:
            return None
        keys = [key for key, _ in entries]
        is_numbered = keys == [*map(str, range(len(self)))] and set(keys).isdisjoint(self.names)
        if is_numbered and not isinstance(value, Mapping):
            return None
        if len(set(keys)) < len(keys):
            raise ProblemError(f"{what} names {max(keys, key=keys.count)!r} more than once.")
        return {self.position(what, key): own for key, own in entries if key not in self._absent}

    def numbers(self, what: str, value: Any, default: float | None) -> Floats:
        """From one number, a sequence, or numbers by name, where the rest take the default."""
        if (given := self.by_position(what, value)) is not None:
            value = [given.get(at, default) for at in range(len(self))]
            if default is None and len(given) < len(self):
                missing = next(name for at, name in enumerate(self.names) if at not in given)
                raise ProblemError(f"{what} has no value for asset {missing!r}.")
        try:
            numbers = np.array(value, dtype=float)
        except (TypeError, ValueError):
            raise ProblemError(
                f"{what} must be a number, a list with one for each asset, or numbers by name such "
                f"as {{{self.names[0]!r}: 0.1}}, not {value!r:.80}."
            ) from None
        if numbers.ndim and not numbers.size == max(numbers.shape) == len(self):
            raise ProblemError(f"{what} has {numbers.size} values for {len(self)} assets.")
        numbers = np.broadcast_to(numbers.ravel(), len(self)).copy()
        self._refuse(np.isnan(numbers), f"{what} is not a number")
        return numbers

    def finite(self, what: str, value: Any, default: float | None = 0.0) -> Floats:
        numbers = self.numbers(what, value, default)
        self._refuse(np.isinf(numbers), f"{what} is infinite")
        return numbers

    def sizes(self, what: str, value: Any) -> Floats:
        """Finite, not negative, and zero for an asset that is not named."""
        numbers = self.finite(what, value) + 0.0
        self._refuse(numbers < 0, f"{what} cannot be negative, but is")
        return numbers

    def _refuse(self, is_wrong: Any, fault: str) -> None:
        if is_wrong.any():
            raise ProblemError(f"{fault} for {self.names[int(is_wrong.argmax())]!r}.")
