"""Seeded choices of rows and columns, for several instances of one size."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from orchestrator.hashing import digest, seeded_order
from solvers.model.arrays import Flags, Indices

_MOST_TRIES_FOR_A_NEW_ONE = 200


class Draw(NamedTuple):
    """Both in the order of the data. Without `rows`, it has the first."""

    number: int
    columns: Indices
    rows: Indices | None = None


def further_draws(
    first: Draw, scenarios: int, candidates: Indices, required: Indices, gaps: Flags
) -> Iterator[Draw]:
    """Each differs from all before it, so they end where the data allows no more.

    Args:
        candidates: The columns to choose from, which have no gap in the first rows.
        required: Those of them that every draw has.
        gaps: For the whole table. A draw's rows have none in its columns.
    """
    assets, others = len(first.columns), np.setdiff1d(candidates, required)
    seen, failures = {digest(first.columns, np.arange(scenarios))}, 0
    for attempt in count():
        seed = assets, scenarios, attempt
        chosen = others[seeded_order(len(others), "columns", *seed)[: assets - len(required)]]
        columns = np.union1d(required, chosen)
        complete = np.flatnonzero(~gaps[:, columns].any(axis=1))
        rows = np.sort(complete[seeded_order(len(complete), "rows", *seed)[:scenarios]])
        if (key := digest(columns, rows)) not in seen:
            yield Draw(len(seen), columns, rows)
            seen.add(key)
            failures = 0
        elif (failures := failures + 1) == _MOST_TRIES_FOR_A_NEW_ONE:
            return
