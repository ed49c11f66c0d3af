"""One LP in double precision, where single precision cannot tell a portfolio from a conflict."""

from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Flags, Floats, Indices
from solvers.tight.conflicts.level_problem import Corners
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut
from solvers.tight.search.cutting import CuttingLP


class Infeasibility(NamedTuple):
    """Multipliers that may show it: by row of the corners, and for some cuts."""

    multipliers: Floats
    cuts: list[tuple[Cut, float]]


def solve_node_lp(
    corners: Corners, kept: Flags, halves: list[Cut], level: float, stop: Indices
) -> Floats | Infeasibility:
    """Weights that reach the level and keep these rows and halves, if there are any.

    The flags are by row of `corners`. Only scenarios and the rows of holdings can be left out.
    """
    lifted, layout = corners.lifted, corners.layout
    scenarios = np.flatnonzero(kept[layout.scenarios.part])
    lp = CuttingLP(lifted.part(scenarios), np.zeros(2, dtype=np.int64), stop, 1 + len(halves))
    lp.add(halves)
    own = lp.rows.layout
    lp.vertex.priority[own.holdings.part] = kept[layout.holdings.part]
    if not lp.rows.columns[-1].any():
        lp.limit_level(level + 1)
    if lp.solve(True, level) is Verdict.SOLVED and lp.meet_cvars(level) is Verdict.SOLVED:
        return lifted.weights(lp.mixture)
    found, multipliers = lp.multipliers(), np.zeros(layout.rows)
    multipliers[own.numbers_in(layout, scenarios=scenarios)[: own.cuts.first]] = found[
        : own.cuts.first
    ]
    cuts = zip(lp.cuts, found[own.cuts.part].tolist(), strict=True)
    return Infeasibility(
        multipliers, [(cut, own) for cut, own in cuts if cut and cut.origin and own]
    )
