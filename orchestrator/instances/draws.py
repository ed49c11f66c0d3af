"""Seeded choices of rows and columns, for several instances of one size."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from orchestrator.config.schema import ConstraintsConfig, GroupConfig, LinearConfig
from orchestrator.hashing import digest, seeded_order
from solvers.model.arrays import Flags, Indices

_MOST_TRIES_FOR_A_NEW_ONE = 200


def further_draws(
    first: Indices, scenarios: int, required: Indices, gaps: Flags
) -> Iterator[tuple[Indices, Indices]]:
    """Rows and columns, in the data's order. They end where the data allows no new ones.

    Args:
        first: The columns of draw 0. Like them, any draw's have no gap in the first rows.
        required: Those of them that every draw has.
        gaps: For the whole table. A draw's rows have none in its columns.
    """
    assets, others = len(first), np.setdiff1d(np.flatnonzero(~gaps[:scenarios].any(0)), required)
    seen, failures = {digest(first, np.arange(scenarios))}, 0
    for attempt in count():
        seed = assets, scenarios, attempt
        chosen = others[seeded_order(len(others), "columns", *seed)[: assets - len(required)]]
        columns = np.union1d(required, chosen)
        complete = np.flatnonzero(~gaps[:, columns].any(axis=1))
        rows = np.sort(complete[seeded_order(len(complete), "rows", *seed)[:scenarios]])
        if (key := digest(columns, rows)) not in seen:
            yield rows, columns
            seen.add(key)
            failures = 0
        elif (failures := failures + 1) == _MOST_TRIES_FOR_A_NEW_ONE:
            return


def limited_assets(limits: ConstraintsConfig) -> set[str]:
    """Those that are held, or named in a limit which a draw without them might not meet."""
    named = [*(limits.previous or ()), *(limits.bounds or ())]
    named += [name for own in limits.groups if _rules_out_zero(own) for name in own.assets]
    named += [name for own in limits.linear if _rules_out_zero(own) for name in own.coefficients]
    return set(map(str, named))


def _rules_out_zero(limit: GroupConfig | LinearConfig) -> bool:
    return (limit.lower or 0) > 0 or (limit.upper or 0) < 0
