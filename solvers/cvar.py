"""The minimum-CVaR portfolio, which is what people use in place of VaR."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from solvers import risk
from solvers.arrays import Floats
from solvers.big_m import big_m
from solvers.budget import Budget
from solvers.lp import PortfolioLP
from solvers.mandate.model import ProblemModel
from solvers.mandate.terms import CONVEX_TERMS
from solvers.method import Outcome, unit_free
from solvers.problem import Problem


@dataclass(frozen=True)
class Cvar:
    """One LP. It minimises the mean loss in the tail, and proves nothing about the VaR."""

    takes: ClassVar = CONVEX_TERMS | {"probabilities"}

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        tail = float(risk.tail_mass(problem.alpha, problem.scenarios))
        return Outcome(CvarLP(problem, budget).minimize(tail))


class CvarLP:
    """Rockafellar and Uryasev's LP: minimise z + sum(u) / tail, with u_j >= loss_j - z."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.model = model = ProblemModel(problem)
        self.lp = lp = PortfolioLP(model, budget)
        chances = problem.probabilities
        self._likelihoods = (
            np.ones(problem.scenarios) if chances is None else chances * len(chances)
        )
        self.reach = big_m(problem)
        cutoff = lp.add_column(-self.reach, self.reach, objective=-1.0)
        self._excesses = [lp.add_column(0.0, 2 * self.reach) for _ in problem.returns]
        self.excess_rows = [
            lp.add_row(row, [(cutoff, 1.0), (excess, 1.0)])
            for row, excess in zip(model.returns, self._excesses, strict=True)
        ]

    def minimize(self, tail: float) -> Floats | None:
        # A tail of one scenario or less is the worst loss.
        prices = self._likelihoods / np.maximum(self._likelihoods, max(tail, 1e-300))
        self.lp.set_objective(zip(self._excesses, (-prices).tolist(), strict=True))
        return self.lp.solve()
