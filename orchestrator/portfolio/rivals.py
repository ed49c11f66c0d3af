"""The portfolio beside those that people would otherwise hold, under the same mandate."""

import time

import numpy as np

from orchestrator.console.text import listing
from orchestrator.portfolio.limits import Mandate, merged
from orchestrator.portfolio.request import Request
from orchestrator.portfolio.timetable import A_MOMENT
from orchestrator.store.sheet import SMALLEST_WEIGHT, Measured
from solvers import Budget, Cvar, Equal, Problem, Status, Variance
from solvers.api import run_method
from solvers.baselines.quadratic import plainly_equal
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.method import Method
from solvers.model.standard_form import StandardForm
from solvers.reductions.scaling import scales_of

# For all rivals together, so that they never make a quick solve slow.
_LEAST_SECONDS, _SHARE_OF_THE_SOLVE = 2.0, 0.5
# The CVaR method beside several limits is the one rival, and may need a MILP.
_LEAST_SECONDS_ALONE, _TIMES_THE_SOLVE_ALONE = 10.0, 4.0
_SHARE_OF_WHAT_IS_LEFT = 0.6


def measured(name: str, request: Request, weights: Floats, remark: str = "") -> Measured:
    problem = request.problem
    outcomes, chances = problem.outcomes(weights), problem.risk.chances
    level = problem.risk.quantile_of(outcomes)
    trades = np.abs(weights - problem.constraints.origin)
    figures = {
        "value_at_risk": 0.0 - level,
        "cvar": risk.cvar(outcomes, chances, level, problem.alpha),
        "worst_loss": 0.0 - float(outcomes[chances > 0].min()),
        "volatility": float(np.sqrt(chances @ (outcomes - chances @ outcomes) ** 2)),
        "expected_return": problem.mean(weights),
        "holdings": int(np.count_nonzero(np.abs(weights) > SMALLEST_WEIGHT)),
        "turnover": float(trades.sum()),
        "cost": float(request.costs @ trades),
    }
    values = [own.value(weights) for own in request.goals]
    return Measured(name=name, remark=remark, figures=figures, values=values)


def todays(request: Request, mandate: Mandate) -> list[Measured]:
    if (previous := request.problem.constraints.previous) is None:
        alone = f"{request.config.plus} alone"
        return [measured(alone, request, np.zeros(len(request.names)))] * bool(request.config.plus)
    broken = [
        own["name"] + f" ({listing(own['assets'], 3)})" * bool(own["assets"])
        for own in merged(mandate.limits(previous))
        if own["state"] == "broken"
    ]
    remark = f"They break these limits of the mandate: {listing(broken, 4)}." * bool(broken)
    return [measured("Today's holdings", request, previous, remark)]


def rivals(
    request: Request, weights: Floats, seconds_of_the_solve: float
) -> tuple[list[Measured], Floats | None]:
    """Their figures, and any weights from the CVaR, which a hold-out needs in full.

    Under a cap alone, minimum CVaR and variance are asked for the mean that these weights have.
    """
    most = _SHARE_OF_WHAT_IS_LEFT * request.timetable.left
    for_the_holdout = most if len(request.held_out) else 0.0
    if request.goals:
        seconds = min(
            max(_LEAST_SECONDS_ALONE, _TIMES_THE_SOLVE_ALONE * seconds_of_the_solve), most
        )
        cvar, least_cvar = _solved(
            "CVaR method", request, request.form, Cvar(), max(seconds, for_the_holdout)
        )
        return [cvar], least_cvar
    problem = targeted = request.problem
    if (cap := problem.max_var) is not None:
        problem, targeted = problem.asking(), problem.asking(problem.mean(weights))
    seconds = min(max(_LEAST_SECONDS, _SHARE_OF_THE_SOLVE * seconds_of_the_solve), most)
    deadline = time.monotonic() + seconds
    # The quickest first, as each leaves its spare time to the next.
    equal = _equal_weights(request, problem, weights, seconds / 3)
    seconds = (deadline - time.monotonic()) / 2
    variance, _ = _solved("Minimum variance", request, targeted, Variance(), seconds)
    seconds = max(deadline - time.monotonic(), for_the_holdout)
    cvar, least_cvar = _solved("Minimum CVaR", request, targeted, Cvar(), seconds)
    return [_marked_if_above(cap, own) for own in (cvar, variance, *equal)], least_cvar


def has_equal_weights(request: Request) -> bool:
    """They mean something only where a given capital is shared out, in any fractions."""
    region = request.problem.constraints
    is_shared_out = region.total_weight[0] > 0 and scales_of(region) is None
    return is_shared_out and region.step is None and not request.goals


def _marked_if_above(cap: float | None, rival: Measured) -> Measured:
    figures = rival["figures"]
    if cap is None or not figures or figures["value_at_risk"] <= cap + 1e-6 * abs(cap):
        return rival
    return rival | {"remark": f"{rival['remark']} Its VaR is above the cap.".strip()}


def _equal_weights(
    request: Request, problem: Problem, weights: Floats, seconds: float
) -> list[Measured]:
    if not has_equal_weights(request):
        return []
    convex = problem.within(problem.constraints.holding_as(weights))
    equal, _ = _solved("Equal weights", request, convex, Equal(), seconds)
    if equal["figures"] and convex.violation(plainly_equal(convex)) > 1e-9:
        among = ", among this portfolio's assets" * problem.constraints.limits_holdings
        equal["remark"] = f"As near to equal as the mandate allows{among}."
    return [equal]


def _solved(
    name: str, request: Request, form: StandardForm, method: Method, seconds: float
) -> tuple[Measured, Floats | None]:
    """One that is cut short flatters the portfolio beside it: it gets no figures, or says so."""
    try:
        result = run_method(form, Budget(time_limit=max(seconds, A_MOMENT)), method)
    except Exception as error:  # the portfolio stands without it
        return _not_found(name, f"Not found: {error}"), None
    if result.status == Status.TIME_LIMIT:
        alone = f"methods=[{type(method).__name__.lower()}]"
        if request.goals and result.weights is not None:
            remark = f"This is its best in the time for this page; {alone} solves it in full."
            return measured(f"{name}, cut short", request, result.weights, remark), None
        remark = f"Not found in the time for this page; {alone} solves it in full."
        return _not_found(name, remark), None
    if result.weights is None:
        return _not_found(name, f"Not found: {result.message}"), None
    return measured(name, request, result.weights), result.weights


def _not_found(name: str, remark: str) -> Measured:
    return Measured(name=name, remark=remark, figures=None, values=[])
