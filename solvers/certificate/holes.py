"""Holes: the ranges of a weight in which steps and minimum sizes allow none.

A proof splits an asset's range at a point, and may leave out the hole there.
"""

import numpy as np

from solvers.certificate.file import Arrays, require
from solvers.certificate.tables import Floats

_ROUNDING = 2.0**-51  # more than that of a decimal step and of its product with a count


def min_sizes(arrays: Arrays) -> Floats:
    """By asset."""
    each = arrays.get("min_holdings", np.zeros(len(arrays["lower"]))).astype(np.float64)
    return np.maximum(each, float(arrays["min_holding"].max(initial=0)))


class Holes:
    """None holds the file's own weight, or a bound that only rounding keeps from being allowed."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self._least = arrays, min_sizes(arrays)

    def at(self, asset: int, point: float) -> tuple[float, float]:
        """Each admissible weight is at most the first, or at least the second."""
        arrays, least, below, above = self._arrays, float(self._least[asset]), point, point
        lower, upper = float(arrays["lower"][asset]), float(arrays["upper"][asset])
        if least * (1 - 1e-12) < (reach := -lower if point < 0 else upper) < least:
            least = reach
        if abs(point) < least:
            below, above = (-least, 0.0) if point < 0 else (0.0, least)
        elif "step" in arrays and (step := float(arrays["step"][asset])):
            require(abs(point) < 2**50 * step, "a step is too fine for its weights.")
            count = point // step
            below, above = count * step, (count + 1) * step
            below = max(below + _ROUNDING * abs(below), lower)
            above = min(above - _ROUNDING * abs(above), upper)
            if least and point < 0:
                above = min(above, -least)
            elif least:
                below = max(below, least)
        if len(arrays["weights"]) and below < (own := float(arrays["weights"][asset])) < above:
            return (own, above) if own - below < above - own else (below, own)
        return below, above
