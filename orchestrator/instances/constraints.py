"""The config's constraints, mandate and expected returns, applied to one instance."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config, ConstraintsConfig, GroupConfig, LinearConfig
from orchestrator.console.terminal import say
from orchestrator.data.columns import label_of
from orchestrator.data.holdings import read_holdings
from orchestrator.data.panel import Panel
from orchestrator.errors import InputError
from orchestrator.hashing import as_json
from solvers import ProblemError
from solvers.building import Statement, state_one_var
from solvers.constraints.total_weight import TotalWeight
from solvers.inputs.assets import Assets
from solvers.inputs.scenario_table import ScenarioTable
from solvers.inputs.tables import Scenarios
from solvers.inputs.term_doubts import doubt_means
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import checked_number


def split_off_index(config: Config, frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series | None]:
    """The assets, and the column that `relative_to` names."""
    if (name := config.relative_to) is None:
        return frame, None
    Assets(list(frame.columns)).position("relative_to", name)
    if frame.shape[1] == 1:
        raise InputError(f"relative_to takes the only column, {name!r}: no asset is left.")
    return frame.drop(columns=name), frame[name]


def require_equal_chances(data: Panel, what: str) -> None:
    if data.probabilities is not None:
        raise InputError(
            f"{what} needs equally likely rows, but {data.probabilities.name!r} "
            "gives probabilities: "
            "do without it, or leave that column out with dataset.exclude."
        )


def without_gaps(index: pd.Series) -> Floats:
    if index.isna().any():
        raise InputError(
            f"the index {index.name!r} has no return at {label_of(index.isna().idxmax())}: set "
            "dataset.gaps=rows, or other dates with dataset.start and dataset.end."
        )
    return np.array(index, dtype=float)


def previous_weights(config: Config, assets: Sequence[str]) -> dict[str, float] | None:
    """Those that are not zero, by name. The user is told how a file of them was read."""
    weights = config.constraints.previous
    if weights is None:
        return None
    if config.constraints.previous_file is not None:
        total, notes = TotalWeight.of(config.constraints.total_weight), list[str]()
        weights = read_holdings(weights, assets, total.is_of_shares, notes)
        say("\n".join(notes))
    return {name: weight for name, weight in weights.items() if weight}


def limited_assets(config: Config, previous: Mapping[str, float] | None) -> set[str]:
    """Those that are held, or named in a limit which an instance without them might not meet."""
    limits = config.constraints
    named = [*(previous or ()), *(limits.bounds or ())]
    named += [name for own in limits.groups if _rules_out_zero(own) for name in own.assets]
    named += [name for own in limits.linear if _rules_out_zero(own) for name in own.coefficients]
    return set(map(str, named))


def _rules_out_zero(limit: GroupConfig | LinearConfig) -> bool:
    return (limit.lower or 0) > 0 or (limit.upper or 0) < 0


def without_holdings(
    previous: Mapping[str, float], gone: Collection[str], turnover: float | None
) -> tuple[dict[str, float], float | None]:
    """The weights that are left, and the limit on turnover, which spares reinvesting the rest."""
    freed = math.fsum(abs(weight) for name, weight in previous.items() if name in gone)
    left = {name: weight for name, weight in previous.items() if name not in gone}
    return left, None if turnover is None else turnover + freed


def mandate_as_json(
    config: Config, previous: Mapping[str, float] | None, probability: object = None
) -> str | None:
    """For the results: all that differs from long-only, fully invested and equally likely."""
    stated, plain = asdict(config.constraints), asdict(ConstraintsConfig())
    stated.update(previous=previous, half_life=config.half_life, relative_to=config.relative_to)
    stated.update(probability=probability)
    terms = {key: value for key, value in stated.items() if value != plain.get(key)}
    if not config.constraints.costs or terms.get("holding_period") == 1:
        terms.pop("holding_period", None)
    if terms.get("bounds"):
        terms["bounds"] = {str(name): _pair(name, pair) for name, pair in terms["bounds"].items()}
    for row in terms.get("linear", ()):
        row["coefficients"] = {str(name): value for name, value in row["coefficients"].items()}
    return as_json(terms) if terms else None


def stated_problem(
    config: Config,
    returns: Floats,
    names: list[str],
    absent: Collection[str],
    index: Floats | None,
    previous: Mapping[str, float] | None,
    probabilities: Floats | None = None,
) -> Statement:
    """Assets that the data has but this instance lacks are `absent`, and count as not held."""
    limits = config.constraints
    bounds = {name: _pair(name, pair) for name, pair in (limits.bounds or {}).items()}
    needed = [name for name, (low, high) in bounds.items() if (low or 0) > 0 or (high or 0) < 0]
    for key, held in (("bounds requires", needed), ("previous has", previous or ())):
        if lacking := [name for name in held if str(name) in absent]:
            raise InputError(
                f"constraints.{key} a position in {lacking[0]!r}, which is not among the "
                f"first {len(names)} assets without gaps."
            )
    odds = decaying_odds(config.half_life, len(returns))
    if probabilities is not None:
        odds = probabilities / math.fsum(probabilities) if probabilities.any() else None
    table = ScenarioTable(Scenarios(returns, tuple(names), labelled=True, dated=False), odds, index)
    options: dict[str, Any] = asdict(limits) | {
        "bounds": bounds,
        "previous": previous,
        "holding_period": limits.holding_period or 1,
        "expected_returns": config.expected_returns,
        "accept": config.dataset.accept,
    }
    budget = Budget(time_limit=config.time_limit)
    statement = state_one_var(table, config.grid.alpha[0], None, None, budget, absent, **options)
    if config.expected_returns is not None:
        doubt_means(statement.problem, config.dataset.accept)
    return statement


def decaying_odds(half_life: float | None, rows: int) -> Floats | None:
    """The last row is the likeliest. NumPy's power rounds by CPU type, and task ids would too."""
    if half_life is None:
        return None
    if checked_number("half_life", half_life) < 1:
        raise ProblemError(f"half_life is in rows, and must be at least 1, not {half_life:g}.")
    return np.array([math.pow(0.5, age / half_life) for age in range(rows - 1, -1, -1)])


def _pair(name: object, pair: Any) -> tuple[float | None, float | None]:
    try:
        if isinstance(pair, list):
            lower, upper = (None if limit is None else float(limit) for limit in pair)
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise InputError(f"constraints.bounds of {name!r} must be [lower, upper], not {pair!r}.")
