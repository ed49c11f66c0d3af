"""The LP that the search solves over and over.

It maximises a level v over mixtures x, which add up to one. Each row reads a @ x - e * v >= b,
where e is 1 for the objective's rows and 0 for all others. The search switches off scenarios of
each VaR, up to the mass of its tail.
"""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.layout import NO_DROPS, Drops, RowLayout
from solvers.tight.lifted import Lifted


class Rows(NamedTuple):
    """With r rows and n corners. Upper bounds are no rows here: the simplex method heeds them."""

    matrix: Floats  # (r, n + 1): (a, -e) for each row
    columns: Floats  # (n + 1, r): its transpose
    floors: Floats  # (r,): b
    lower: Floats  # (n,)
    upper: Floats  # (n,)
    drops: Drops
    layout: RowLayout
    seed: Indices  # [the state of the random generator, the work done]
    stop: Indices  # [set to end all kernels]


def build_rows(lifted: Lifted, seed: Indices, stop: Indices, cuts: int = 0) -> Rows:
    """With room for this many cuts, which hold everywhere until they are written."""
    layout = lifted.layout(cuts=cuts)
    matrix, floors = np.zeros((layout.rows, lifted.corners + 1)), np.full(layout.rows, -1.0)
    for part, own in lifted.inequalities(layout):
        matrix[part, :-1], matrix[part, -1], floors[part] = (
            own.rows,
            -1.0 * own.on_level,
            own.floors,
        )
    return Rows(
        matrix=matrix,
        columns=matrix.T.copy(),
        floors=floors,
        lower=np.array(lifted.region.lower),
        upper=np.array(lifted.caps),
        drops=lifted.drops(layout),
        layout=layout,
        seed=seed,
        stop=stop,
    )


_PAIR, _INDICES = np.zeros(2), np.zeros(2, dtype=np.int64)
EXAMPLE = Rows(
    np.eye(2), np.eye(2), _PAIR, _PAIR, _PAIR, NO_DROPS, RowLayout.of(), _INDICES, _INDICES
)
"""Gives Numba the types to compile for."""
