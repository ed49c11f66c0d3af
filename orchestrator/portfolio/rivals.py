"""The portfolio beside those that people would otherwise hold, under the same mandate."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.console.text import listing
from orchestrator.portfolio.limits import Mandate
from orchestrator.store.sheet import SMALLEST_WEIGHT, Measured
from solvers import Budget, Cvar, Equal, Outcome, Problem, Status, Variance
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.budget import OutOfTime
from solvers.model.terms import ALL_TERMS
from solvers.reductions.scaling import scales_of
from solvers.solving.solve import solve

# For all rivals together, so that they never make a quick solve slow.
_LEAST_SECONDS, _SHARE_OF_THE_SOLVE = 2.0, 0.5


def measured(name: str, problem: Problem, weights: Floats, remark: str = "") -> Measured:
    return Measured(name=name, remark=remark, figures=_figures(problem, weights))


def _figures(problem: Problem, weights: Floats) -> dict[str, float]:
    outcomes, chances = problem.outcomes(weights), problem.risk.chances
    level = problem.risk.quantile_of(outcomes)
    return {
        "value_at_risk": 0.0 - level,
        "cvar": risk.cvar(outcomes, chances, level, problem.alpha),
        "worst_loss": 0.0 - float(outcomes[chances > 0].min()),
        "volatility": float(np.sqrt(chances @ (outcomes - chances @ outcomes) ** 2)),
        "expected_return": problem.mean(weights),
        "holdings": int(np.count_nonzero(np.abs(weights) > SMALLEST_WEIGHT)),
        "turnover": float(np.abs(weights - problem.constraints.origin).sum()),
        "cost": problem.cost(weights),
    }


def todays(problem: Problem, mandate: Mandate) -> list[Measured]:
    if (previous := problem.constraints.previous) is None:
        return []
    broken = [
        own["name"] + f" ({listing(own['assets'], 3)})" * bool(own["assets"])
        for own in mandate.limits(previous)
        if own["state"] == "broken"
    ]
    remark = f"They break these limits of the mandate: {listing(broken, 4)}." * bool(broken)
    return [measured("Today's holdings", problem, previous, remark)]


def rivals(problem: Problem, weights: Floats, seconds_of_the_solve: float) -> list[Measured]:
    """Under a cap, minimum CVaR and variance are asked for the mean that these weights have."""
    cap, targeted = problem.max_var, problem
    if cap is not None:
        problem, targeted = problem.asking(), problem.asking(problem.mean(weights))
    deadline = time.monotonic() + max(_LEAST_SECONDS, _SHARE_OF_THE_SOLVE * seconds_of_the_solve)
    # The quickest first, as each leaves its spare time to the next.
    equal = _equal_weights(problem, weights, (deadline - time.monotonic()) / 3)
    seconds = (deadline - time.monotonic()) / 2
    variance = _solved("Minimum variance", targeted, Variance(), seconds, ("volatility", weights))
    seconds = deadline - time.monotonic()
    cvar = _solved("Minimum CVaR", targeted, Cvar(), seconds, ("cvar", weights))
    return [_marked_if_above(cap, own) for own in (cvar, variance, *equal)]


def _marked_if_above(cap: float | None, rival: Measured) -> Measured:
    figures = rival["figures"]
    if cap is None or not figures or figures["value_at_risk"] <= cap + 1e-6 * abs(cap):
        return rival
    return rival | {"remark": f"{rival['remark']} Its VaR is above the cap.".strip()}


def _equal_weights(problem: Problem, weights: Floats, seconds: float) -> list[Measured]:
    region = problem.constraints
    if scales_of(region) is not None or region.step is not None:  # they would mean nothing
        return []
    convex = problem.within(region.holding_as(weights))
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


def _solved(
    name: str,
    problem: Problem,
    method: Any,
    seconds: float,
    to_beat: tuple[str, Floats] | None = None,
) -> Measured:
    """`to_beat` is the figure that the method minimises, and the weights that it is a rival of."""
    in_time = (
        f"in the time for this page; methods=[{type(method).__name__.lower()}] solves it in full."
    )
    too_late = Measured(name=name, remark=f"Not found {in_time}", figures=None)
    try:
        result = solve(problem, _OrNothing(method), Budget(time_limit=max(seconds, 0.1)))
    except _NotInTime:
        return too_late
    except Exception as error:  # the portfolio stands without it
        return Measured(name=name, remark=f"Not found: {error}", figures=None)
    if result.weights is None:
        return Measured(name=name, remark=f"Not found: {result.message}", figures=None)
    if result.status != Status.TIME_LIMIT:
        return measured(name, problem, result.weights)
    if to_beat:
        aim, ours = to_beat
        # Behind at its own aim, it would teach the opposite of the truth.
        if _figures(problem, result.weights)[aim] > _figures(problem, ours)[aim]:
            return too_late
    return measured(name, problem, result.weights, f"The best found {in_time}")
