"""A portfolio's outcomes, boiled down for its page."""

import numpy as np

from orchestrator.data.panel import Panel
from orchestrator.store.sheet import Histogram, Scenario
from solvers import Problem
from solvers.model import risk
from solvers.model.arrays import Floats
from solvers.model.contributions import losses_by_source

_BINS, _WORST = 60, 15


def histogram(problem: Problem, weights: Floats) -> Histogram:
    """The VaR is an edge, and closes the bin under it, so that the bins above are the tail."""
    outcomes, chances = problem.outcomes(weights), problem.risk.chances
    losses, var = 0.0 - outcomes[chances > 0], 0.0 - problem.risk.quantile_of(outcomes)
    # A few far outcomes must not squeeze all others into one bar.
    low, middle = np.quantile(losses, [0.002, 0.5])
    low = min(low, var)
    reach = max(var - middle, middle - low)
    high = min(losses.max(), var + 2 * reach) if reach else losses.max()
    width = (high - low) / _BINS or abs(var) / _BINS or 1.0
    first, last = np.floor((low - var) / width - 1e-6), max(np.ceil((high - var) / width), 1)
    places = np.ceil((losses - var) / width - 1e-6).clip(first + 1, last) - first - 1
    return Histogram(
        edges=(var + width * np.arange(first, last + 1)).tolist(),
        chances=np.bincount(places.astype(int), chances[chances > 0], int(last - first)).tolist(),
        lowest=float(losses.min()),
        highest=float(losses.max()),
    )


def worst_scenarios(
    problem: Problem, weights: Floats, names: list[str], data: Panel
) -> list[Scenario]:
    """`names` end with that of any index, whose rise counts as a loss."""
    outcomes, given = problem.outcomes(weights), problem.probabilities
    possible = np.flatnonzero(problem.risk.chances)
    worst = possible[risk.worst(outcomes[possible], _WORST)]
    level = problem.risk.quantile_of(outcomes)
    by_asset = losses_by_source(problem, weights, worst)
    return [
        Scenario(
            label=data.label(row),
            loss=0.0 - float(outcomes[row]),
            probability=None if given is None else float(given[row]),
            in_tail=bool(outcomes[row] < level - 1e-7 * abs(level)),
            worst_asset=names[losses.argmax()] if losses.max() > 0 else "",
        )
        for row, losses in zip(worst.tolist(), by_asset, strict=True)
    ]
