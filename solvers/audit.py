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

_OF_THE_SOLVE = ("method", "gap", "time_limit", "threads", "progress", "certificate")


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
    compare, region = _Comparison(theirs), problem.constraints

    yield from compare.table("returns", file["returns"], problem.returns)
    yield from compare.single("alpha", file["alpha"], problem.alpha)
    yield from compare.probabilities(file["probabilities"], problem.probabilities)
    index = np.zeros(problem.scenarios) if problem.relative_to is None else problem.relative_to
    yield from compare.by_row("relative_to", file["relative_to"], index)
    costs = np.zeros(problem.assets) if problem.costs is None else problem.costs
    yield from compare.by_asset("costs", file["costs"], costs)
    if problem.costs is not None:
        yield from compare.single("holding_period", file["holding_period"], problem.holding_period)
    for name in ("min_return", "max_var"):
        yield from compare.single(name, file[name], getattr(problem, name))
    for name, side, total in zip(
        ("min_total", "max_total"), ("lowest", "highest"), region.total_weight, strict=True
    ):
        yield from compare.single(
            f"the {side} total_weight", file[name], total if np.isfinite(total) else None
        )
    for name in (stated := (*DISTANCE_LIMITS, "max_assets", "min_holding")):
        yield from compare.single(name, file[name], region.terms.get(name))
    for name in region.terms.keys() - {*stated, "total_weight"}:
        yield f"only yours has {name}"
    if problem.costs is not None or region.limits_trades:
        yield from compare.by_asset("previous", file["previous"], region.origin)
    # Each side of the bounds tightens the other, so either may be the cause.
    if sides := [
        *compare.by_asset("the lower bound", file["lower"], region.lower),
        *compare.by_asset("the upper bound", file["upper"], region.upper),
    ]:
        yield "; ".join(sides)
    yield from compare.limits(
        np.column_stack([file["limits"], file["floors"]]),
        np.column_stack([region.rows, region.floors]),
    )

    sample, errors = sample_means(file)
    were_summed = (np.abs(problem.means - sample[:-1]) <= errors[:-1]).all()
    yield from compare.by_asset(
        "expected_returns", file["means"], problem.means, were_summed * errors[:-1]
    )
    if abs(float(file["index_mean"]) - problem.index_mean) > errors[-1]:
        yield from compare.single("the mean of relative_to", file["index_mean"], problem.index_mean)


class _Comparison:
    """Each method yields a phrase if the file's value, which comes first, is not the auditor's."""

    def __init__(self, names: list[str]) -> None:
        self._names = [f"{name!r:.80}" for name in names]

    def single(self, what: str, stored: Any, ours: float | None) -> Iterator[str]:
        theirs = next(iter(np.ravel(stored).tolist()), None)
        if theirs != ours:
            shown = ["not set" if own is None else repr(float(own)) for own in (theirs, ours)]
            yield f"{what} is {shown[0]} there, and {shown[1]} in yours"

    def by_asset(self, what: str, theirs: Any, ours: Any, errors: Any = 0.0) -> Iterator[str]:
        for at in np.flatnonzero(np.abs(theirs.astype(float) - ours) > errors)[:1]:
            yield from self.single(f"{what} for {self._names[at]}", theirs[at], float(ours[at]))

    def by_row(self, what: str, theirs: Any, ours: Any) -> Iterator[str]:
        for at in np.flatnonzero(theirs != ours)[:1]:
            yield from self.single(f"{what} in row {at + 1}", theirs[at], float(ours[at]))

    def table(self, what: str, theirs: Any, ours: Any) -> Iterator[str]:
        for at in np.flatnonzero((theirs != ours).any(axis=0))[:1]:
            yield from self.by_row(f"{what} of {self._names[at]}", theirs[:, at], ours[:, at])

    def probabilities(self, theirs: Any, ours: Any) -> Iterator[str]:
        if bool(len(theirs)) != (ours is not None):
            yield f"only {'it' if len(theirs) else 'yours'} has probabilities"
        elif ours is not None:
            # They count in whole masses alone.
            differ = risk.masses_of(theirs.astype(float)) != risk.masses_of(ours)
            yield from self.by_row("probabilities", np.where(differ, theirs, ours), ours)

    def limits(self, theirs: Any, ours: Any) -> Iterator[str]:
        """In any order. A row is its coefficients, scaled to a largest of one, and its floor."""
        sets = [dict.fromkeys(map(tuple, rows.tolist())) for rows in (theirs, ours)]
        for owner, rows, others in (("it", *sets), ("yours", *sets[::-1])):
            for *coefficients, floor in (row for row in rows if row not in others):
                terms = [
                    f"{own!r} * {name}"
                    for own, name in zip(coefficients, self._names, strict=True)
                    if own
                ]
                limit = f"{' + '.join(terms[:6]) or 0}{' + ...' * (len(terms) > 6)} >= {floor!r}"
                yield f"of the groups and linear limits, only {owner} has {limit}"
