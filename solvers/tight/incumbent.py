"""The best portfolio so far, shared by all searches and proofs."""

import threading

import numpy as np

from solvers.arrays import Floats
from solvers.problem import Problem

EXACT = 1e-8


class Incumbent:
    """Its `value` is what is maximised: the quantile or, under a cap, the mean."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.weights: Floats | None = None
        self.value = -np.inf
        self.local_optima: list[Floats] = []
        self._lock = threading.Lock()

    def offer(self, weights: Floats) -> None:
        """Keep these weights if they are admissible and better, judged on all scenarios."""
        problem = self.problem
        weights = problem.region.clipped(weights)
        value = problem.quantile(weights)
        if problem.max_var is not None:
            capped = value >= -problem.max_var - EXACT
            value = float(problem.means @ weights) if capped else -np.inf
        with self._lock:
            if value > self.value and problem.region.violation(weights) <= EXACT:
                self.weights, self.value = weights, value

    def objective(self, level: float) -> float:
        """A maximised value as the user knows it: a VaR, or a mean."""
        return -level if self.problem.max_var is None else level
