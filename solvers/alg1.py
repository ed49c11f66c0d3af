"""Algorithm 1 of Babat, Vera and Zuluaga: a near-optimal portfolio from small MILPs."""

import math
from dataclasses import dataclass

from solvers import risk
from solvers.arrays import Floats
from solvers.big_m import BigMModel, FixedTailLP, exact_weights
from solvers.budget import Budget, OutOfTime
from solvers.method import Outcome, unit_free
from solvers.problem import Problem


@dataclass(frozen=True)
class Alg1:
    """Lets only a few scenarios be dropped, and picks the next few by their shadow prices."""

    cuts: bool = True

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        return near_optimal(problem, budget, self.cuts)


def near_optimal(problem: Problem, budget: Budget, cuts: bool) -> Outcome:
    milp = BigMModel(problem, problem.region, budget, cuts)
    milp.add_scenarios(range(problem.scenarios), exactly=True)
    milp.maximize_quantile()
    lp = FixedTailLP(problem, budget)

    droppable = frozenset(range(math.ceil(2 * risk.tail_mass(problem.alpha, problem.scenarios))))
    tried: set[frozenset[int]] = set()
    found: list[Floats | None] = []
    timed_out = False
    try:
        # Degenerate duals can cycle, so any repeated set ends the loop.
        while droppable not in tried:
            tried.add(droppable)
            budget.counts["iterations"] += 1
            _restrict(milp, droppable)
            if milp.solve() == "timelimit":
                if milp.model.getNSols():
                    found.append(exact_weights(problem, milp.weights(), milp.dropped()))
                raise OutOfTime
            dropped = milp.dropped()
            found.append(lp.solve(dropped))
            droppable = frozenset(dropped.tolist()) | (set(lp.priced().tolist()) - droppable)
    except OutOfTime:
        timed_out = True
    best = max((x for x in found if x is not None), key=problem.quantile, default=None)
    return Outcome(best, timed_out=timed_out)


def _restrict(milp: BigMModel, droppable: frozenset[int]) -> None:
    """Fix y at zero elsewhere: presolve removes those columns, and the model is built once."""
    milp.model.freeTransform()
    for scenario, excused in milp.excused.items():
        milp.model.chgVarUb(excused, float(scenario in droppable))
