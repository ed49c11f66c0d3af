"""The sample Value-at-Risk."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Indices
from solvers.checks import checked_alpha, checked_returns


def tail_mass(alpha: float, scenarios: int) -> Fraction:
    """alpha * m, exactly: in floating point, floor(0.29 * 100) is 28."""
    nearby = Fraction(alpha).limit_denominator(10**7)
    return (nearby if float(nearby) == alpha else Fraction(repr(alpha))) * scenarios


def tail_count(alpha: float, scenarios: int) -> int:
    return math.floor(tail_mass(alpha, scenarios))


def quantile(outcomes: Floats, tail: int) -> float:
    """The worst outcome once the `tail` worst are set aside."""
    return float(np.partition(outcomes, tail)[tail])


def worst(outcomes: Floats, count: int) -> Indices:
    """Positions of the `count` lowest outcomes, lowest first."""
    return np.argsort(outcomes, kind="stable")[:count]


def value_at_risk(returns: ArrayLike, weights: ArrayLike, alpha: float = 0.01) -> float:
    """The loss exceeded in at most floor(alpha * m) of the m scenarios; a loss is positive."""
    matrix, _ = checked_returns(returns)
    tail = tail_count(checked_alpha(alpha), len(matrix))
    return 0.0 - quantile(matrix @ np.asarray(weights, dtype=float), tail)
