"""The LP that the search solves over and over, for both formulations.

It maximises a level v over lifted weights x that add up to one. Each row reads a @ x - e * v >= b.
To minimise the VaR, v is the quantile: scenarios have e = 1 and b = 0. To maximise the mean, v is
the mean: its row has e = 1, and scenarios have e = 0 and b = -cap. The search switches off
scenarios of a mass of at most `tail_mass`.
"""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.layout import RowLayout
from solvers.tight.lifting import Lifted


class Rows(NamedTuple):
    """With r rows and n corners. Upper bounds are no rows here: the simplex method heeds them."""

    matrix: Floats  # (r, n + 1): (a, -e) for each row
    columns: Floats  # (n + 1, r): its transpose
    floors: Floats  # (r,): b
    masses: Floats  # (r,): zero but for scenarios
    lower: Floats  # (n,)
    upper: Floats  # (n,)
    tail_mass: float
    most_held: int
    layout: RowLayout
    seed: Indices  # [the state of the random generator, the work done]
    stop: Indices  # [set to end all kernels]


def build_rows(lifted: Lifted, scenarios: Indices, seed: Indices, stop: Indices) -> Rows:
    """With only these of the problem's scenarios."""
    problem, region, layout = lifted.problem, lifted.problem.region, lifted.layout(len(scenarios))
    matrix = np.zeros((layout.rows, problem.assets + 1))
    floors, masses = np.zeros(layout.rows), np.zeros(layout.rows)
    for block, rows, own_floors in lifted.blocks(layout, problem.returns[scenarios]):
        matrix[block.part, :-1], floors[block.part] = rows, own_floors
    matrix[lifted.on_level(layout), -1] = -1.0
    masses[layout.scenarios.part] = problem.risk.masses[scenarios]
    return Rows(
        matrix=matrix,
        columns=matrix.T.copy(),
        floors=floors,
        masses=masses,
        lower=np.array(region.lower),
        upper=np.array(region.upper),
        tail_mass=problem.risk.tail_mass,
        most_held=lifted.holdings.most,
        layout=layout,
        seed=seed,
        stop=stop,
    )


_PAIR, _INDICES = np.zeros(2), np.zeros(2, dtype=np.int64)
EXAMPLE = Rows(
    np.eye(2), np.eye(2), _PAIR, _PAIR, _PAIR, _PAIR, 0.0, 0, RowLayout.of(), _INDICES, _INDICES
)
"""Gives Numba the types to compile for."""
