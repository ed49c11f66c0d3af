"""One LP in double precision, where single precision cannot tell a portfolio from a conflict."""

import numpy as np

from solvers.model.arrays import Flags, Floats, Indices
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.kernels.jit import entry
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.search.rows import EXAMPLE, Rows, build_rows
from solvers.tight.search.simplex import NONE, Vertex, new_vertex, solve, start


@entry(EXAMPLE, new_vertex(EXAMPLE), 0.0)
def _reach(rows: Rows, vertex: Vertex, level: float) -> Verdict:
    """Solve from scratch into `vertex`, unless the optimum is under this level."""
    start(rows, vertex, rows.layout.scenarios.first)
    return solve(rows, vertex, level)


def solve_node_lp(
    corners: Corners, kept: Flags, level: float, stop: Indices
) -> tuple[Floats | None, Floats]:
    """Weights that reach the level and keep these rows; or None, and multipliers that may show why.

    The flags and the multipliers are by row of `corners`. Only scenarios and the rows of holdings
    can be left out.
    """
    lifted, layout = corners.lifted, corners.layout
    scenarios = np.flatnonzero(kept[layout.scenarios.part])
    rows = build_rows(lifted, scenarios, np.zeros(2, dtype=np.int64), stop)
    vertex = new_vertex(rows)
    vertex.priority[:] = 1.0
    vertex.priority[rows.layout.holdings.part] = kept[layout.holdings.part]
    multipliers = np.zeros(layout.rows)
    if _reach(rows, vertex, level) is Verdict.SOLVED:
        return lifted.weights(vertex.z[:-1]), multipliers

    numbers = rows.layout.numbers_in(layout, scenarios=scenarios)
    binding = (vertex.side == 0) & (vertex.holder != NONE)
    multipliers[numbers[vertex.holder[binding]]] = np.maximum(vertex.multipliers[binding], 0)
    if vertex.blocker[0] != NONE:
        multipliers[numbers[vertex.blocker[0]]] += 1.0
    return None, corners.with_upper_bounds(multipliers)
