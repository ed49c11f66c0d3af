"""The calls that most users need."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack

from numpy.typing import ArrayLike

from solvers.building import Statement, state, state_with_doubts
from solvers.constraints.constraint import Options
from solvers.constraints.keywords import WeightOptions
from solvers.inputs.assets import PerAsset
from solvers.inputs.return_doubts import warn_of_no_loss
from solvers.lp.attainable import NONE_IN_TIME
from solvers.measures.algebra import Comparison, Measure
from solvers.measures.terms import VaR
from solvers.methods import method_for
from solvers.model.budget import Budget, OutOfTime, Progress
from solvers.model.checks import Accept, checked_number
from solvers.model.contributions import contributions
from solvers.model.method import Method
from solvers.model.result import Result, Status, on_interrupt
from solvers.model.standard_form import StandardForm
from solvers.reductions.one_var import OneVaR, as_solved
from solvers.solving.infeasibility import Conflict
from solvers.solving.prices import limit_values
from solvers.solving.solve import solve
from solvers.tight.recorded import solve_recorded
from solvers.tight.schedule.remote import RemoteWorkers


class Settings(TypedDict, total=False):
    """How to solve. These too are keyword arguments of every call that solves.

    Args:
        method: A method's name or an instance. The default is `tight`, the fastest to prove. What
            that cannot take goes to the strong MILP in SCIP, from the portfolio of `cvar`.
        gap: The relative guarantee to prove (0.01). A millionth of a typical return always does.
        time_limit: Seconds for the whole call; at the limit, the best found is returned.
        threads: Cores for `tight` (1).
        progress: Called by `tight` about once a second, with the seconds used, the best value
            and the bound.
        certificate: A path at which `tight` writes its proof, for `verify_certificate`.
        start: Weights to begin from. If they meet all limits, the result is no worse.
        accept: The doubts to let pass, by the names that their refusals give.
    """

    method: str | Method | None
    gap: float
    time_limit: float | None
    threads: int
    progress: Progress | None
    certificate: str | os.PathLike[str] | None
    start: PerAsset | None
    accept: Accept


class _Options(WeightOptions, Settings, total=False):
    pass


class _OneVarOptions(_Options, total=False):
    expected_returns: PerAsset | None
    costs: PerAsset | None
    holding_period: float
    probabilities: ArrayLike | None
    relative_to: ArrayLike | str | None


def optimize(
    *,
    minimize: Measure | None = None,
    maximize: Measure | None = None,
    subject_to: Iterable[Comparison] | Comparison = (),
    **options: Unpack[_Options],
) -> Result:
    """Find the best portfolio under any number of limits, and prove it within `gap`.

    Args:
        minimize: A `VaR`, a `CVaR`, a `Cost`, a `Mean`, or a sum of them with at most one risk.
        maximize: In its place: a `Mean`, less any costs and a risk.
        subject_to: Such sums, each with a level, as in `VaR(returns, 0.01) <= 2`. Each measure has
            a table of its own. Frames are matched by name, and arrays by the order of the first.
        options: Those of `WeightOptions` and of `Settings`.

    Raises:
        ProblemError: The input is malformed or probably not meant, or the limits on weights
            contradict each other. If it is `subject_to` that cannot be met, the status is
            `infeasible`, and the `message` names those limits and what can be met.
    """
    return _solve(partial(state, minimize, maximize, subject_to), dict(options))


def minimize_var(
    returns: ArrayLike,
    alpha: float = 0.01,
    min_return: float | None = None,
    **options: Unpack[_OneVarOptions],
) -> Result:
    """Find the portfolio with the lowest VaR, and prove it within `gap`.

    Args:
        returns: Scenarios by assets in any unit: an array, or a pandas, polars or pyarrow table.
        alpha: The share of scenarios in the tail: 0.01 for a 99% VaR.
        min_return: The lowest mean return allowed, per row and in the unit of `returns`.
        expected_returns: Used in place of the sample means.
        costs: For each unit traded, in the unit of `returns`, for all assets or each. They are
            taken off every scenario and the mean. Without `previous`, all is bought.
        holding_period: The rows over which a cost is spread in the mean and its target (1). The
            VaR still bears all of it.
        probabilities: Of the scenarios. Those in the tail add up to at most alpha, and sample
            means use them. A column, or a level of the index, called `probability` gives them too.
        relative_to: A series to take off every scenario and the mean, or the name of the column
            of `returns` that holds it, which is then no asset.
        options: Those of `WeightOptions`, such as `upper`, and of `Settings`, such as `gap`.

    Raises:
        ProblemError: The input is malformed, the constraints contradict each other, or it is
            probably not meant, such as prices or a limit in another unit. A target out of reach
            is a result instead: status `infeasible`, with a `message`.
    """
    return _solve(partial(state_with_doubts, returns, alpha, min_return, None), dict(options))


def maximize_return(
    returns: ArrayLike,
    alpha: float = 0.01,
    max_var: float | None = None,
    **options: Unpack[_OneVarOptions],
) -> Result:
    """Find the portfolio with the highest mean return whose VaR is at most `max_var`.

    The result's `bound` and `gap` are about the mean return. `max_var` is required; the other
    arguments are those of `minimize_var`. The methods are `tight`, the full MILPs and `cvar`.
    """
    cap = checked_number("max_var", max_var)
    return _solve(partial(state_with_doubts, returns, alpha, None, cap), dict(options))


def value_at_risk(
    returns: ArrayLike,
    weights: PerAsset,
    alpha: float = 0.01,
    *,
    probabilities: ArrayLike | None = None,
    accept: Accept = None,
) -> float:
    """The loss exceeded in at most floor(alpha * m) of the m scenarios; a loss is positive.

    Weights given by name are matched by name, and assets that they leave out are not held.
    With `probabilities`, those of the greater losses add up to at most alpha.
    """
    return VaR(returns, alpha, probabilities=probabilities)(weights, accept)


def _solve(statement_of: Callable[[Options, Budget], Statement], options: dict[str, Any]) -> Result:
    method, certificate = options.pop("method", None), options.pop("certificate", None)
    of_the_budget = options.keys() & {"gap", "time_limit", "threads", "progress"}
    budget = Budget(**{name: options.pop(name) for name in of_the_budget})
    try:
        with on_interrupt(lambda _: None):
            statement = statement_of(options, budget)
    except OutOfTime:
        return Result(Status.TIME_LIMIT, message=NONE_IN_TIME, seconds=budget.elapsed)
    form, names = statement.form, statement.names
    method = "tight" if method is None and certificate is not None else method
    with on_interrupt(lambda result: result and replace(result, asset_names=names)):
        result = replace(run_method(form, budget, method, names, certificate), asset_names=names)
    with on_interrupt(lambda _: result):
        if result.status == Status.INFEASIBLE and statement.has_named_limits:
            message = Conflict(form, run_method, budget).in_words()
            return replace(result, message=message, seconds=budget.elapsed)
        return _explained(result, form, budget)


def run_method(
    form: StandardForm,
    budget: Budget,
    method: str | Method | None = None,
    names: Sequence[str] = (),
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: Path | None = None,
    remote: RemoteWorkers | None = None,
) -> Result:
    """The method gets a `Problem`, if the form is one. The result is about the form."""
    problem, chosen, one_var = as_solved(form), method_for(method), OneVaR(form)
    run = partial(solve, problem, chosen, budget)
    if certificate is not None or checkpoint:
        run = partial(
            solve_recorded, problem, chosen, budget, names, certificate, checkpoint, remote
        )
    if problem is form:
        return run()
    budget.progress = budget.progress and one_var.inverting(budget.progress)
    with on_interrupt(lambda result: result and one_var.invert(result)):
        return one_var.invert(run())


def _explained(result: Result, form: StandardForm, budget: Budget) -> Result:
    if (weights := result.weights) is None:
        return result
    if result.value_at_risk is not None:
        problem = OneVaR(form).apply()
        if form.objective.sign < 0:  # else a gain is what the user is after
            warn_of_no_loss(problem, result.asset_names, weights, result.value_at_risk)
        result = replace(result, contributions=contributions(problem, weights).parts)
    return replace(result, limits=limit_values(form, weights, budget))
