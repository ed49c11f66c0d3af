"""The one builder: from what a user states to a checked standard form."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from solvers.constraints.constraint import Constraint, Options
from solvers.constraints.lowering import read_constraints, region_of
from solvers.inputs.assets import Assets, PerAsset
from solvers.inputs.return_doubts import with_those_accepted
from solvers.inputs.scenario_table import ScenarioTable
from solvers.inputs.term_doubts import doubt_level, doubt_means, doubt_terms
from solvers.measures.algebra import Comparison, Measure, assets_of, tables_of
from solvers.measures.terms import Cost, Mean, VaR
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError, checked_number, warn
from solvers.model.problem import Problem
from solvers.model.standard_form import StandardForm
from solvers.reductions.one_var import OneVaR

_OF_A_MEASURE = {
    "costs": "add Cost(costs, previous) where it should count",
    "holding_period": "give it to Cost",
    "expected_returns": "use Mean(expected_returns)",
    "min_return": "add Mean(returns) >= min_return to subject_to",
    "max_var": "add VaR(returns, alpha) <= max_var to subject_to",
    **dict.fromkeys(("alpha", "probabilities", "relative_to"), "give it to each measure"),
}


class Statement(NamedTuple):
    form: StandardForm
    names: tuple[str, ...]
    constraints: list[Constraint]
    has_named_limits: bool = False  # those of `subject_to`, and not a target or a cap

    @property
    def problem(self) -> Problem:
        """For one that is known to have one VaR and one mean."""
        return OneVaR(self.form).apply()


def build(
    objective: Measure,
    sign: int,
    limits: Sequence[Comparison],
    assets: Assets,
    options: Options,
    budget: Budget,
) -> Statement:
    """`sign` is 1 to maximise. `options` are those on weights, `start` and `accept`."""
    on_weights = {name: own for name, own in options.items() if name not in ("start", "accept")}
    constraints, start = read_constraints(on_weights, assets), options.get("start")
    gain, floors = objective.lowered(assets, sign), tuple(own.lowered(assets) for own in limits)
    initial = None if start is None else assets.finite("start", start)
    region = region_of(constraints, len(assets), options.get("accept"), budget)
    form = StandardForm(region, gain, floors, initial).with_units()
    return Statement(form, assets.names, constraints)


def state(
    minimize: Any, maximize: Any, subject_to: Any, options: Options, budget: Budget
) -> Statement:
    """From the arguments of `optimize`."""
    objective, sign = (maximize, 1) if minimize is None else (minimize, -1)
    if not isinstance(objective, Measure) or not (minimize is None or maximize is None):
        raise ProblemError(
            "give one of minimize and maximize: a VaR, a CVaR, a Mean, a Cost, or a sum of them."
        )
    objective.require_concave(sign, "maximised")
    limits = _checked_limits(subject_to)
    for name in options.keys() & _OF_A_MEASURE.keys():
        raise ProblemError(f"optimize takes no {name}: {_OF_A_MEASURE[name]}.")
    measures = [objective, *(limit.measure for limit in limits)]
    for table, name in tables_of(measures).items():
        try:
            table.doubt(options.get("accept"))
            table.doubt_assets(options.get("accept"))
        except ProblemError as error:
            raise ProblemError(f"in the table of {name}, {error}") from None
    costs = [term for own in measures for _, term in own.terms if isinstance(term, Cost)]
    if options.get("previous") is not None and any(cost.previous is None for cost in costs):
        warn("a Cost trades from nothing unless it is given previous too.")
    statement = build(objective, sign, limits, assets_of(measures), options, budget)
    return statement._replace(has_named_limits=bool(limits))


def _checked_limits(subject_to: Any) -> list[Comparison]:
    limits = list(subject_to) if isinstance(subject_to, Iterable) else [subject_to]
    for number, limit in enumerate(limits, 1):
        if not isinstance(limit, Comparison):
            raise ProblemError(
                f"limit {number} of subject_to must compare a measure with a level by <= or >=, "
                f"as in VaR(returns, 0.01) <= 2, and is {limit!r:.80}. Limits on weights, such as "
                "groups, are keyword arguments."
            )
    return limits


def state_one_var(
    table: ScenarioTable,
    alpha: float,
    min_return: float | None,
    max_var: float | None,
    budget: Budget,
    absent: Collection[str] = (),
    /,
    *,
    expected_returns: PerAsset | None = None,
    costs: PerAsset | None = None,
    holding_period: float = 1,
    **options: Any,
) -> Statement:
    """The problem of `minimize_var`, or with a cap that of `maximize_return`."""
    if min_return is not None and max_var is not None:
        raise ProblemError("give min_return or max_var, not both.")
    assets, previous = Assets(table.names, absent), options.get("previous")
    mean: Measure = Mean(table)
    if expected_returns is not None:
        means = assets.finite("expected_returns", expected_returns, None)
        mean = Mean(means, relative_to=table.index_mean())
    costs = 0 if costs is None else costs
    var = VaR(table, alpha) + Cost(costs, previous)
    mean -= Cost(costs, previous, holding_period=holding_period)
    if max_var is not None:
        cap = Comparison(var, -1, checked_number("max_var", max_var), "VaR")
        return build(mean, 1, [cap], assets, options, budget)
    level = None if min_return is None else checked_number("min_return", min_return)
    return build(var, -1, [Comparison(mean, 1, level, "mean")], assets, options, budget)


def state_with_doubts(
    returns: Any,
    alpha: float,
    min_return: float | None,
    max_var: float | None,
    options: Options,
    budget: Budget,
) -> Statement:
    """From the arguments of those two calls."""
    options = dict(options)
    accept = options["accept"] = with_those_accepted(returns, options.get("accept"))
    probabilities, index = options.pop("probabilities", None), options.pop("relative_to", None)
    table = ScenarioTable(returns, probabilities, index)
    has_own_means = options.get("expected_returns") is not None
    is_a_program = index is not None and has_own_means
    levels_meant = max_var is not None and (max_var <= 0 or is_a_program)
    table.doubt(accept, levels_meant)
    table.doubt_assets(accept)
    statement = state_one_var(table, alpha, min_return, max_var, budget, **options)
    if not OneVaR(statement.form).obstacles():
        doubt_terms(problem := statement.problem, accept)
        if not levels_meant:
            doubt_level(problem, accept)
            if has_own_means:
                doubt_means(problem, accept)
    return statement
