"""The method's parameters. Numba and the kernels are loaded by the first solve."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar

from solvers.budget import Budget
from solvers.checks import ProblemError
from solvers.mandate.terms import ALL_TERMS
from solvers.method import Outcome, unit_free
from solvers.problem import Problem

ENGINE = "solvers.tight.engine"
_solve: Callable[..., Outcome] | None = None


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
    takes: ClassVar = ALL_TERMS

    def __post_init__(self) -> None:
        for name, least in (("starts", 1), ("kicks", 0), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int) or not least <= value < 2**62:
                raise ProblemError(f"{name} must be a whole number from {least}, not {value!r}.")

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        return load_engine(budget)(self, problem, budget)


def load_engine(budget: Budget) -> Callable[..., Outcome]:
    """The first call loads or compiles the kernels, with the clock stopped."""
    global _solve
    if _solve is None:
        with budget.paused():
            _solve = import_module(ENGINE).solve
    return _solve
