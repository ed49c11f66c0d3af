"""A proof may be about scaled weights. This restates the file's problem in those.

Each asset's weight is divided by its *lot*, a power of two. That maps every portfolio of the file's
problem to one of the restated problem with the same outcomes, so a bound carries over.
"""

import math
from fractions import Fraction

import numpy as np

from solvers.certificate.file import Arrays, centres_of_distances, require
from solvers.certificate.layout import BY_ASSET, DISTANCE_LIMITS, stem

# The limits on sums of weights, each with the direction of rounding that loosens it.
_SUMS = {"min_total": -1, "max_total": 1} | dict.fromkeys(DISTANCE_LIMITS, 1)


def rescaled(arrays: Arrays) -> Arrays:
    """The array `lots` holds each asset's exponent of two."""
    powers, restated = arrays["lots"].astype(np.int64), dict(arrays)
    for name, values in arrays.items():
        if stem(name) in ("table", "measure_means", "cost_prices", "limits"):
            restated[name] = _shifted(values, powers)
        elif stem(name) == "entries":
            restated[name] = _shifted(values, powers[arrays[name.replace("entries", "columns")]])
        elif name in ("lower", "upper", "previous", "cost_centres", "anchor", "weights", *BY_ASSET):
            restated[name] = _shifted(values, -powers[: values.shape[-1]])
    shifts = np.frexp(np.abs(restated["limits"]).max(axis=1))[1]
    restated["limits"] = _shifted(restated["limits"], -shifts[:, None])
    restated["floors"] = _shifted(arrays["floors"], -shifts)
    if any(len(arrays[name]) for name in (*_SUMS, "min_holding")):
        restated |= _rescaled_sums(arrays, powers)
    return restated


def _rescaled_sums(arrays: Arrays, powers: np.ndarray) -> Arrays:
    """These limits treat all assets alike, so all that are not fixed must have the same scale."""
    is_fixed = arrays["lower"] == arrays["upper"]
    shared, *others = set(powers[~is_fixed].tolist()) or {0}
    require(not others, "the lots differ, though a limit adds up the weights.")
    restated = {"min_holding": _shifted(arrays["min_holding"], np.array(-shared))}
    sums = dict.fromkeys(_SUMS, Fraction(0))
    centres = centres_of_distances(arrays)
    for asset in np.flatnonzero(is_fixed):
        weight = Fraction(float(arrays["lower"][asset]))
        own_scale = Fraction(2) ** -int(powers[asset])
        is_large = not weight or (restated["min_holding"] <= abs(weight) * own_scale).all()
        require(is_large, f"the lot of asset {asset} puts it under the minimum size.")
        parts = dict.fromkeys(_SUMS, weight)
        for name, centre in centres.items():
            parts[name] = abs(weight - Fraction(float(centre[asset])))
        for name, part in parts.items():
            sums[name] += part * (own_scale - Fraction(2) ** -shared)
    for name, side in _SUMS.items():
        exact = [
            Fraction(own) / Fraction(2) ** shared + sums[name] for own in arrays[name].tolist()
        ]
        restated[name] = np.array([_rounded(own, side) for own in exact])
    return restated


def _rounded(exact: Fraction, side: int) -> float:
    require(abs(exact) <= 1e300, "a number is too large to count in lots.")
    nearest = float(exact)
    is_safe = side * (Fraction(nearest) - exact) >= 0
    return nearest if is_safe else math.nextafter(nearest, side * math.inf)


def _shifted(values: np.ndarray, powers: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        shifted = np.ldexp(values.astype(np.float64), powers)
        is_exact = (np.ldexp(shifted, -powers) == values) & (np.abs(shifted) <= 1e300)
    require(is_exact.all(), "a number is too large or too small to count in lots.")
    return np.asarray(shifted)
