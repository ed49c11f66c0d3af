"""The best portfolio so far, shared by all searches and proofs."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.problem import Problem
from solvers.tight.lifting import Lifted

EXACT = 1e-8


class Best(NamedTuple):
    value: float  # what is maximised: the quantile or, under a cap, the mean
    weights: Floats | None


class Incumbent:
    """Any thread may offer it a portfolio. `record` is told each better objective value."""

    def __init__(self, problem: Problem, record: Callable[[float], None] | None = None) -> None:
        self.problem, self._record = problem, record
        self.best = Best(-np.inf, None)
        self.local_optima: list[Floats] = []
        self._lock = threading.Lock()

    @classmethod
    def of(cls, lifted: Lifted) -> Self:
        """For a problem that is lifted already."""
        incumbent = cls(lifted.original)
        incumbent.lifted = lifted
        return incumbent

    @cached_property
    def lifted(self) -> Lifted:
        return Lifted(self.problem)

    @property
    def value(self) -> float:
        return self.best.value

    @property
    def weights(self) -> Floats | None:
        return self.best.weights

    def threshold(self, gap: float) -> float:
        """The level to refute: the best value, raised by the gap."""
        return -np.inf if self.weights is None else self.problem.threshold(self.value, gap)

    def offer(self, weights: Floats) -> float:
        """Keep these weights if they are admissible and better. Returns their value."""
        problem = self.problem
        weights = problem.region.clipped(weights)
        value = problem.quantile(weights)
        if problem.max_var is not None:
            capped = value >= -problem.max_var - EXACT
            value = problem.mean(weights) if capped else -np.inf
        if value > self.value and problem.violation(weights) <= EXACT:
            self.adopt(Best(value, weights))
        return value

    def adopt(self, best: Best) -> None:
        """Not judged again: trees rely on this value, and another CPU may round otherwise."""
        with self._lock:
            if best.value > self.value:
                self.best = best
                if self._record:
                    self._record(self.objective(best.value))

    def objective(self, level: float) -> float:
        """A maximised value as the user knows it: a VaR, or a mean."""
        return -level if self.problem.max_var is None else level
