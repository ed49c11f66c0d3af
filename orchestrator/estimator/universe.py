"""The estimator's arguments for the assets of one fit, which may be fewer than they name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.console.text import listing
from solvers import Linear, ProblemError
from solvers.constraints.linear import limits_by_name
from solvers.inputs.assets import labelled_entries
from solvers.model.checks import warn


def labelled(given: Any, columns: list[str]) -> dict[str, Any] | None:
    """The entries by name. A Series that is merely numbered has none, as in `minimize_var`."""
    if (entries := labelled_entries(given)) is None:
        return None
    keys = [key for key, _ in entries]
    numbered = keys == [*map(str, range(len(keys)))] and not set(keys) & set(columns)
    if numbered and not isinstance(given, Mapping):
        return None
    if len(set(keys)) < len(keys):
        raise ProblemError(f"{max(keys, key=keys.count)!r} is named more than once.")
    return dict(entries)


@dataclass(frozen=True)
class Universe:
    """The columns of X, and those that can be held: not the index, and known to any prior."""

    columns: list[str]
    assets: list[str]

    def by_name(self, what: str, given: Any) -> dict[str, Any]:
        """From values by name, one for all, one for each column, or one for each asset."""
        if (entries := labelled(given, self.columns)) is not None:
            return entries
        if np.ndim(given) == 0:
            return dict.fromkeys(self.columns, given)
        values = np.ravel(given).tolist()
        for names in (self.columns, self.assets):
            if len(values) == len(names):
                return dict(zip(names, values, strict=True))
        raise ProblemError(
            f"{what} has {len(values)} values for {len(self.columns)} columns: after a step that "
            "selects assets, give them by name."
        )

    def of_assets(self, what: str, given: Any) -> Any:
        if given is None or np.isscalar(given):
            return given
        entries = self.by_name(what, given)
        if absent := [name for name in entries if name not in self.columns]:
            warn(f"{what} names {listing(absent)}, which X lacks.")
        return {name: value for name, value in entries.items() if name in self.assets}

    def bounds(self, given: Any) -> Any:
        if labelled(given, self.columns) is not None:
            return self.of_assets("bounds", given)
        pairs = np.asarray(given, dtype=object)
        if len(self.assets) < len(self.columns) > 2 and pairs.shape == (len(self.columns), 2):
            return self.of_assets("bounds", dict(zip(self.columns, pairs.tolist(), strict=True)))
        return given

    def limits(self, groups: Any, linear: Any) -> list[Linear]:
        """An asset that cannot be held counts as zero in them."""
        labels = np.asarray(None if hasattr(groups, "items") else groups, dtype=object)
        by_position = pd.api.types.infer_dtype(labels.ravel()) == "string"
        of_assets = by_position and labels.shape[-1:] == (len(self.assets),)
        groups, linear = limits_by_name(self.assets if of_assets else self.columns, groups, linear)
        return [
            replace(limit, coefficients=self.of_assets("a limit", limit.coefficients))
            for limit in groups + linear
        ]

    def for_skfolio(self, what: str, given: Any, named: bool) -> Any:
        """A dict if the columns of X are `named`, or else an array: it takes no other labels."""
        if given is None or np.isscalar(given):
            return given
        entries = self.by_name(what, given)
        if named:
            return entries
        return np.array([entries.get(name, 0.0) for name in self.columns], dtype=float)
