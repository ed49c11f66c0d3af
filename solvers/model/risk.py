"""The tail of a sample, and its quantile."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from solvers.model.arrays import Floats, Indices

WHOLE_MASS = 2**40
"""Probabilities count in whole parts of this many, rounded down, so that their sums are exact."""


def tail_size(alpha: float, scenarios: int) -> Fraction:
    """alpha * m, exactly: in floating point, floor(0.29 * 100) is 28."""
    return _as_meant(alpha) * scenarios


@lru_cache
def _as_meant(alpha: float) -> Fraction:
    nearby = Fraction(alpha).limit_denominator(10**7)
    return nearby if float(nearby) == alpha else Fraction(repr(alpha))


def tail_count(alpha: float, scenarios: int) -> int:
    return math.floor(tail_size(alpha, scenarios))


def masses_of(probabilities: Floats) -> Floats:
    return np.asarray(np.floor(probabilities * WHOLE_MASS))


def count_within(outcomes: Floats, masses: Floats, tail_mass: float) -> int:
    """How many of the worst outcomes have masses that fit into `tail_mass`."""
    count = 1000
    while True:  # sorting the worst few is far quicker than sorting all
        order = worst(outcomes, count)
        sums = np.cumsum(masses[order])
        if count >= len(outcomes) or sums[-1] > tail_mass:
            return int(np.searchsorted(sums, tail_mass, side="right"))
        count = int(count * min(1.5 * tail_mass / max(sums[-1], 1e-300), 30)) + 1


def quantile(outcomes: Floats, tail: int) -> float:
    """The worst outcome once the `tail` worst are set aside."""
    return float(np.partition(outcomes, tail)[tail])


def worst(outcomes: Floats, count: int) -> Indices:
    """Positions of the `count` lowest outcomes, lowest first."""
    if not 0 < count < len(outcomes):
        return np.argsort(outcomes, kind="stable")[:count]
    low = np.flatnonzero(outcomes <= quantile(outcomes, count - 1))
    return low[np.argsort(outcomes[low], kind="stable")[:count]]


def typical_size(values: Floats) -> float:
    """The mean absolute value, with the largest twentieth cut down so that none can dominate."""
    sizes = np.abs(values)
    if not len(positive := sizes[sizes > 0]):
        return 1.0
    ceiling = quantile(positive, math.floor(0.95 * (len(positive) - 1)))
    return float(np.minimum(sizes, ceiling).mean())


def cvar(outcomes: Floats, chances: Floats, level: float, alpha: float) -> float:
    """The mean loss in the worst share `alpha` of the probability, given the quantile `level`."""
    return float(chances @ np.maximum(level - outcomes, 0)) / max(alpha, 1e-300) - level
