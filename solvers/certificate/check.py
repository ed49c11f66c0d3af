"""The checker: the file, then the portfolio, then the proof."""

import hashlib
import os
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from solvers.certificate.claim import Claim
from solvers.certificate.exact import ExactProblem
from solvers.certificate.file import MAX_GIGABYTES, Arrays, read_certificate, require
from solvers.certificate.proof import check_proof

_MILLIONTH = Fraction(1, 10**6)


def verify_certificate(path: str | os.PathLike[str], max_gigabytes: float = MAX_GIGABYTES) -> Claim:
    """Check a certificate in exact arithmetic, and return what it proves.

    Args:
        path: A file written through `certificate=`. It need not be trusted.
        max_gigabytes: The most that its arrays may take in memory.

    Raises:
        CertificateError: The file is malformed, or a step of it fails; the message says which.
    """
    arrays = read_certificate(path, max_gigabytes)
    problem = ExactProblem(arrays)
    var, mean = _check_portfolio(problem) if len(arrays["weights"]) else (None, None)
    check_proof(problem)
    return Claim.of(arrays, _data_hash(arrays), problem.tail, var, mean)


def _check_portfolio(problem: ExactProblem) -> tuple[float, float]:
    """Its VaR and its mean. Weights in floating point can meet a constraint only so nearly."""
    arrays, weights = problem.arrays, problem.arrays["weights"]
    exact = problem.integers(weights)

    def at_least(value: Fraction, floor: float, size: ArrayLike, failure: str) -> None:
        require(value >= Fraction(float(floor)) - _MILLIONTH * _typical(size), failure)

    def times_weights(coefficients: ArrayLike) -> Fraction:
        return Fraction(int(problem.integers(coefficients) @ exact), problem.one**2)

    within = (arrays["lower"] <= weights) & (weights <= arrays["upper"])
    require(within.all(), f"weight {within.argmin()} is outside its bounds.")
    total = Fraction(exact.sum(), problem.one)
    require(abs(total - 1) <= _MILLIONTH, "the weights do not add up to one.")
    for number, (row, floor) in enumerate(zip(arrays["limits"], arrays["floors"], strict=True)):
        at_least(times_weights(row), floor, row, f"the weights break limit {number}.")

    outcomes = np.zeros(problem.scenarios, dtype=object)
    for asset in np.flatnonzero(weights):
        outcomes += problem.integers(arrays["returns"][:, asset]) * exact[asset]
    var = -Fraction(sorted(outcomes)[problem.tail], problem.one**2)
    mean = times_weights(arrays["means"])
    for target in arrays["min_return"]:
        at_least(mean, target, arrays["means"], "the portfolio's mean return is below the target.")
    for cap in arrays["max_var"]:
        at_least(-var, -cap, arrays["returns"], "the portfolio's VaR is above the cap.")
    for name, value, size in (
        ("value_at_risk", var, "returns"),
        ("expected_return", mean, "means"),
    ):
        stated = Fraction(float(arrays[name][0]))
        close = abs(value - stated) <= _MILLIONTH * max(_typical(arrays[size]), abs(stated))
        require(close, f"{name} is not that of the weights.")
    bound, capped = float(arrays["bound"]), len(arrays["max_var"])
    require(np.isfinite(bound), "the file has a portfolio, and claims that there is none.")
    value, floor, size = (-mean, -bound, "means") if capped else (var, bound, "returns")
    at_least(value, floor, arrays[size], "the portfolio beats the bound.")
    return float(var), float(mean)


def _typical(values: ArrayLike) -> Fraction:
    """The median size of those that are not zero, which a few huge ones cannot inflate."""
    sizes = np.abs(np.asarray(values)[np.not_equal(values, 0)])
    return Fraction(float(np.quantile(sizes, 0.5, method="lower")) if len(sizes) else 0)


def _data_hash(arrays: Arrays) -> str:
    returns, names = arrays["returns"], arrays["asset_names"].tolist()
    hasher = hashlib.sha256(f"{returns.shape}".encode())
    hasher.update(np.ascontiguousarray(returns + 0.0, dtype="<f8").data)
    hasher.update(f"\0{names!a}\0".encode())
    return hasher.hexdigest()[:32]
