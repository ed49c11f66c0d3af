"""The methods by name, and the one that is used where none is named."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from solvers.baselines.cvar import Cvar
from solvers.baselines.gurobi import Gurobi
from solvers.baselines.highs import Highs
from solvers.baselines.quadratic import Equal, Variance
from solvers.lp.portfolio_lp import Undecided
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError
from solvers.model.method import Method, Outcome
from solvers.model.result import Result, Status
from solvers.model.standard_form import StandardForm
from solvers.model.terms import EVERYTHING
from solvers.paper.alg1 import Alg1
from solvers.paper.alg12 import Alg12
from solvers.paper.larsen import Larsen1, Larsen2
from solvers.paper.milp import Milp
from solvers.resampling.resampled import Resampled
from solvers.solving.solve import no_worse_than_initial, solve, why_not_taken
from solvers.tight import Tight

_MILPS = (Milp, Highs, Gurobi)
_OTHERS = (Alg1, Alg12, Larsen1, Larsen2, Cvar, Variance, Equal, Resampled)
METHODS: dict[str, Callable[[], Method]] = {
    **{kind.__name__.lower(): kind for kind in (Tight, *_MILPS, *_OTHERS)},
    **{f"{kind.__name__.lower()}_strong": partial(kind, strong=True) for kind in _MILPS},
}
_SHARE_OF_CVAR = 0.5


@dataclass(frozen=True)
class CvarThenMilp:
    """The strong MILP, from the portfolio of `cvar`: by itself it may find none in time."""

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = EVERYTHING

    def solve(self, form: StandardForm, budget: Budget) -> Outcome:
        first = Result(Status.NOT_FOUND)
        with budget.phase("cvar"), suppress(Undecided):
            first = solve(form, Cvar(), budget.part(budget.until(_SHARE_OF_CVAR)))
        budget.record(first.objective, weights=first.weights)
        if first.status in (Status.CERTIFIED, Status.INFEASIBLE):
            return Outcome(first.weights, first.bound, infeasible=first.weights is None)
        form, outcome = replace(form, initial=first.weights), Outcome(timed_out=True)
        with budget.about(form, budget.trace), suppress(OutOfTime):
            outcome = Milp(strong=True).solve(form, budget)
        return no_worse_than_initial(form, outcome)


def method_for(form: StandardForm, method: str | Method | None) -> Method:
    if method is None:
        return CvarThenMilp() if why_not_taken(form, Tight()) else Tight()
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]()
    if isinstance(method, str | type) or not hasattr(method, "solve"):
        raise ProblemError(
            f"there is no method {method!r}; choose from {', '.join(METHODS)}, "
            "or give an instance such as Tight()."
        )
    return method
