"""The minimum-CVaR portfolio, which is what people use in place of VaR."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from pyscipopt import Model

from solvers.baselines.cvar_classes import by_classes
from solvers.lp.big_m import big_m
from solvers.lp.extremes import choose_holdings, dot
from solvers.lp.portfolio_lp import PortfolioLP
from solvers.lp.weight_model import ProblemModel
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.method import Outcome, unit_free
from solvers.model.problem import Problem
from solvers.model.terms import ALL_TERMS

_MANY_SCENARIOS = 1000


@dataclass(frozen=True)
class Cvar:
    """One LP, after a MILP if holdings are limited. It proves nothing about the VaR.

    Many scenarios are merged into a few classes, which are split until the optimum is exact.
    """

    takes: ClassVar = ALL_TERMS

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        if problem.scenarios <= _MANY_SCENARIOS:
            return _with_every_scenario(problem, budget)
        return by_classes(problem, _with_every_scenario, budget)


def _with_every_scenario(problem: Problem, budget: Budget) -> Outcome:
    tail = float(risk.tail_size(problem.alpha, problem.scenarios))
    convex, timed_out = choose_holdings(problem, budget, partial(_cvar, _prices(problem, tail)))
    return Outcome(CvarLP(convex, budget).minimize(tail), timed_out=timed_out)


class CvarLP:
    """Rockafellar and Uryasev's LP: minimise z + sum(u) / tail, with u_j >= loss_j - z."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self.model = problem, ProblemModel(problem)
        self.lp = lp = PortfolioLP(self.model, budget)
        self.reach = big_m(problem)
        cutoff = lp.add_column(-self.reach, self.reach, objective=-1.0)
        self._excesses = [lp.add_column(0.0, 2 * self.reach) for _ in problem.returns]
        self.excess_rows = [
            lp.add_row(row, [(cutoff, 1.0), (excess, 1.0)])
            for row, excess in zip(self.model.returns, self._excesses, strict=True)
        ]

    def minimize(self, tail: float) -> Floats | None:
        prices = -_prices(self._problem, tail)
        self.lp.set_objective(zip(self._excesses, prices.tolist(), strict=True))
        return self.lp.solve()


def _prices(problem: Problem, tail: float) -> Floats:
    """Of each scenario's excess loss. A tail that one scenario fills is that scenario's loss."""
    chances = problem.probabilities
    counts = np.ones(problem.scenarios) if chances is None else chances * len(chances)
    return np.asarray(counts / np.maximum(counts, max(tail, 1e-300)))


def _cvar(prices: Floats, milp: Model, model: ProblemModel, columns: list[Any]) -> Any:
    cutoff, excesses = milp.addVar(lb=None), [milp.addVar() for _ in prices]
    for row, excess in zip(model.returns, excesses, strict=True):
        milp.addCons(dot(columns, row) + cutoff + excess >= 0)
    return cutoff + dot(excesses, prices)
