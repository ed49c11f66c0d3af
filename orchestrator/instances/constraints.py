"""The config's constraints and expected returns, applied to the assets of one instance."""

from collections.abc import Collection, Mapping
from typing import Any

from orchestrator.config.schema import Config
from orchestrator.errors import InputError
from solvers import Group, Linear, Problem
from solvers.api import mean_returns
from solvers.arrays import Floats
from solvers.constraints import build_region


def constrained_problem(
    config: Config, returns: Floats, names: list[str], absent: Collection[str]
) -> Problem:
    """Assets that the data has but this instance lacks are `absent`, and count as not held."""
    limits = config.constraints

    def present(by_name: Mapping[Any, Any]) -> dict[Any, Any]:
        return {name: value for name, value in by_name.items() if str(name) not in absent}

    bounds = {name: _pair(name, pair) for name, pair in (limits.bounds or {}).items()}
    for name, (lower, upper) in bounds.items():
        if str(name) in absent and ((lower or 0) > 0 or (upper or 0) < 0):
            raise InputError(
                f"constraints.bounds requires a position in {name!r}, which is not among the "
                f"first {len(names)} assets without gaps."
            )
    groups = [
        Group(list(present(dict.fromkeys(group.assets))), group.lower, group.upper, group.name)
        for group in limits.groups
    ]
    linear = [
        Linear(present(row.coefficients), row.lower, row.upper, row.name) for row in limits.linear
    ]
    region = build_region(names, limits.lower, limits.upper, present(bounds), groups, linear)
    given = None if config.expected_returns is None else present(config.expected_returns)
    return Problem(returns, mean_returns(returns, names, given), region, config.grid.alpha[0])


def _pair(name: object, pair: Any) -> tuple[float | None, float | None]:
    try:
        if isinstance(pair, list):
            lower, upper = (None if limit is None else float(limit) for limit in pair)
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise InputError(f"constraints.bounds of {name!r} must be [lower, upper], not {pair!r}.")
