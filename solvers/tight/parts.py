"""A problem cut down to some of its scenarios, with a tail of its own."""

import copy

from solvers.model.arrays import Indices
from solvers.model.problem import Problem
from solvers.tight.lifting import Lifted


def part_of(lifted: Lifted, scenarios: Indices, tail_mass: float) -> Lifted:
    """Scenarios keep their masses, and all other rows stay as they are, to the last bit."""
    part = copy.copy(lifted)
    vars(part).pop("average_outcomes", None)
    part.original = part.problem = _part(lifted.original, scenarios, tail_mass)
    if lifted.problem is not lifted.original:
        part.problem = _part(lifted.problem, scenarios, tail_mass)
    return part


def _part(problem: Problem, scenarios: Indices, tail_mass: float) -> Problem:
    return problem.with_quantile(risk=problem.risk.part(scenarios, tail_mass))
