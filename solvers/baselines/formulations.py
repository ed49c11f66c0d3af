"""The full MILP, whatever solves it: weights x, a level v, and rows r_j x + M_j y_j >= v."""

from dataclasses import dataclass

import numpy as np

from solvers import risk
from solvers.arrays import Floats, Indices
from solvers.big_m import big_m
from solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Formulation:
    scenarios: Indices  # those that have a row
    big_ms: Floats  # for each of them
    levels: tuple[float, float]  # the bounds on v
    drops: tuple[int, int]  # the bounds on the sum of y


def formulate(problem: Problem, strong: bool) -> Formulation:
    return _strong(problem) if strong else _as_published(problem)


def _as_published(problem: Problem) -> Formulation:
    count, tail = problem.scenarios, problem.tail
    scenarios, big_ms = np.arange(count), np.full(count, big_m(problem))
    if problem.max_var is None:
        return Formulation(scenarios, big_ms, (-np.inf, np.inf), (tail, tail))
    return Formulation(scenarios, big_ms, (-problem.max_var, -problem.max_var), (0, tail))


def _strong(problem: Problem) -> Formulation:
    """Each M is the most by which its scenario can miss the level; if it cannot, its row goes."""
    region = problem.region
    if problem.max_var is None:
        levels = -np.inf, risk.quantile(region.box_maximum(problem.returns), problem.tail)
    else:
        levels = -problem.max_var, -problem.max_var
    big_ms = levels[1] + region.box_maximum(-problem.returns)
    scenarios = np.flatnonzero(big_ms > 0)
    # Solvers drop a tiny coefficient, and a larger M is always valid.
    return Formulation(scenarios, np.maximum(big_ms[scenarios], 1e-3), levels, (0, problem.tail))
