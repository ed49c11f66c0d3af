"""The portfolio beside those that people would otherwise hold, under the same mandate."""

import time

import numpy as np

from orchestrator.console.text import listing
from orchestrator.portfolio.limits import Mandate
from orchestrator.store.sheet import SMALLEST_WEIGHT, Measured
from solvers import Budget, Cvar, Equal, Problem, Status, Variance
from solvers.baselines.quadratic import plainly_equal
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.method import Method
from solvers.reductions.scaling import scales_of
from solvers.solving.solve import solve

# For all rivals together, so that they never make a quick solve slow.
_LEAST_SECONDS, _SHARE_OF_THE_SOLVE = 2.0, 0.5


def measured(name: str, problem: Problem, weights: Floats, remark: str = "") -> Measured:
    outcomes, chances = problem.outcomes(weights), problem.risk.chances
    level = problem.risk.quantile_of(outcomes)
    figures = {
        "value_at_risk": 0.0 - level,
        "cvar": risk.cvar(outcomes, chances, level, problem.alpha),
        "worst_loss": 0.0 - float(outcomes[chances > 0].min()),
        "volatility": float(np.sqrt(chances @ (outcomes - chances @ outcomes) ** 2)),
        "expected_return": problem.mean(weights),
        "holdings": int(np.count_nonzero(np.abs(weights) > SMALLEST_WEIGHT)),
        "turnover": float(np.abs(weights - problem.constraints.origin).sum()),
        "cost": problem.cost(weights),
    }
    return Measured(name=name, remark=remark, figures=figures)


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


def rivals(
    problem: Problem, weights: Floats, seconds_of_the_solve: float, cvar_seconds: float
) -> tuple[list[Measured], Floats | None]:
    """Their figures, and any weights of minimum CVaR, which gets at least `cvar_seconds`.

    Under a cap, minimum CVaR and variance are asked for the mean that these weights have.
    """
    cap, targeted = problem.max_var, problem
    if cap is not None:
        problem, targeted = problem.asking(), problem.asking(problem.mean(weights))
    deadline = time.monotonic() + max(_LEAST_SECONDS, _SHARE_OF_THE_SOLVE * seconds_of_the_solve)
    # The quickest first, as each leaves its spare time to the next.
    equal = _equal_weights(problem, weights, (deadline - time.monotonic()) / 3)
    seconds = (deadline - time.monotonic()) / 2
    variance, _ = _solved("Minimum variance", targeted, Variance(), seconds)
    seconds = max(deadline - time.monotonic(), cvar_seconds)
    cvar, least_cvar = _solved("Minimum CVaR", targeted, Cvar(), seconds)
    return [_marked_if_above(cap, own) for own in (cvar, variance, *equal)], least_cvar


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
    equal, _ = _solved("Equal weights", convex, Equal(), seconds)
    if equal["figures"] and convex.violation(plainly_equal(convex)) > 1e-9:
        among = ", among this portfolio's assets" * problem.constraints.limits_holdings
        equal["remark"] = f"As near to equal as the mandate allows{among}."
    return [equal]


def _solved(
    name: str, problem: Problem, method: Method, seconds: float
) -> tuple[Measured, Floats | None]:
    """One that is cut short gets no figures: they would flatter the portfolio beside it."""
    try:
        result = solve(problem, method, Budget(time_limit=max(seconds, 0.1)))
    except Exception as error:  # the portfolio stands without it
        return Measured(name=name, remark=f"Not found: {error}", figures=None), None
    if result.status == Status.TIME_LIMIT:
        alone = f"methods=[{type(method).__name__.lower()}]"
        remark = f"Not found in the time for this page; {alone} solves it in full."
        return Measured(name=name, remark=remark, figures=None), None
    if result.weights is None:
        return Measured(name=name, remark=f"Not found: {result.message}", figures=None), None
    return measured(name, problem, result.weights), result.weights
