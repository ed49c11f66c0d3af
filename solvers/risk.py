"""The sample Value-at-Risk."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Indices
from solvers.checks import ProblemError, checked_alpha
from solvers.inputs.doubts import question_returns
from solvers.inputs.labels import PerAsset, finite_per_asset
from solvers.inputs.tables import checked_returns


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
    if not 0 < count < len(outcomes):
        return np.argsort(outcomes, kind="stable")[:count]
    low = np.flatnonzero(outcomes <= quantile(outcomes, count - 1))
    return low[np.argsort(outcomes[low], kind="stable")[:count]]


def value_at_risk(returns: ArrayLike, weights: PerAsset, alpha: float = 0.01) -> float:
    """The loss exceeded in at most floor(alpha * m) of the m scenarios; a loss is positive.

    Weights given by name are matched by name, and assets that they leave out are not held.
    """
    scenarios = checked_returns(returns)
    question_returns(scenarios)
    matrix, names = scenarios.matrix, scenarios.names
    if np.isscalar(weights) and len(names) > 1:
        raise ProblemError(f"weights has 1 value for {len(names)} assets.")
    index = getattr(weights, "index", ()) if hasattr(weights, "iloc") else ()
    if not scenarios.labelled and not set(map(str, index)) <= set(names):
        weights = np.asarray(weights)  # an array has no names to match
    held = finite_per_asset("weights", weights, names, 0.0)
    return 0.0 - quantile(matrix @ held, tail_count(checked_alpha(alpha), len(matrix)))
