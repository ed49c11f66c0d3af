"""The paper's big M, and the precision that it costs."""

from dataclasses import replace
from functools import wraps
from typing import cast

import numpy as np

from solvers.lp.portfolio_lp import Undecided
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError
from solvers.model.method import Outcome
from solvers.model.region import Region
from solvers.model.standard_form import StandardForm
from solvers.model.tail_risk import TailRisk
from solvers.reductions.normalization import Solve

# From about a hundred times this, SCIP and HiGHS give bounds that cut off the optimum.
_TRUSTED_SPREAD = 5e4
_TRUSTED_EXTENT = 1e-3  # a thousand times their tolerances
_TOO_WIDE = (
    "the weights are under a thousandth of their bounds, or of one, which is too small for a proof "
    "with a big M: narrow the bounds, or count in another unit."
)


def big_m(risk: TailRisk, region: Region) -> float:
    """More than any two outcomes differ: just over 2 max|r| without shorts, as in the paper."""
    reach = risk.largest_entry * region.gross_exposure + _largest_offset(risk)
    return 2 * (reach * 1.001 + 1e-3)


def _largest_offset(risk: TailRisk) -> float:
    return float(np.abs(risk.offsets).max())


def within_precision(solve: Solve) -> Solve:
    """Withhold a big-M model's proof where one return, or the bounds, dwarf the rest."""

    @wraps(solve)
    def guarded(self: object, form: StandardForm, budget: Budget) -> Outcome:
        spreads = (
            max(own.risk.largest_entry, _largest_offset(own.risk)) / own.unit
            for own in form.expressions
            if own.risk
        )
        if (spread := max(spreads, default=0)) <= _TRUSTED_SPREAD:
            outcome = solve(self, form, budget)
            if outcome.weights is None or form.extent(outcome.weights) >= _TRUSTED_EXTENT:
                return outcome
            return replace(outcome, bound=None, message=_TOO_WIDE)
        message = (
            f"one return is {spread:.1g} times the typical size, too large for a proof with a "
            "big M: correct it, or use tight."
        )
        try:
            outcome = solve(self, form, budget)
        except Undecided:
            outcome = Outcome()
        if outcome.weights is None and not outcome.timed_out:
            raise ProblemError(message)
        return replace(outcome, bound=None, message=message)

    return cast(Solve, guarded)
