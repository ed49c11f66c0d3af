"""The iterated CVaR heuristics of Larsen, Mausser and Uryasev, as reconstructed in the manual."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from solvers.lp.big_m import big_m
from solvers.lp.form_model import FormModel
from solvers.lp.portfolio_lp import PortfolioLP, Undecided
from solvers.lp.weight_model import Row, entries_of
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import ProblemError, checked_number
from solvers.model.method import Outcome
from solvers.model.problem import Problem
from solvers.model.terms import CONVEX_TERMS
from solvers.reductions.normalization import unit_free


@dataclass(frozen=True)
class Larsen1:
    """The CVaR tail is the number of scenarios that may still be discarded."""

    xi: float = 0.5

    takes: ClassVar = CONVEX_TERMS

    def __post_init__(self) -> None:
        if not 0 < checked_number("xi", self.xi) <= 1:
            raise ProblemError(f"xi is a share above 0 and at most 1, not {self.xi:g}.")

    def next_tail(self, active_losses: Floats, allowed: int, var: float) -> int:
        return max(allowed, 1)

    @unit_free
    def solve(self, problem: Problem, budget: Budget) -> Outcome:
        model = _SplitCvarLP(problem, budget)
        active, discarded, tail = np.arange(problem.scenarios), 0, problem.tail
        rounds: list[Floats] = []
        timed_out = False
        try:
            while (weights := model.minimize(tail)) is not None:
                rounds.append(weights)
                budget.counts["iterations"] += 1
                budget.record(var := -problem.quantile(weights), weights=weights)
                if discarded == problem.tail:
                    break
                due = math.floor(problem.tail * (1 - (1 - self.xi) ** len(rounds)))
                count = max(due - discarded, 1)
                outcomes = problem.outcomes(weights)
                # Several losses tie at an LP's optimum; rounding noise must not choose among them.
                ranked = active[np.lexsort((active, outcomes[active].round(7)))]
                for scenario in ranked[:count]:
                    model.discard(scenario)
                active, discarded = ranked[count:], discarded + count
                tail = self.next_tail(-outcomes[active], problem.tail - discarded, var)
        except OutOfTime:
            timed_out = True
        except Undecided:
            if not rounds:
                raise
        return Outcome(max(rounds, key=problem.quantile, default=None), timed_out=timed_out)


@dataclass(frozen=True)
class Larsen2(Larsen1):
    """The CVaR tail is the one whose mean loss is nearest the current VaR."""

    def next_tail(self, active_losses: Floats, allowed: int, var: float) -> int:
        tail_means = np.cumsum(active_losses) / np.arange(1, len(active_losses) + 1)
        return int(np.abs(tail_means - var).round(7).argmin()) + 1


class _SplitCvarLP:
    """Rockafellar and Uryasev's LP, with a threshold between the active and discarded losses."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        model, count = FormModel(problem), problem.scenarios
        self._reach, self._floors = big_m(problem.risk, problem.region), problem.risk.offsets
        first = model.add_column(0.0, 2 * self._reach, lambda _: np.zeros(count), count)
        threshold = model.add_column(-self._reach, self._reach, lambda _: 0.0)
        self._lp, self._excesses = PortfolioLP(model, budget), range(first, threshold)
        rows = list(zip(problem.returns, self._floors.tolist(), strict=True))
        self._excess_rows = self._lp.add_rows(
            Row([*entries_of(row), (model.levels[0], -1.0), (excess, 1.0)], floor)
            for excess, (row, floor) in enumerate(rows, first)
        )
        self._split_rows = self._lp.add_rows(
            Row([*entries_of(row), (threshold, 1.0)], floor) for row, floor in rows
        )

    def minimize(self, tail: int) -> Floats | None:
        self._lp.set_objective((excess, -1 / max(tail, 1)) for excess in self._excesses)
        return self._lp.solve()

    def discard(self, scenario: int) -> None:
        floor = self._floors[scenario]
        self._lp.set_sides(self._excess_rows[scenario], floor - 2 * self._reach)
        self._lp.set_sides(self._split_rows[scenario], floor - 2 * self._reach, floor)
