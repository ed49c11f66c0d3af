"""A method that does no work, for measuring the orchestrator's overhead."""

import numpy as np

from solvers import Budget, Outcome, Problem


class Trivial:
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        return Outcome(np.eye(problem.assets)[problem.means.argmax()])
