"""What an expert would run in place of a MILP: LPs with a CVaR for each VaR."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from solvers.lp.big_m import big_m
from solvers.lp.row_generation import GeneratedLP, tails_at
from solvers.lp.scip import Scip
from solvers.lp.scip_model import ScipModel
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.method import Outcome
from solvers.model.standard_form import StandardForm
from solvers.model.tail_risk import TailRisk
from solvers.model.terms import EVERYTHING
from solvers.reductions.normalization import unit_free

_EXACT, _CAPS_FIT, _SMALLEST_GAIN = 1e-8, 1e-3, 1e-4
_MOST_ADJUSTMENTS, _MOST_POLISHES = 20, 10
_NOT_FOUND = "no portfolio was found that meets the limits; a full MILP may find one."


@dataclass(frozen=True)
class Cvar:
    """Minimises the CVaR in place of a VaR, and proves nothing about a problem that has one.

    A limit on a VaR becomes one on the CVaR, whose cap is adjusted until the VaR fits. Then each
    tail is dropped, and the LP of the other scenarios is solved. Steps and holdings come last,
    by a MILP.
    """

    maximizes_return: ClassVar[bool] = True
    takes: ClassVar = EVERYTHING

    @unit_free
    def solve(self, form: StandardForm, budget: Budget) -> Outcome:
        search = _Search(form, budget)
        try:
            return search.run()
        except OutOfTime:
            return Outcome(search.best, timed_out=True)


def _cvar_over_var(risk: TailRisk, weights: Floats) -> float:
    return risk.value(weights) - replace(risk, is_cvar=True).value(weights)


class _Search:
    def __init__(self, form: StandardForm, budget: Budget) -> None:
        self._form, self._budget = form, budget
        self.best: Floats | None = None
        self._value = -np.inf
        self._var_limits = {at: own for at, own in form.risks.items() if at and not own.is_cvar}

    def run(self) -> Outcome:
        form, budget = self._form, self._budget
        if not self._var_limits:
            outcome = self._optimum(GeneratedLP(form, budget, {}))
            is_exact = form.objective.risk is None or form.objective.risk.is_cvar
            weights = self.best if outcome.weights is None else outcome.weights
            return replace(outcome, weights=weights, bound=outcome.bound if is_exact else None)
        if (weights := self._with_caps_adjusted()) is None:
            return Outcome(infeasible=True)
        weights = self._polished(form.relaxed(), weights)
        if not form.constraints.is_convex:
            self._polished(form, weights)
        if self.best is None:
            return Outcome(gave_up=True, message=_NOT_FOUND)
        return Outcome(self.best)

    def _with_caps_adjusted(self) -> Floats | None:
        """The caps start so loose that the VaRs imply them. None if even those cannot be met."""
        lp, risks = GeneratedLP(self._form.relaxed(), self._budget, {}), self._var_limits.values()
        rows = [lp.model.limit_rows[number - 1] for number in self._var_limits]
        floors = np.array([lp.model.rows[row].lower for row in rows])
        # By how much each CVaR may exceed its VaR's cap.
        slacks = np.array([big_m(risk, self._form.constraints) for risk in risks])
        weights, feasible_slacks = None, slacks
        for _ in range(_MOST_ADJUSTMENTS):
            for row, floor in zip(rows, floors - slacks, strict=True):
                lp.lp.set_sides(row, floor)
            if (found := lp.solve()) is None and weights is None:
                break
            if found is None:
                slacks = (slacks + feasible_slacks) / 2
                continue
            self._offer(weights := found)
            feasible_slacks = slacks
            slacks = np.array([_cvar_over_var(own, found) for own in risks])
            if (np.abs(slacks - feasible_slacks) <= _CAPS_FIT * (slacks + np.abs(floors))).all():
                break
        return weights

    def _polished(self, form: StandardForm, weights: Floats) -> Floats:
        """The optimum without the tails of these weights, again while that pays."""
        value = -np.inf
        worthwhile = _SMALLEST_GAIN if form.constraints.is_convex else self._budget.gap
        for _ in range(_MOST_POLISHES):
            lp = GeneratedLP(form, self._budget, tails_at(form, weights))
            lp.add_rows_near(weights)
            outcome = self._optimum(lp)
            if outcome.weights is not None:
                self._offer(weights := outcome.weights)
            if outcome.timed_out:
                raise OutOfTime
            before, value = value, form.objective.value(weights)
            if outcome.weights is None or value <= before + worthwhile * abs(value):
                break
        return weights

    def _optimum(self, lp: GeneratedLP) -> Outcome:
        """With integers, by MILPs over the rows so far, until one's solution breaks no other."""
        model, budget, objective = lp.model, self._budget, lp.model.form.objective
        if (weights := lp.solve(self._offer)) is None:
            return Outcome(infeasible=True)
        if not model.integers:
            return Outcome(weights, objective.as_stated(lp.value))
        lp.add_rows_near(weights, width=4)
        best, value = None, -np.inf
        while True:
            milp, rows = ScipModel(model, Scip(settings="no_aggregation"), budget), len(model.rows)
            milp.model.setParams({"limits/gap": budget.gap, "numerics/feastol": _EXACT})
            ending, values, ceiling = milp.solve_traced(0.8 * budget.remaining)
            if values is None:
                return Outcome(best, timed_out=ending == "stopped", infeasible=ending != "stopped")
            lp.add_rows_broken_by(values)
            lp.lp.fix_integers(values)
            if (weights := lp.solve()) is not None and lp.value > value:
                self._offer(best := weights)
                value = lp.value
            is_close = ceiling is not None and ceiling - value <= budget.gap * abs(value) < np.inf
            if ending == "stopped" or is_close or len(model.rows) == rows:
                bound = ceiling and objective.as_stated(ceiling)
                return Outcome(best, bound, timed_out=ending == "stopped", gave_up=best is None)

    def _offer(self, weights: Floats) -> None:
        """Of the rounds' weights it keeps the best that meet all limits, for a time-out."""
        form, weights = self._form, self._form.constraints.clipped(weights)
        if (value := form.objective.value(weights)) > self._value and form.admits(weights, _EXACT):
            self.best, self._value = weights, value
            self._budget.record(form.objective.as_stated(value), weights=weights)
