"""One LP in double precision, where single precision cannot tell a portfolio from a conflict."""

import numpy as np

from solvers.arrays import Flags, Floats, Indices
from solvers.problem import Problem
from solvers.tight.jit import entry
from solvers.tight.search.rows import EXAMPLE, Rows, build_rows
from solvers.tight.search.simplex import NONE, SOLVED, Vertex, new_vertex, solve, start


@entry(EXAMPLE, new_vertex(EXAMPLE), 0, 0.0)
def _reach(rows: Rows, vertex: Vertex, first: int, level: float) -> int:
    start(rows, vertex, first)
    return solve(rows, vertex, level)


def keep_all(
    problem: Problem, kept: Flags, level: float, stop: Indices
) -> tuple[Floats | None, Floats]:
    """Weights that reach the level in these scenarios; or none, and multipliers that may show why.

    The multipliers are for the scenarios, the linear limits and any objective, in that order.
    """
    scenarios = np.flatnonzero(kept)
    rows = build_rows(problem, scenarios, np.zeros(2, dtype=np.int64), stop)
    vertex = new_vertex(rows)
    vertex.priority[:] = 1.0
    status = _reach(rows, vertex, rows.fixed, level)
    own, binding = np.zeros(len(rows.floors)), (vertex.side == 0) & (vertex.holder != NONE)
    own[vertex.holder[binding]] = np.maximum(vertex.multipliers[binding], 0)
    if vertex.blocker[0] != NONE:
        own[vertex.blocker[0]] += 1.0
    by_scenario = np.zeros(problem.scenarios)
    by_scenario[scenarios] = own[rows.fixed :]
    others = np.roll(own[: rows.fixed], 0 if problem.max_var is None else -1)
    return vertex.z[:-1] if status == SOLVED else None, np.append(by_scenario, others)
