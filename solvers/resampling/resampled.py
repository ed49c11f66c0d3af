"""The mean of the lowest-VaR portfolios of bootstrap samples, which overfits less than one."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from solvers.lp.attainable import plain_portfolio
from solvers.model.budget import Budget
from solvers.model.checks import checked_count, checked_flag
from solvers.model.method import Outcome
from solvers.model.problem import Problem
from solvers.model.result import Status
from solvers.model.terms import CONVEX_TERMS
from solvers.solving.solve import solve
from solvers.tight.method import Tight, Unproved


@dataclass(frozen=True)
class Resampled:
    """It proves nothing. A mean of portfolios keeps every limit but those on holdings.

    Args:
        samples: Each draws as many scenarios as there are, by their probabilities.
        seed: Of the draws.
        proofs: Run all of `tight` on each sample, and not only its search.
    """

    samples: int = 10
    seed: int = 0
    proofs: bool = False

    takes: ClassVar = CONVEX_TERMS | {"probabilities"}

    def __post_init__(self) -> None:
        checked_flag("proofs", self.proofs)
        for name, least in (("samples", 1), ("seed", 0)):
            object.__setattr__(self, name, checked_count(name, getattr(self, name), least))

    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        random, count = np.random.default_rng(self.seed), problem.scenarios
        method = Tight() if self.proofs else Unproved(Tight())
        portfolios, timed_out = [], False
        for left in range(self.samples, 0, -1):
            if not (seconds := budget.remaining / left):
                timed_out = True
                break
            rows = np.sort(random.choice(count, count, p=problem.probabilities))
            # With the means of all scenarios, so that the mean of the portfolios meets the target.
            sample = problem.with_quantile(risk=replace(problem.risk.on(rows), probabilities=None))
            result = solve(sample, method, budget.part(seconds))
            timed_out |= result.status == Status.TIME_LIMIT
            if result.weights is not None:
                portfolios.append(result.weights)
                budget.record(weights=np.mean(portfolios, axis=0))
        budget.counts["iterations"] += len(portfolios)
        return Outcome(
            np.mean(portfolios, axis=0) if portfolios else plain_portfolio(problem, budget),
            timed_out=timed_out,
            message=f"a mean of {len(portfolios)} portfolios, which proves nothing",
        )
