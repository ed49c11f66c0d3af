"""One method on one problem, from the check that it takes it to the result."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from solvers.lp.attainable import NONE_IN_TIME, plain_portfolio, why_unattainable
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.method import Method, Outcome, maximizes_return, obstacle, unsupported
from solvers.model.problem import Problem
from solvers.model.result import Result, Status, on_interrupt
from solvers.model.standard_form import StandardForm
from solvers.model.terms import ANY_FORM
from solvers.model.trace import Point, Trace
from solvers.reductions.one_var import OneVaR
from solvers.reductions.scaling import Scaling
from solvers.solving.judging import OUT_OF_SCALE, FalseClaim, judge

_WIDEST_SCALE = 1e4


def solve(form: StandardForm, method: Method, budget: Budget) -> Result:
    if reason := why_not_taken(form, method):
        raise ProblemError(
            f"{type(method).__name__} cannot {reason}; milp_strong and highs_strong can."
        )
    scaling = Scaling(form)
    scaled = scaling.apply()
    if reason := obstacle(method, scaled):
        raise ProblemError(f"{reason}.")

    def completed(result: Result) -> Result:
        result = replace(result, phases=dict(budget.phases), counts=dict(budget.counts))
        return replace(unscaled(scaling, result), seconds=budget.elapsed)

    with on_interrupt(lambda result: result and completed(result)), _blaming_the_scale(scaled):
        return completed(_run(scaled, method, budget))


def why_not_taken(form: StandardForm, method: object) -> str | None:
    if not isinstance(form, Problem) and unsupported(method, [ANY_FORM]):
        return f"take {' or '.join(OneVaR(form).obstacles())}"
    if isinstance(form, Problem) and form.max_var is not None and not maximizes_return(method):
        return "maximise the return under a VaR cap"
    return f"take {terms}" if (terms := unsupported(method, form.terms)) else None


def unscaled(scaling: Scaling[StandardForm] | Scaling[Problem], result: Result) -> Result:
    """With the weights as the user counts them, and their trades."""
    if result.weights is None:
        return result
    form, weights = scaling.original, scaling.invert(result.weights)
    turnover = float(np.abs(weights - form.constraints.origin).sum())
    cost = form.cost(weights) if isinstance(form, Problem) else None
    if form.constraints.previous is None and "costs" not in form.terms:
        return replace(result, weights=weights)
    return replace(result, weights=weights, turnover=turnover, cost=cost)


def _run(form: StandardForm, method: Method, budget: Budget) -> Result:
    fallback = None
    if isinstance(form, Problem):
        reason, fallback = why_unattainable(form, budget)
        if reason:
            return Result(Status.INFEASIBLE, message=reason)
    trace = Trace(maximizes=form.objective.sign > 0)
    with on_interrupt(lambda _: _best_so_far(form, trace, budget)), budget.about(form, trace):
        try:
            outcome = method.solve(form, budget)  # type: ignore[arg-type]  # it takes this form
        except OutOfTime:
            outcome = Outcome(timed_out=True)
    if not isinstance(outcome, Outcome):
        raise FalseClaim(f"a method must return a solvers.Outcome, not {type(outcome).__name__}.")
    outcome = _no_worse_than_initial(form, outcome)
    # Under a limit on a risk, no portfolio can be found without a search.
    is_empty_handed = outcome.weights is None and outcome.timed_out
    if is_empty_handed and isinstance(form, Problem) and form.max_var is None:
        try:
            outcome = replace(outcome, weights=plain_portfolio(form, budget, fallback))
        except OutOfTime:
            outcome = replace(outcome, message=NONE_IN_TIME)
    return _checked(form, outcome, trace, budget)


def _no_worse_than_initial(form: StandardForm, outcome: Outcome) -> Outcome:
    if (start := form.admissible_start()) is None:
        return outcome
    value, found = form.objective.value, outcome.weights
    if found is None or (np.shape(found) == start.shape and value(start) > value(found)):
        return replace(outcome, weights=start, infeasible=False)
    return outcome


def _best_so_far(form: StandardForm, trace: Trace, budget: Budget) -> Result | None:
    """Without a bound: only a method that ends can tell whether those on its way hold."""
    if trace.weights is not None:
        outcome = Outcome(trace.weights, timed_out=True, message="the solve was interrupted.")
        with suppress(FalseClaim, ProblemError):  # which must not take the interrupt's place
            return _checked(form, outcome, trace, budget)
    return None


def _checked(form: StandardForm, outcome: Outcome, trace: Trace, budget: Budget) -> Result:
    result = judge(form, outcome, budget.gap)
    last = Point(budget.elapsed, result.objective, result.bound)
    return replace(result, trace=trace.ending_in(last))


@contextmanager
def _blaming_the_scale(form: StandardForm) -> Iterator[None]:
    """A solver's failure, where the assets' sizes lie too far apart, is the input's to mend."""
    try:
        yield
    except Exception as error:
        is_a_solvers = isinstance(error, RuntimeError) or type(error) is Exception  # as SCIP's are
        for risk in form.risks.values() if is_a_solvers else ():
            sizes = risk.sample_sizes.mean(axis=0)
            if sizes.max() >= _WIDEST_SCALE * sizes[sizes > 0].min(initial=np.inf):
                raise ProblemError(f"{str(error).rstrip('.')}: {OUT_OF_SCALE}") from error
        raise
