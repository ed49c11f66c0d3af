"""What an expression gains if one weight rises and all others stay, for each asset in turn."""

import numpy as np
from scipy import sparse

from solvers.model import risk as sample
from solvers.model.arrays import Floats
from solvers.model.expression import Expression
from solvers.model.tail_risk import TailRisk


def increments(expression: Expression, weights: Floats, rises: Floats) -> Floats:
    """Exact, and no slopes: at an optimum a VaR has a kink in nearly every direction."""
    gains = np.zeros(len(weights)) if expression.means is None else expression.means * rises
    for cost in expression.costs:
        offsets = weights - cost.centre
        gains = gains - cost.rates * (np.abs(offsets + rises) - np.abs(offsets))
    return gains + _of_risk(expression.risk, weights, rises) if expression.risk else gains


def _of_risk(risk: TailRisk, weights: Floats, rises: Floats) -> Floats:
    changes = sparse.csr_array(risk.table) @ sparse.diags_array(rises)
    by_row = risk.row_outcomes(weights)
    lowest, highest = (
        risk.by_scenario(by_row + own.toarray().ravel().clip(*side))
        for own, side in ((changes.min(axis=1), (None, 0)), (changes.max(axis=1), (0, None)))
    )
    # Only these scenarios can be in the tail or at its edge, whichever asset rises.
    is_near = lowest <= risk.quantile_of(highest)
    rows = np.flatnonzero(is_near[risk.scenario_of_row])
    near, chances = risk.part(rows, risk.tail_mass), risk.chances[is_near]

    def value(by_row: Floats) -> float:
        level = near.quantile_of(outcomes := near.by_scenario(by_row))
        return -sample.cvar(outcomes, chances, level, risk.alpha) if risk.is_cvar else level

    columns, before, gains = changes[rows].tocsc(), value(by_row[rows]), np.zeros(len(weights))
    for asset in np.flatnonzero(np.diff(columns.indptr)):
        entries, changed = slice(*columns.indptr[asset : asset + 2]), by_row[rows]
        changed[columns.indices[entries]] += columns.data[entries]
        gains[asset] = value(changed) - before
    return gains
