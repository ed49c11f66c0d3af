"""Methods for the benchmark sweeps: `tight` less one ingredient, and one that does no work."""

from dataclasses import dataclass
from unittest import mock

import numpy as np

from solvers import Budget, Outcome, Problem, Tight
from solvers.tight import master, proof


@dataclass(frozen=True)
class Without:
    ingredient: str

    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        def settings(name: str, value: int) -> object:
            return mock.patch.dict(master._SETTINGS, {name: value})

        def never_lost(problem: Problem, scenarios: np.ndarray) -> np.ndarray:
            return np.full(len(scenarios), np.inf)

        patches = {
            "fractional": settings("constraints/conflicts/sepafreq", -1),
            "tree_cuts": settings("constraints/conflicts/sepafreq", 0),
            "pool": settings("separating/poolfreq", -1),
            "screening": mock.patch.object(proof, "best_outcomes", never_lost),
            "core": mock.patch.object(proof, "_first_core", lambda _: np.arange(problem.scenarios)),
            "tree_search": mock.patch.object(proof, "_ROUNDS_PER_SEARCH", 10**9),
        }
        with patches[self.ingredient]:
            return Tight().solve(problem, budget)


class Trivial:
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        return Outcome(np.eye(problem.assets)[problem.means.argmax()])
