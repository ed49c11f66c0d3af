"""The portfolio beside those that people would otherwise hold, under the same mandate."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orchestrator.console.text import listing
from orchestrator.portfolio.limits import Mandate
from orchestrator.store.sheet import SMALLEST_WEIGHT, Measured
from solvers import Budget, Cvar, Equal, Outcome, Problem, Status, Variance
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.budget import OutOfTime
from solvers.model.lots import lots_of
from solvers.model.result import solve
from solvers.model.terms import ALL_TERMS

# For all rivals together, so that they never make a quick solve slow.
_LEAST_SECONDS, _SHARE_OF_THE_SOLVE = 2.0, 0.5


def measured(name: str, problem: Problem, weights: Floats, remark: str = "") -> Measured:
    outcomes, chances = problem.outcomes(weights), chances_of(problem)
    level = problem.quantile_of(outcomes)
    figures = {
        "value_at_risk": 0.0 - level,
        "cvar": risk.cvar(outcomes, chances, level, problem.alpha),
        "worst_loss": 0.0 - float(outcomes[chances > 0].min()),
        "volatility": float(np.sqrt(chances @ (outcomes - chances @ outcomes) ** 2)),
        "expected_return": problem.mean(weights),
        "holdings": int(np.count_nonzero(np.abs(weights) > SMALLEST_WEIGHT)),
        "turnover": float(np.abs(weights - problem.constraints.start).sum()),
        "cost": problem.cost(weights),
    }
    return Measured(name=name, remark=remark, figures=figures)


def chances_of(problem: Problem) -> Floats:
    given = problem.probabilities
    return np.full(problem.scenarios, 1 / problem.scenarios) if given is None else given


def todays(problem: Problem, mandate: Mandate) -> list[Measured]:
    if (previous := problem.constraints.previous) is None:
        return []
    broken = [own["name"] for own in mandate.limits(previous) if own["state"] == "broken"]
    remark = f"They break the limits on: {listing(dict.fromkeys(broken), 4)}." * bool(broken)
    return [measured("Today's holdings", problem, previous, remark)]


def rivals(problem: Problem, weights: Floats, seconds_of_the_solve: float) -> list[Measured]:
    """Under a cap, they are asked for the mean that these weights have."""
    if problem.max_var is not None:
        problem = replace(problem, min_return=problem.mean(weights), max_var=None)
    deadline = time.monotonic() + max(_LEAST_SECONDS, _SHARE_OF_THE_SOLVE * seconds_of_the_solve)
    # The quickest first, as each leaves its spare time to the next.
    equal = _equal_weights(problem, weights, (deadline - time.monotonic()) / 3)
    variance = _solved("Minimum variance", problem, Variance(), (deadline - time.monotonic()) / 2)
    return [_solved("Minimum CVaR", problem, Cvar(), deadline - time.monotonic()), variance, *equal]


def _equal_weights(problem: Problem, weights: Floats, seconds: float) -> list[Measured]:
    if lots_of(problem.constraints) is not None:  # of notionals, they would mean nothing
        return []
    convex = replace(problem, constraints=problem.constraints.holding_as(weights))
    equal = _solved("Equal weights", convex, Equal(), seconds)
    if equal["figures"] and _is_bent(convex):
        among = ", among this portfolio's assets" * problem.constraints.limits_holdings
        equal["remark"] = f"As near to equal as the mandate allows{among}."
    return [equal]


def _is_bent(problem: Problem) -> bool:
    total = float(np.clip(1, *problem.constraints.total_weight))
    return problem.violation(np.full(problem.assets, total / problem.assets)) > 1e-9


class _NotInTime(Exception):
    pass


@dataclass(frozen=True)
class _OrNothing:
    """At a time-out `solve` would put in any admissible portfolio, which is no rival."""

    method: Any
    takes = ALL_TERMS

    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        try:
            outcome: Outcome = self.method.solve(problem, budget)
        except OutOfTime:
            raise _NotInTime from None
        if outcome.weights is None and outcome.timed_out:
            raise _NotInTime
        return outcome


def _solved(name: str, problem: Problem, method: Any, seconds: float) -> Measured:
    alone = f"methods=[{type(method).__name__.lower()}] solves it in full"
    try:
        result = solve(problem, _OrNothing(method), Budget(time_limit=max(seconds, 0.1)))
    except _NotInTime:
        return Measured(
            name=name, remark=f"Not found in the time for this page; {alone}.", figures=None
        )
    except Exception as error:  # the portfolio stands without it
        return Measured(name=name, remark=f"Not found: {error}", figures=None)
    if result.weights is None:
        return Measured(name=name, remark=f"Not found: {result.message}", figures=None)
    cut_short = f"The best found in the time for this page; {alone}."
    return measured(name, problem, result.weights, cut_short * (result.status == Status.TIME_LIMIT))
