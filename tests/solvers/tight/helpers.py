from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.conflicts.proof import ConflictProof
from solvers.tight.incumbent import Incumbent
from solvers.tight.lifted import Lifted
from solvers.tight.schedule.messages import Request
from solvers.tight.schedule.refutation import Refutation
from solvers.tight.schedule.worker import Worker
from solvers.tight.search.local import Search
from tests.solvers.problems import problem_from
from tests.support import once_for_all_processes

LIMITS = [(0, 1), (0, 0.3), (-0.5, 1)]


def flag():
    return np.zeros(1, dtype=np.int64)


def problem_of(returns, alpha=0.1, limits=(0, 1), **target):
    return problem_from(returns, alpha, lower=limits[0], upper=limits[1], **target)


def level_problem_of(problem, level, **drops):
    own = Corners(Lifted(problem)).at_level(level)
    return own._replace(drops=own.drops._replace(**drops))


def highest_level(problem, scenarios):
    """What a portfolio can reach in all of these scenarios."""
    n, region = problem.assets, problem.region
    rows = np.column_stack([-problem.returns[scenarios], np.ones(len(scenarios))])
    bounds = [*zip(region.lower, region.upper, strict=True), (None, None)]
    return -linprog([0] * n + [-1], rows, 0 * rows[:, 0], [[1] * n + [0]], [1], bounds).fun


def best_level(problem, masses=None):
    """The highest quantile, by SciPy's MILP, with its choice of scenarios then solved exactly."""
    (m, n), region = problem.returns.shape, problem.region
    masses = np.ones(m) if masses is None else masses
    worst = -region.box_maximum(-problem.returns)
    # The level is at most the best return of the first scenario that the tail cannot take too.
    best = region.box_maximum(problem.returns)
    order = np.argsort(best)
    highest = best[order][np.searchsorted(np.cumsum(masses[order]), problem.tail, side="right")]
    big_m = np.diag(np.maximum(highest - worst, 0))
    rows = [
        LinearConstraint(np.hstack([problem.returns, -np.ones((m, 1)), big_m]), lb=0),
        LinearConstraint([1] * n + [0] * (m + 1), 1, 1),
        LinearConstraint([0] * (n + 1) + [*masses], ub=problem.tail),
    ]
    bounds = Bounds([*region.lower, -np.inf, *[0] * m], [*region.upper, highest, *[1] * m])
    costs, whole = [0] * n + [-1] + [0] * m, [0] * (n + 1) + [1] * m
    solved = milp(
        costs, constraints=rows, bounds=bounds, integrality=whole, options={"mip_rel_gap": 0}
    )
    return highest_level(problem, np.flatnonzero(solved.x[n + 1 :] < 0.5))


def refutes_level(problem, level, work=np.inf, kind=ConflictProof):
    """Whether the proof alone refutes it. It must not, if a portfolio reaches it."""
    incumbent = Incumbent(Lifted(problem))
    kind = kind(incumbent.lifted)
    worker = Worker(Search(incumbent, 0, flag()), [kind])
    proof = Refutation(0, kind.name, incumbent, level, kind.first_rows(incumbent), None)
    proof.begin(*kind.roots(proof))
    while proof.level == level and proof.work < work and (assignment := proof.assign(0)):
        report = worker.carry_out(Request(incumbent.best, 10**7, (0,), assignment))
        proof.accept(0, report.explored, 1)
    return proof.complete and proof.level == level


@cache
def deep_case(seed):
    """Independent assets make large conflicts and a weak bound, and so a deep tree."""
    returns = np.random.default_rng(seed).standard_t(5, (44, 9)).round(1 + seed % 2 * 5)
    problem = problem_of(returns, 0.18, LIMITS[seed % 3])
    return problem, once_for_all_processes(f"deep-{seed}", lambda: best_level(problem))
