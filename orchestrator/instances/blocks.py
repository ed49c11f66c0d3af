"""Cutting blocks from a data set, each with the config's mandate stated for its own assets."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from orchestrator.config.schema import Config, ConstraintsConfig
from orchestrator.config.statement import MeasureConfig
from orchestrator.console.terminal import say
from orchestrator.console.text import counted
from orchestrator.data.assets import AssetTable
from orchestrator.data.options import Options
from orchestrator.data.panel import Panel
from orchestrator.errors import InputError
from orchestrator.hashing import as_json
from orchestrator.instances.goals import Goals, offsets_of
from orchestrator.instances.sources import Cut, Source
from orchestrator.store.tasks import Block
from solvers.building import state_one_var
from solvers.inputs.term_doubts import doubt_means
from solvers.model.arrays import Indices
from solvers.model.budget import Budget
from solvers.model.checks import doubt


class Blocks:
    """The `source` has the returns of all assets, in the order of any table of `terms`."""

    def __init__(self, config: Config, data: Panel) -> None:
        self._config, self.terms = config, None
        self.names = [name for name in data.names if name not in config.series]
        if not self.names:
            raise InputError(
                f"relative_to takes the only column, {data.names[0]!r}: no asset is left."
            )
        if config.assets.path:
            dataset = replace(Options(**vars(config.dataset)), unit=data.unit)
            self.terms = AssetTable(config.assets, dataset, self.names, config.series)
            self.names = self.terms.names
            say(self.terms.summary())
            most = self.terms.terms.get("upper", np.zeros(1)).max()
            if data.kind == "losses" and 1 < most <= 100:
                reason = f"assets.upper reaches {most:g}, but a weight of 1 bears a whole loss"
                doubt("unit", f"{reason}: write 15% as 0.15, or with its sign.", dataset.accept)
        self.source = Source(data, self.names)
        self.source.series(offsets_of(MeasureConfig(), config))
        self.goals = Goals(config, self.source, self.terms) if config.goals else None

    def complete_columns(self, rows: slice, wanted: int | None) -> Indices:
        """The first that have no gap in these rows: so many, or all."""
        gaps = self.source.gaps(rows)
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
        config, cut = self._config, Cut(self.source, rows, columns, self._config.half_life)
        absent, budget = set(self.names).difference(cut.names), Budget(time_limit=config.time_limit)
        options, described = self.options(limits), None
        _require_held(options, absent, len(cut.names))
        labels["mandate"] = self._as_json(_as_keywords(limits))
        if self.goals:
            stated, described = self.goals.statement(cut, options, absent, budget)
        else:
            table, alpha = cut.table(offsets_of(MeasureConfig(), config)), config.grid.alpha[0]
            stated = state_one_var(table, alpha, None, None, budget, absent, **options)
        block = Block(stated, rows, columns, labels, described)
        if options["expected_returns"] is not None:
            doubt_means(block.problem, config.dataset.accept)
        return block

    def options(self, limits: ConstraintsConfig) -> dict[str, Any]:
        """The keyword arguments of a solve, with those that the table of assets gives."""
        config, plain = self._config, asdict(ConstraintsConfig())
        options = _as_keywords(limits) | {"expected_returns": config.expected_returns}
        for column, values in self.terms.terms.items() if self.terms else ():
            key = column + "s" * (column == "expected_return")
            other = "bounds" if key in ("lower", "upper") and limits.bounds else key
            if options[other] != plain.get(other):
                other = f"constraints.{other}" if other in plain else other
                raise InputError(f"both assets and {other} give the {column}: leave out one.")
            options[key] = dict(zip(self.names, values.tolist(), strict=True))
        return options | {
            "holding_period": limits.holding_period or 1,
            "accept": config.dataset.accept,
        }

    def _as_json(self, limits: Mapping[str, Any]) -> str | None:
        """For the results: all that differs from long-only, fully invested and equally likely."""
        config, plain = self._config, asdict(ConstraintsConfig())
        stated = {**limits, "half_life": config.half_life, "relative_to": config.relative_to}
        stated["probability"] = getattr(self.source.data.probabilities, "name", None)
        stated |= {"plus": config.plus, "assets": _without_blanks(asdict(config.assets)) or None}
        if goals := config.goals:
            stated["goals"] = [
                {"sign": own.sign, **_without_blanks(asdict(own.measure), "max", "min")}
                for own in goals
            ]
        terms = {key: value for key, value in stated.items() if value != plain.get(key)}
        if not limits["costs"] or limits["holding_period"] == 1:
            terms.pop("holding_period", None)
        for row in terms.get("linear", ()):
            row["coefficients"] = {str(name): own for name, own in row["coefficients"].items()}
        return as_json(terms) if terms else None


def _as_keywords(limits: ConstraintsConfig) -> dict[str, Any]:
    pairs = {str(name): _pair(name, own) for name, own in (limits.bounds or {}).items()}
    return asdict(limits) | ({"bounds": pairs} if pairs else {})


def _without_blanks(keys: Mapping[str, Any], *others: str) -> dict[str, Any]:
    stated = {key: own for key, own in keys.items() if own is not None and own is not False}
    return {key: own for key, own in stated.items() if key not in others}


def _require_held(limits: Mapping[str, Any], absent: set[str], assets: int) -> None:
    for key, held in needed_assets(limits).items():
        if lacking := [name for name in held if name in absent]:
            raise InputError(
                f"constraints.{key} a position in {lacking[0]!r}, which is not among the "
                f"first {assets} assets without gaps."
            )


def needed_assets(options: Mapping[str, Any]) -> dict[str, list[str]]:
    """Those that are held or must be, by the reason."""
    lower: Any = options["lower"] if type(options["lower"]) is dict else {}
    upper: Any = options["upper"] if type(options["upper"]) is dict else {}
    pairs = {name: (lower.get(name), upper.get(name)) for name in (*lower, *upper)}
    pairs |= options["bounds"] or {}
    return {
        "bounds requires": [
            name for name, (low, high) in pairs.items() if (low or 0) > 0 or (high or 0) < 0
        ],
        "previous has": [str(name) for name, own in (options["previous"] or {}).items() if own],
    }


def _pair(name: object, pair: Any) -> tuple[float | None, float | None]:
    try:
        if isinstance(pair, list):
            lower, upper = (None if limit is None else float(limit) for limit in pair)
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise InputError(f"constraints.bounds of {name!r} must be [lower, upper], not {pair!r}.")
