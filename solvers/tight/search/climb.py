"""Climbing smoothed VaRs, which moves thousands of scenarios across their levels in one step.

The slope of a VaR is taken to be the mean of the rows that rank near its quantile. Each step
solves the LP of those tangents within a trust region. The band of ranks and the region narrow
together. Tangents of the last few steps stay in the LP, which keeps it from zigzagging.
"""

import numpy as np

from solvers.model.arrays import Floats, Indices
from solvers.tight.cvar_cuts import broken_cuts
from solvers.tight.kernels.verdict import Verdict
from solvers.tight.lifted import Cut, Lifted
from solvers.tight.search.cutting import CuttingLP
from solvers.tight.tails import Condition

STAGES = 4
_STEPS_IN_A_STAGE, _TANGENTS_KEPT, _TAILS_IN_VIEW = 14, 4, 5
# At the first step and at the last: as a share of the tail, and of each move's range.
_BANDS, _RADII = (0.9, 0.06), (0.2, 0.005)
_FEWEST_NEIGHBOURS = 4


def climb(lifted: Lifted, mixture: Floats, stage: int, seed: Indices, stop: Indices) -> Floats:
    """Where this stage ends. Only the scenarios that are bad at its start are in view."""
    tails = lifted.tails
    worst = tails.worst(tails.slacks(lifted.weights(mixture)), _TAILS_IN_VIEW, 200)
    view = lifted.part(tails.with_siblings(np.sort(worst)))
    blocks, room = view.tails.blocks, len(view.tails.blocks) * _TANGENTS_KEPT
    lp = CuttingLP(lifted.part(worst[:0]), seed, stop, room)
    seed[1] += 10**7 + 10 * tails.entries
    places = list[int]()
    for step in range(stage * _STEPS_IN_A_STAGE, (stage + 1) * _STEPS_IN_A_STAGE):
        progress = step / (STAGES * _STEPS_IN_A_STAGE - 1)
        band, radius = (first * (last / first) ** progress for first, last in (_BANDS, _RADII))
        weights = lifted.weights(mixture)
        while len(places) + len(blocks) > room:
            lp.write(places.pop(0), None)
        places += lp.add(_tangent(view, block, weights, band) for block in blocks)
        seed[1] += len(blocks) * 2 * 10**6 + 15 * view.tails.entries + 400 * view.tails.count
        if stop[0] or not _step(lp, mixture, radius):
            break
        mixture = lifted.lift(lifted.weights(lp.mixture))
    return mixture


def _tangent(lifted: Lifted, block: Condition, weights: Floats, band: float) -> Cut:
    risk, by_row = block.risk, block.risk.row_outcomes(weights)
    outcomes = risk.by_scenario(by_row)
    count = min(risk.tail_of(outcomes, 2) + 2 * _FEWEST_NEIGHBOURS, len(outcomes))
    worst = np.argpartition(outcomes, count - 1)[:count]
    worst = worst[np.argsort(outcomes[worst])]  # far quicker than `risk.worst`, which orders ties
    masses = risk.masses[worst]
    ends = np.cumsum(masses)
    at_quantile = min(int(np.searchsorted(ends, risk.tail_mass, "right")), len(worst) - 1)
    distances = np.abs(ends - masses / 2 - (ends - masses / 2)[at_quantile])
    width = band * risk.tail_mass + _FEWEST_NEIGHBOURS * masses.mean()
    shares = masses * np.maximum(1 - distances / width, 0)
    rows, shares = risk.worst_rows(by_row, worst[shares > 0]), shares[shares > 0] / shares.sum()
    tangent = lifted.average(block, rows, shares)
    # A limit must hold at the quantile itself. For the objective, that would only add noise.
    bias = 0.0 if block.on_level else shares @ by_row[rows] - outcomes[worst[at_quantile]]
    return tangent._replace(floor=tangent.floor + bias)


def _step(lp: CuttingLP, mixture: Floats, radius: float) -> bool:
    """Solve within the trust region, which is widened while the limits cannot be met in it."""
    lower, upper, rows = lp.lifted.region.lower, lp.lifted.caps, lp.rows
    ranges = np.minimum(upper - lower, 1)
    while True:
        rows.lower[:] = np.clip(mixture - radius * ranges, lower, upper)
        rows.upper[:] = np.clip(mixture + radius * ranges, lower, upper)
        verdict = lp.solve(anew=True)
        if verdict is Verdict.SOLVED and lp.add(broken_cuts(lp.lifted, lp.mixture, lp.level)):
            verdict = lp.solve(anew=False)
        if verdict is not Verdict.INFEASIBLE or radius > 1:
            return verdict is Verdict.SOLVED
        radius *= 3
