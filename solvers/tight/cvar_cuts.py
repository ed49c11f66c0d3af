"""A CVaR as linear rows: it is at most the mean of any scenarios that fill its tail."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.tails import Condition

BROKEN = 2e-9
"""A little more than the simplex method tolerates, so that no cut is added twice."""


class Selection(NamedTuple):
    """Rows of distinct scenarios, in the table of the measure with this number."""

    measure: int
    rows: Indices

    @property
    def key(self) -> tuple[int, bytes]:
        return self.measure, self.rows.tobytes()


def cut_at(lifted: Lifted, cvar: Condition, weights: Floats) -> Cut:
    """The one that is exact at these weights."""
    risk, by_row = cvar.risk, cvar.risk.row_outcomes(weights)
    outcomes, alpha = risk.by_scenario(by_row), max(risk.alpha, 1e-300)
    scenarios = risk.worst(outcomes, more=2)
    # The checker adds up exactly, and must find the tail filled too.
    while risk.chances[scenarios].sum() < alpha * (1 + 1e-9):
        scenarios = risk.worst(outcomes, 0, 2 * len(scenarios))
    filled = np.minimum(np.cumsum(risk.chances[scenarios], dtype=np.longdouble) / alpha, 1)
    rows = risk.worst_rows(by_row, scenarios)
    cut = lifted.average(cvar, rows, np.diff(filled, prepend=0).astype(float))
    return cut._replace(origin=Selection(cvar.number, rows))


def broken_cuts(lifted: Lifted, mixture: Floats, level: float, by: float = BROKEN) -> Iterator[Cut]:
    """One for each CVaR that this mixture breaks at this level, by more than so much."""
    weights = lifted.weights(mixture)
    for cvar in lifted.cvars:
        cut = cut_at(lifted, cvar, weights)
        if cut.row @ mixture < cvar.floor_at(level) - by:
            yield cut


def work_of_cuts(lifted: Lifted) -> int:
    """Of one for each CVaR."""
    return sum(10**6 + 10 * own.risk.table.size for own in lifted.cvars)


def first_cuts(lifted: Lifted) -> list[Cut]:
    """At least one for each CVaR."""
    weights = lifted.weights(lifted.centre) if lifted.cvars else lifted.anchor
    return [*(cut_at(lifted, cvar, weights) for cvar in lifted.cvars), *lifted.recent_cuts]
