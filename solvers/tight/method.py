"""The method's parameters. Numba and the kernels are loaded by the first solve."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

from solvers.model import clock
from solvers.model.budget import Budget
from solvers.model.checks import checked_count
from solvers.model.method import Outcome
from solvers.model.standard_form import StandardForm
from solvers.model.terms import EVERYTHING
from solvers.reductions.normalization import unit_free
from solvers.tight.search.effort import Effort

ENGINE = "solvers.tight.engine"
_engine: Any = None


@dataclass(frozen=True)
class Tight:
    """Finds a portfolio by local search, then proves that none is better by more than the gap.

    Args:
        starts: Local searches before the proof.
        kicks: Random perturbations in each of them.
        seed: On one thread the same seed gives the same answer, unless the time limit intervenes.
    """

    starts: int = 6
    kicks: int = 6
    seed: int = 0

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = EVERYTHING

    def __post_init__(self) -> None:
        for name, least in (("starts", 1), ("kicks", 0), ("seed", 0)):
            object.__setattr__(self, name, checked_count(name, getattr(self, name), least))

    @unit_free
    def solve(self, problem: StandardForm, budget: Budget) -> Outcome:
        outcome: Outcome = load_engine().solve(effort_of(self), problem, budget)
        return outcome


@dataclass(frozen=True)
class Unproved:
    """The search of `tight` alone. Under a cap, finding nothing counts as a time-out."""

    method: Tight

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = EVERYTHING

    @unit_free
    def solve(self, problem: StandardForm, budget: Budget) -> Outcome:
        outcome: Outcome = load_engine().search_only(effort_of(self.method), problem, budget)
        return outcome


def effort_of(method: Tight) -> Effort:
    return Effort(method.starts, method.kicks, method.seed)


def load_engine() -> Any:
    """The first call loads or compiles the kernels, with the clock stopped."""
    global _engine
    if _engine is None:
        with clock.paused():
            _engine = import_module(ENGINE)
    return _engine
