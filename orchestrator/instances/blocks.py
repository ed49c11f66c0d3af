"""Cutting blocks from a data set, each with the config's mandate stated for its own assets."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config, ConstraintsConfig
from orchestrator.console.text import counted
from orchestrator.errors import InputError
from orchestrator.hashing import as_json
from orchestrator.instances.constraints import decaying_odds, without_gaps
from orchestrator.store.tasks import Block
from solvers.building import state_one_var
from solvers.inputs.assets import Assets
from solvers.inputs.scenario_table import ScenarioTable
from solvers.inputs.tables import Scenarios
from solvers.inputs.term_doubts import doubt_means
from solvers.model.arrays import Indices
from solvers.model.budget import Budget


class Blocks:
    """The `panel` has the returns of all assets. The column that `relative_to` names is none."""

    def __init__(
        self, config: Config, frame: pd.DataFrame, probabilities: pd.Series | None = None
    ) -> None:
        self._config, self._index = config, None
        self._probabilities = None if probabilities is None else probabilities.loc[frame.index]
        if (name := config.relative_to) is not None:
            Assets(list(frame.columns)).position("relative_to", name)
            if frame.shape[1] == 1:
                raise InputError(f"relative_to takes the only column, {name!r}: no asset is left.")
            frame, self._index = frame.drop(columns=name), without_gaps(frame[name])
        self.names: list[str] = list(frame.columns)
        self.panel = np.ascontiguousarray(frame.to_numpy(dtype=float))

    def complete_columns(self, rows: slice, wanted: int | None) -> Indices:
        """The first that have no gap in these rows: so many, or all."""
        gaps = np.isnan(self.panel[rows])
        complete = np.flatnonzero(~gaps.any(axis=0))
        if len(complete) >= (wanted or 1):
            return complete[:wanted]
        if (wanted or 1) > len(self.names):
            raise InputError(
                f"grid.assets asks for {wanted} assets but the data has {len(self.names)}: "
                "lower it, or set it to null for all assets."
            )
        raise InputError(
            f"only {len(complete)} of the {len(self.names)} assets have no gap in the "
            f"{counted(len(gaps), 'row')} used, and it takes {wanted or 1}: set dataset.gaps=rows, "
            "a later dataset.start or fewer grid.assets."
        )

    def cut(
        self, rows: slice | Indices, columns: Indices, limits: ConstraintsConfig, **labels: Any
    ) -> Block:
        """`limits` has any previous weights by name. The other columns count as not held."""
        config, names = self._config, tuple(self.names[column] for column in columns)
        options = asdict(limits)
        if limits.bounds:
            options["bounds"] = {str(name): _pair(name, own) for name, own in limits.bounds.items()}
        absent = set(self.names).difference(names)
        _require_held(options, absent, len(names))
        labels["mandate"] = self._as_json(options)
        options["holding_period"] = limits.holding_period or 1
        options |= {"expected_returns": config.expected_returns, "accept": config.dataset.accept}
        table, budget = self._table(rows, columns, names), Budget(time_limit=config.time_limit)
        stated = state_one_var(table, config.grid.alpha[0], None, None, budget, absent, **options)
        if config.expected_returns is not None:
            doubt_means(stated.problem, config.dataset.accept)
        return Block(stated, rows, columns, labels)

    def _table(
        self, rows: slice | Indices, columns: Indices, names: tuple[str, ...]
    ) -> ScenarioTable:
        returns = self.panel[rows].take(columns, axis=1)
        odds = decaying_odds(self._config.half_life, len(returns))
        if self._probabilities is not None:
            given = self._probabilities.to_numpy()[rows]
            odds = given / math.fsum(given) if given.any() else None
        index = None if self._index is None else self._index[rows]
        return ScenarioTable(Scenarios(returns, names, labelled=True, dated=False), odds, index)

    def _as_json(self, limits: Mapping[str, Any]) -> str | None:
        """For the results: all that differs from long-only, fully invested and equally likely."""
        config, plain = self._config, asdict(ConstraintsConfig())
        stated = {**limits, "half_life": config.half_life, "relative_to": config.relative_to}
        stated["probability"] = None if self._probabilities is None else self._probabilities.name
        terms = {key: value for key, value in stated.items() if value != plain.get(key)}
        if not limits["costs"] or limits["holding_period"] == 1:
            terms.pop("holding_period", None)
        for row in terms.get("linear", ()):
            row["coefficients"] = {str(name): own for name, own in row["coefficients"].items()}
        return as_json(terms) if terms else None


def _require_held(limits: Mapping[str, Any], absent: set[str], assets: int) -> None:
    bounds = limits["bounds"] or {}
    needed = [name for name, (low, high) in bounds.items() if (low or 0) > 0 or (high or 0) < 0]
    for key, held in (("bounds requires", needed), ("previous has", limits["previous"] or ())):
        if lacking := [name for name in held if str(name) in absent]:
            raise InputError(
                f"constraints.{key} a position in {lacking[0]!r}, which is not among the "
                f"first {assets} assets without gaps."
            )


def _pair(name: object, pair: Any) -> tuple[float | None, float | None]:
    try:
        if isinstance(pair, list):
            lower, upper = (None if limit is None else float(limit) for limit in pair)
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise InputError(f"constraints.bounds of {name!r} must be [lower, upper], not {pair!r}.")
