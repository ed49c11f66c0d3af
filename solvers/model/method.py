"""The extension point: what a method is given and what it hands back."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Protocol

from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.problem import Problem
from solvers.model.standard_form import StandardForm


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's claim. It is checked, and its VaR recomputed, before anyone sees it.

    `bound` is a proved lower bound on the VaR or, under a VaR cap, an upper bound on the mean.
    `message` says why there is no proof, where one could be expected. A heuristic that ends
    without a portfolio says that it `gave_up`.
    """

    weights: Floats | None = None
    bound: float | None = None
    timed_out: bool = False
    infeasible: bool = False
    lowest_var_seen: float | None = None
    message: str | None = None
    gave_up: bool = False


class Method(Protocol):
    """Set a class attribute `maximizes_return = True` to be given problems with a VaR cap too.

    Set `takes` to the names of the terms of a mandate that it heeds, such as {"max_assets"}.
    It is given no problem with any other.
    """

    def solve(self, problem: Problem, budget: Budget) -> Outcome: ...


def maximizes_return(method: object) -> bool:
    return bool(getattr(method, "maximizes_return", False))


def unsupported(method: object, terms: Iterable[str]) -> str:
    """Those of the terms that the method does not take, listed for a sentence."""
    return " or ".join(term for term in terms if term not in _takes(method))


def _takes(method: object) -> Collection[str]:
    """A subclass with a `solve` of its own does not inherit what its parent's `solve` heeds."""
    for owner in (method, *type(method).__mro__):
        own = getattr(owner, "__dict__", {})
        if "takes" in own:
            takes = getattr(method, "takes", ())
            return takes if isinstance(takes, Collection) else ()
        if "solve" in own:
            break
    return ()


def obstacle(method: object, problem: StandardForm) -> str | None:
    """Why the method cannot take this problem, if that can be known beforehand."""
    ask = getattr(method, "obstacle", None)
    return ask(problem) if callable(ask) else None
