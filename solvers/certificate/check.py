"""The checker: the file, then the portfolio, then the proof."""

import math
import os
from fractions import Fraction
from numbers import Integral

from solvers.certificate import memory
from solvers.certificate.boxes import check_boxes
from solvers.certificate.claim import Claim
from solvers.certificate.conflicts import check_conflicts
from solvers.certificate.file import (
    MAX_GIGABYTES,
    MAX_SECONDS,
    Arrays,
    CertificateError,
    CheckTimeout,
    Deadline,
    check_values,
    read_arrays,
    require,
)
from solvers.certificate.hulls import check_hulls
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.layout import FORMAT
from solvers.certificate.lots import rescaled
from solvers.certificate.one_var import upgraded
from solvers.certificate.portfolio import Portfolio
from solvers.certificate.widening import WidenedRows

# How far a bound may be weakened to cover the file's portfolio, relative to the size of its terms.
_BOUND_RELAXATIONS = (1e-6, 1e-9, 1e-12)
_CHECKS = {
    "conflicts": check_conflicts,
    "groups": check_conflicts,
    "boxes": check_boxes,
    "hulls": check_hulls,
}


def verify_certificate(
    path: str | os.PathLike[str],
    max_gigabytes: float = MAX_GIGABYTES,
    max_seconds: float = MAX_SECONDS,
    threads: int = 1,
) -> Claim:
    """Check a certificate, and return what it proves.

    The bound covers the file's own portfolio, and all that meet its limits. To learn whether those
    are the limits of your own problem, use `audit_certificate`.

    Args:
        path: A file written through `certificate=`. It need not be trusted.
        max_gigabytes: The most memory that the check may take.
        max_seconds: The most time that it may take.
        threads: The most cores that it may use, which only a proof by boxes needs.

    Raises:
        CertificateError: The file is malformed, a step of it fails, or the check needs more than
            those limits allow; the message says which.
    """
    deadline = Deadline(max_seconds)
    arrays = checked_arrays(read_arrays(path, max_gigabytes, deadline), max_gigabytes)
    return verify_arrays(arrays, max_gigabytes, deadline, threads)


def checked_arrays(stored: Arrays, max_gigabytes: float) -> Arrays:
    """Check the output of `read_arrays`, and restate it in the latest format."""
    memory.require_room(memory.for_arrays(stored), max_gigabytes)
    check_values(stored)
    return stored if stored["format"] == FORMAT else upgraded(stored)


def verify_arrays(
    arrays: Arrays, max_gigabytes: float, deadline: Deadline, cores: int = 1
) -> Claim:
    require(isinstance(cores, Integral) and cores >= 1, "threads must be a whole number from 1.")
    try:
        problem = IntegerProblem(arrays, deadline, cores)
        portfolio = _portfolio(problem, max_gigabytes)
        if arrays["lots"].any():
            restated = IntegerProblem(rescaled(arrays), deadline, cores)
            bound = _proved_bound(restated, _portfolio(restated, max_gigabytes))
        else:
            bound = _proved_bound(problem, portfolio)
        return Claim.of(problem, bound, portfolio)
    except MemoryError:
        raise CertificateError("there is not enough memory here to check the file.") from None


def _portfolio(problem: IntegerProblem, max_gigabytes: float) -> Portfolio | None:
    """Check that the proof fits in memory, and return the file's portfolio if it has one."""
    arrays = problem.arrays
    needed = memory.for_arrays(arrays) + memory.for_proof(problem)
    memory.require_room(needed, max_gigabytes)
    problem.cores = int(min(problem.cores, max_gigabytes * 1e9 / needed))  # each may take as much
    return Portfolio(problem) if len(arrays["weights"]) else None


def _proved_bound(problem: IntegerProblem, portfolio: Portfolio | None) -> float:
    """The file's bound or, if that just fails to cover its portfolio, a slightly weaker one."""
    stated = float(problem.arrays["bound"])
    if (failure := _failure(problem, portfolio, stated)) is None:
        return stated
    proved, weaker = None, problem.measures[0].sign
    may_relax = portfolio and portfolio.largest_miss and math.isfinite(stated)
    if portfolio and may_relax and _failure(problem, None, stated) is None:
        size = float(min(portfolio.size, Fraction(1e300)))
        for bound in (stated + weaker * share * size for share in _BOUND_RELAXATIONS):
            if _failure(problem, portfolio, bound):
                break
            proved = bound
        failure = f"the bound does not cover the file's own portfolio: {failure}"
    if proved is None:
        raise CertificateError(failure)
    return proved


def _failure(problem: IntegerProblem, portfolio: Portfolio | None, bound: float) -> str | None:
    try:
        if portfolio:
            require(
                math.isfinite(bound), "the file has a portfolio, and claims that there is none."
            )
            is_behind = portfolio.gains[0] <= problem.measures[0].sign * bound
            require(is_behind, "the portfolio beats the bound.")
        _CHECKS[str(problem.arrays["proof"])](WidenedRows(problem, portfolio, bound))
    except CheckTimeout:
        raise
    except CertificateError as error:
        return str(error)
    return None
