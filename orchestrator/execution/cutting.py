"""An instance's returns, cut from the panel."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.execution.protocol import Job


def cut(panel: NDArray[np.float64], job: Job) -> NDArray[np.float64]:
    columns = np.frombuffer(job.columns, dtype=np.int64)
    if job.rows is not None:
        return panel[np.ix_(np.frombuffer(job.rows, dtype=np.int64), columns)]
    return np.take(panel[job.first_row : job.first_row + job.scenarios], columns, axis=1)
