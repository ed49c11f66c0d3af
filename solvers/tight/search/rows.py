"""Both formulations as one: maximise a level v, with at most k scenario rows switched off.

A row reads a @ x - e * v >= b. To minimise VaR, v is the quantile and scenarios have e = 1.
To maximise the mean, v is the mean (row 0, e = 1) and scenarios have e = 0 and b = -cap.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices
from solvers.problem import Problem


class Rows(NamedTuple):
    matrix: Floats  # one row (a, -e) for each constraint
    columns: Floats  # its transpose
    floors: Floats
    lower: Floats
    upper: Floats
    fixed: int  # this many first rows are never switched off; the rest are scenarios
    seed: Indices  # [the state of the random generator, the work done]
    stop: Indices  # raised to end all kernels


def build_rows(problem: Problem, scenarios: Indices, seed: Indices, stop: Indices) -> Rows:
    region, count = problem.region, len(scenarios)
    blocks = [(region.rows, 0.0, region.floors)]
    if problem.max_var is None:
        blocks.append((problem.returns[scenarios], -1.0, np.zeros(count)))
    else:
        blocks.insert(0, (problem.means[None], -1.0, np.zeros(1)))
        blocks.append((problem.returns[scenarios], 0.0, np.full(count, -problem.max_var)))
    matrix = np.vstack([np.column_stack([a, np.full(len(a), e)]) for a, e, _ in blocks])
    floors = np.concatenate([b for _, _, b in blocks])
    lower, upper = np.array(region.lower), np.array(region.upper)
    matrix = np.ascontiguousarray(matrix)
    return Rows(matrix, matrix.T.copy(), floors, lower, upper, len(floors) - count, seed, stop)


_VECTOR, _INDICES = np.zeros(2), np.zeros(2, dtype=np.int64)
EXAMPLE = Rows(np.eye(2), np.eye(2), _VECTOR, _VECTOR, _VECTOR, 0, _INDICES, _INDICES)
