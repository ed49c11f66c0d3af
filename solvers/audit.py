"""Whether a certificate proves the auditor's own problem, and not just some problem."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.building import state_with_doubts
from solvers.certificate.check import checked_arrays, verify_arrays
from solvers.certificate.claim import Claim, sample_means
from solvers.certificate.file import (
    ALL_ARRAYS,
    DISTANCE_LIMITS,
    MAX_GIGABYTES,
    MAX_SECONDS,
    Arrays,
    CertificateError,
    Deadline,
    read_arrays,
)
from solvers.inputs.tables import column_labels
from solvers.model import risk
from solvers.model.budget import Budget
from solvers.model.problem import Problem
from solvers.model.region import Region

_OF_THE_SOLVE = ("method", "gap", "time_limit", "threads", "progress", "certificate")
# The arrays that users know by another name.
_WORDS = {
    "min_total": "the lowest total_weight",
    "max_total": "the highest total_weight",
    "lower": "the lower bound",
    "upper": "the upper bound",
    "means": "expected_returns",
    "index_mean": "the mean of relative_to",
}


def audit_certificate(
    path: str | os.PathLike[str],
    returns: ArrayLike,
    alpha: float = 0.01,
    min_return: float | None = None,
    *,
    max_var: float | None = None,
    max_gigabytes: float = MAX_GIGABYTES,
    max_seconds: float = MAX_SECONDS,
    **options: Any,
) -> Claim:
    """Check that a certificate holds, and is about this very problem.

    The arguments are those of the solve: see `minimize_var`. Those that do not change the problem,
    such as `gap` and `time_limit`, are ignored, so read the claim's own gap. `max_gigabytes` and
    `max_seconds` limit the check, as in `verify_certificate`.

    Raises:
        CertificateError: The file is about another problem, and the message names the first
            difference; or it does not hold.
    """
    terms = {name: value for name, value in options.items() if name not in _OF_THE_SOLVE}
    statement = state_with_doubts(returns, alpha, min_return, max_var, terms, Budget())
    problem, names = statement.problem, statement.names
    is_labelled = column_labels(returns) is not None
    return audit_problem(path, problem, names if is_labelled else None, max_gigabytes, max_seconds)


def audit_problem(
    path: str | os.PathLike[str],
    problem: Problem,
    names: Sequence[str] | None,
    max_gigabytes: float = MAX_GIGABYTES,
    max_seconds: float = MAX_SECONDS,
) -> Claim:
    """The file is read once, so that what is compared is what is checked."""
    deadline = Deadline(max_seconds)
    arrays = checked_arrays(read_arrays(path, max_gigabytes, deadline), max_gigabytes)
    if difference := next(_differences(arrays, problem, names), None):
        raise CertificateError(f"the file is about another problem: {difference}.")
    return verify_arrays(arrays, max_gigabytes, deadline)


def _differences(file: Arrays, problem: Problem, names: Sequence[str] | None) -> Iterator[str]:
    """Only the first is meaningful. Causes come before what follows from them."""
    if (shape := file["returns"].shape) != problem.returns.shape:
        yield "it has {:,} scenarios of {:,} assets, and yours {:,} of {:,}".format(
            *shape, *problem.returns.shape
        )
    theirs = file["asset_names"].tolist()
    is_labelled = theirs != [str(number) for number in range(len(theirs))]
    for number, (their, our) in enumerate(zip(theirs, names or theirs, strict=True), 1):
        if is_labelled and their != our:
            yield f"its asset {number} is {their!r:.80}, and yours {our!r}"

    region, stated = problem.constraints, _as_arrays(problem, file)
    for name in region.terms.keys() - {*stated, "total_weight"}:
        yield f"only yours has {name}"
    if (has_them := len(file["probabilities"]) > 0) != (problem.probabilities is not None):
        yield f"only {'it' if has_them else 'yours'} has probabilities"
    for name, ours in stated.items():
        yield from _compare(file, name, ours)
    # Each side of the bounds tightens the other, so either may be the cause.
    if sides := [*_compare(file, "lower", region.lower), *_compare(file, "upper", region.upper)]:
        yield "; ".join(sides)
    yield from _compare_limits(file, region)

    sample, errors = sample_means(file)
    were_summed = (np.abs(problem.means - sample[:-1]) <= errors[:-1]).all()
    yield from _compare(file, "means", problem.means, were_summed * errors[:-1])
    yield from _compare(file, "index_mean", problem.index_mean, errors[-1])


def _as_arrays(problem: Problem, file: Arrays) -> dict[str, Any]:
    """Data and terms by their names in the file, whose value stands in where it cannot matter."""
    region, has_costs = problem.constraints, problem.costs is not None
    probabilities, theirs = problem.probabilities, file["probabilities"].astype(float)
    if probabilities is not None and len(theirs):  # they count in whole masses alone
        are_alike = risk.masses_of(theirs) == risk.masses_of(probabilities)
        probabilities = np.where(are_alike, theirs, probabilities)
    least, most = (total if np.isfinite(total) else None for total in region.total_weight)
    return {
        "returns": problem.returns,
        "alpha": problem.alpha,
        "probabilities": probabilities,
        "relative_to": problem.risk.offsets,
        "costs": problem.costs if has_costs else np.zeros(problem.assets),
        "holding_period": problem.holding_period if has_costs else file["holding_period"],
        "min_return": problem.min_return,
        "max_var": problem.max_var,
        "min_total": least,
        "max_total": most,
        **{key: region.terms.get(key) for key in (*DISTANCE_LIMITS, "max_assets", "min_holding")},
        "previous": region.origin if has_costs or region.limits_trades else file["previous"],
    }


def _compare(file: Arrays, name: str, stated: Any, tolerance: Any = 0.0) -> Iterator[str]:
    """A phrase for the first value of this array that is not the auditor's, if there is one."""
    theirs, ours = np.atleast_1d(file[name], np.asarray([] if stated is None else stated, float))
    what = _WORDS.get(name, name)
    if theirs.shape == ours.shape:  # or else one side lacks it
        differs = np.abs(theirs - ours) > tolerance if np.any(tolerance) else theirs != ours
        if not differs.any():
            return
        at, axes = np.unravel_index(differs.argmax(), differs.shape), ALL_ARRAYS[name][1]
        if "assets" in axes:
            what += f" for {str(file['asset_names'][at[-1]])!r:.80}"
        if "scenarios" in axes or "probabilities" in axes:
            what += f" in row {at[0] + 1}"
        theirs, ours = theirs[at], ours[at]
    shown = [repr(float(own.item())) if own.size else "not set" for own in (theirs, ours)]
    yield f"{what} is {shown[0]} there, and {shown[1]} in yours"


def _compare_limits(file: Arrays, region: Region) -> Iterator[str]:
    """In any order. A row is its coefficients, scaled to a largest of one, and its floor."""
    theirs, ours = (
        dict.fromkeys(map(tuple, np.column_stack(parts).tolist()))
        for parts in ((file["limits"], file["floors"]), (region.rows, region.floors))
    )
    for owner, rows, others in (("it", theirs, ours), ("yours", ours, theirs)):
        for *coefficients, floor in (row for row in rows if row not in others):
            named = zip(coefficients, file["asset_names"].tolist(), strict=True)
            terms = [f"{own!r} * {name!r:.80}" for own, name in named if own]
            limit = f"{' + '.join(terms[:6]) or 0}{' + ...' * (len(terms) > 6)} >= {floor!r}"
            yield f"of the groups and linear limits, only {owner} has {limit}"
