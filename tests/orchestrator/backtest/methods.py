import os
import time
from pathlib import Path

from solvers import Equal


class FailsOnce(Equal):
    """In the second window, which is the first that starts from equal weights."""

    takes = Equal.takes

    def solve(self, problem, budget):
        if problem.constraints.previous.max() < 1 and not Path("failed").exists():
            Path("failed").touch()
            raise RuntimeError("on purpose")
        return super().solve(problem, budget)


class Stalls(Equal):
    """From the second window on, for as long as the test wants."""

    takes = Equal.takes

    def solve(self, problem, budget):
        flag = Path(os.environ["FAULT_FOLDER"], "stall")
        while problem.constraints.previous is not None and flag.exists():
            time.sleep(0.05)
        return super().solve(problem, budget)
