"""An instance's returns, cut from the panel."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.execution.protocol import Job


def cut(panel: NDArray[np.float64], job: Job) -> NDArray[np.float64]:
    rows = panel[job.first_row : job.first_row + job.scenarios]
    return np.take(rows, np.frombuffer(job.columns, dtype=np.int64), axis=1)
