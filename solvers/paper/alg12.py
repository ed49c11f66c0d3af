"""Algorithms 1 and 2 of Babat, Vera and Zuluaga: the portfolio, then the proof."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from solvers.lp.big_m import big_m, within_precision
from solvers.lp.full_model import FullModel
from solvers.lp.portfolio_lp import Undecided
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel
from solvers.model import risk
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError, checked_number
from solvers.model.expression import TOLERANCE
from solvers.model.method import Outcome
from solvers.model.problem import Problem
from solvers.model.terms import CONVEX_TERMS
from solvers.paper.alg1 import FixedTailLP, near_optimal
from solvers.reductions.normalization import unit_free


@dataclass(frozen=True)
class Alg12:
    """Proves the gap on a growing set of scenarios; each round adds a share `beta` of the tail.

    The other arguments are those of `Milp`.
    """

    beta: float = 0.1
    cuts: bool | None = None
    settings: str = "lean"
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)

    takes: ClassVar = CONVEX_TERMS

    def __post_init__(self) -> None:
        Scip(self.cuts, self.settings, self.parameters).check()
        if checked_number("beta", self.beta) < 0:
            raise ProblemError(f"beta cannot be negative, but is {self.beta:g}.")

    @within_precision
    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        scip = Scip(self.cuts, self.settings, self.parameters)
        start = near_optimal(problem, budget, scip)
        if start.timed_out or start.weights is None:
            return start
        return prove(problem, start.weights, self.beta, budget, scip)


def prove(problem: Problem, best: Floats, beta: float, budget: Budget, scip: Scip) -> Outcome:
    share, tail = risk.tail_size(beta, 1), risk.tail_size(problem.alpha, problem.scenarios)
    batch = 1 + math.floor(share * tail)
    chosen = problem.worst(problem.outcomes(best))
    try:
        while True:
            budget.counts["iterations"] += 1
            threshold = problem.threshold(problem.quantile(best), budget.gap)
            rival = _highest_mean_above(problem, chosen, threshold, budget, scip)
            if rival is None:
                return Outcome(best, bound=-threshold)

            outcomes = problem.outcomes(rival)
            improved = False
            if problem.quantile(rival) > problem.quantile(best):
                exact = FixedTailLP(problem, budget).solve(problem.worst(outcomes))
                if exact is not None and problem.quantile(exact) > problem.quantile(best) + 1e-9:
                    best, improved = exact, True
                    budget.record(-problem.quantile(best), weights=best)
            outside = np.setdiff1d(np.arange(problem.scenarios), chosen)
            if len(outside):
                cutoff = risk.quantile(outcomes[outside], min(batch, len(outside)) - 1)
                chosen = np.append(chosen, outside[outcomes[outside] <= cutoff])
            elif not improved:
                return Outcome(best)
    except OutOfTime:
        return Outcome(best, timed_out=True)
    except Undecided as error:
        return Outcome(best, message=str(error))


def _highest_mean_above(
    problem: Problem, chosen: Indices, threshold: float, budget: Budget, scip: Scip
) -> Floats | None:
    """The highest mean with at most k chosen scenarios below the threshold; None under target."""
    with budget.phase("build"):
        model = FullModel(problem.asking(max_var=-threshold))
        model.add_var(1, chosen, np.full(len(chosen), big_m(problem.risk, problem.region)))
    milp = ScipModel(model, scip, budget)
    if problem.min_return is not None:
        # Only whether the target is reached matters, so SCIP may prune everything below it.
        milp.model.setObjlimit(problem.min_return - TOLERANCE)
    ending, values, _ = milp.solve(budget.remaining)
    if ending == "stopped":
        raise OutOfTime
    return None if values is None else values[: problem.assets]
