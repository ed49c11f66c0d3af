"""Whether a certificate proves the auditor's own problem, and not just some problem."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.building import state, state_with_doubts
from solvers.certificate.check import checked_arrays, verify_arrays
from solvers.certificate.claim import Claim, sample_means
from solvers.certificate.file import (
    MAX_GIGABYTES,
    MAX_SECONDS,
    Arrays,
    CertificateError,
    Deadline,
    read_arrays,
)
from solvers.certificate.layout import BY_ASSET, MANDATE, TURNOVER
from solvers.certificate.measures import Measure, Risk, measures_of
from solvers.certificate.one_var import as_one_var
from solvers.certificate.tables import first_unequal_row
from solvers.inputs.tables import column_labels
from solvers.measures import algebra
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError
from solvers.model.standard_form import StandardForm
from solvers.reductions.one_var import as_solved
from solvers.reductions.selection import Selection
from solvers.solving.statement import statement

_OF_THE_SOLVE = ("method", "gap", "time_limit", "progress", "certificate")
# The arrays that users know by another name.
_WORDS = {
    "min_total": "the lowest total_weight",
    "max_total": "the highest total_weight",
    "lower": "the lower bound",
    "upper": "the upper bound",
    "min_holdings": "min_holding",
    "means": "expected_returns",
    "index_mean": "the mean of relative_to",
}
_BY_ASSET = (
    *("lower", "upper", "previous", "costs", "means", "the mean", "returns", "the table"),
    *BY_ASSET,
)
_BY_ROW = ("probabilities", "relative_to", "worst_of")
_SUMMING = 1e-12


def audit_certificate(
    path: str | os.PathLike[str],
    returns: ArrayLike | None = None,
    alpha: float = 0.01,
    min_return: float | None = None,
    *,
    max_var: float | None = None,
    minimize: algebra.Measure | None = None,
    maximize: algebra.Measure | None = None,
    subject_to: Iterable[algebra.Comparison] | algebra.Comparison = (),
    max_gigabytes: float = MAX_GIGABYTES,
    max_seconds: float = MAX_SECONDS,
    threads: int = 1,
    **options: Any,
) -> Claim:
    """Check that a certificate holds, and is about this very problem.

    The arguments are those of the solve: see `minimize_var`, or without `returns` `optimize`. Those
    that do not change the problem, such as `gap` and `time_limit`, are ignored, so read the claim's
    own gap. `max_gigabytes`, `max_seconds` and `threads` are as in `verify_certificate`.

    Raises:
        CertificateError: The file is about another problem, and the message names the first
            difference; or it does not hold.
    """
    terms = {name: value for name, value in options.items() if name not in _OF_THE_SOLVE}
    if returns is None:
        levels = {
            "min_return": min_return,
            "max_var": max_var,
            "alpha": None if alpha == 0.01 else alpha,
        }
        terms |= {name: level for name, level in levels.items() if level is not None}  # to refuse
        form, names, *_ = state(minimize, maximize, subject_to, terms, Budget())
        is_labelled = _is_labelled(names)
    elif minimize is not None or maximize is not None or subject_to not in ((), []):
        raise ProblemError("give returns, or else minimize or maximize and subject_to, not both.")
    else:
        form, names, *_ = state_with_doubts(returns, alpha, min_return, max_var, terms, Budget())
        is_labelled = column_labels(returns) is not None
    labels = names if is_labelled else None
    return audit_problem(path, form, labels, max_gigabytes, max_seconds, threads)


def audit_problem(
    path: str | os.PathLike[str],
    form: StandardForm,
    names: Sequence[str] | None,
    max_gigabytes: float = MAX_GIGABYTES,
    max_seconds: float = MAX_SECONDS,
    threads: int = 1,
) -> Claim:
    """The file is read once, so that what is compared is what is checked."""
    form, deadline = as_solved(form), Deadline(max_seconds)
    arrays = checked_arrays(read_arrays(path, max_gigabytes, deadline), max_gigabytes)
    theirs = arrays["asset_names"].tolist()
    if names and theirs != list(names) and sorted(theirs) == sorted(names):
        places = {name: at for at, name in enumerate(names)}
        form, names = Selection(form, np.array([places[own] for own in theirs])).apply(), theirs
    comparison = _Comparison(arrays, deadline)
    if difference := next(comparison.differences(form, names), None):
        raise CertificateError(f"the file is about another problem: {difference}.")
    claim = verify_arrays(arrays, max_gigabytes, deadline, threads)
    # The last digits of a mean can decide a claim, so it must hold for the auditor's as well.
    if means := comparison.auditors_means():
        no_portfolio = dict.fromkeys(("weights", "measure_values"), np.zeros(0))
        restated = arrays | means | no_portfolio | {"bound": np.array(claim.bound)}
        try:
            verify_arrays(restated, max_gigabytes, deadline, threads)
        except CertificateError as error:
            raise type(error)(f"with your own means, to the last digit, {error}") from None
    return claim


def _is_labelled(names: Sequence[str]) -> bool:
    return list(names) != [str(number) for number in range(len(names))]


class _Comparison:
    """Of the phrases that a method yields, only the first is meaningful."""

    def __init__(self, file: Arrays, deadline: Deadline) -> None:
        self._file, self._measures, self._deadline = file, measures_of(file), deadline
        self._names: list[str] = file["asset_names"].tolist()
        self._first_unequal_row, self._sample_means = cache(first_unequal_row), cache(sample_means)
        self._counterparts: dict[int, Measure] = {}  # the auditor's, by the file's numbers

    def auditors_means(self) -> Arrays:
        """Once there are no `differences`: the arrays of means, unless the file has the same."""
        ours = [
            self._counterparts[number] if not number or own.floor > -np.inf else own
            for number, own in enumerate(self._measures)
        ]
        means = {
            "measure_means": np.array([own.means for own in ours]),
            "measure_constants": np.array([own.constant for own in ours]),
        }
        are_equal = all(np.array_equal(own, self._file[name]) for name, own in means.items())
        return {} if are_equal else means

    def differences(self, form: StandardForm, names: Sequence[str] | None) -> Iterator[str]:
        """Causes come before what follows from them."""
        file, stated = self._file, statement(form, names or [""] * form.assets)
        measures = measures_of(stated)
        theirs, ours = as_one_var(file, self._measures), as_one_var(stated, measures)
        if theirs and ours:
            yield from _shapes(theirs[0], ours[0])
        if len(self._names) != form.assets:
            yield f"it has {len(self._names):,} assets, and yours {form.assets:,}"
        if names and _is_labelled(self._names):
            for number, (their, our) in enumerate(zip(self._names, names, strict=True), 1):
                if their != our:
                    yield f"its asset {number} is {their!r:.80}, and yours {our!r}"
        if theirs and ours:
            self._counterparts = dict(enumerate(measures))
            yield from self._of_one_var(*theirs, *ours)
        else:
            yield from self._of_region(stated, has_costs=False)
            yield from self._of_measures(measures)

    def _of_one_var(
        self, its_risk: Risk, file: Arrays, risk: Risk, stated: Arrays
    ) -> Iterator[str]:
        yield from self._of_risk(its_risk, risk, "returns")
        has_costs = bool(stated["costs"].any())
        for name in ("costs", *["holding_period"] * has_costs, "min_return", "max_var"):
            yield from self._compare(name, file[name], stated[name])
        yield from self._of_region(stated, has_costs)
        sample, errors = sample_means(risk)
        were_summed = (np.abs(stated["means"] - sample[:-1]) <= errors[:-1]).all()
        yield from self._compare("means", file["means"], stated["means"], were_summed * errors[:-1])
        yield from self._compare("index_mean", file["index_mean"], stated["index_mean"], errors[-1])

    def _of_region(self, stated: Arrays, has_costs: bool) -> Iterator[str]:
        def compare(*names: str) -> list[str]:
            return [
                own for name in names for own in self._compare(name, self._file[name], stated[name])
            ]

        for name in BY_ASSET:
            theirs, ours = (own.get(name, 0 * own["lower"]) for own in (self._file, stated))
            yield from self._compare(name, theirs, ours)
        yield from compare(*(name for name in MANDATE if name != "previous"))
        if has_costs or len(stated[TURNOVER]):
            yield from compare("previous")
        # Each side of the bounds tightens the other, so either may be the cause.
        if sides := compare("lower", "upper"):
            yield "; ".join(sides)
        yield from _linear_limits(self._file, stated)

    def _of_measures(self, measures: list[Measure]) -> Iterator[str]:
        """The limits may come in any order, and under any names."""
        unmatched, (objective, *limits) = dict(enumerate(self._measures)), measures
        its_objective, self._counterparts[0] = unmatched.pop(0), objective
        risks = [own.risk for own in measures if own.risk and own.risk.first_rows is None]

        def difference(theirs: Measure, ours: Measure) -> str | None:
            self._deadline.check()
            return next(self._of_measure(theirs, ours, risks), None)

        if its_objective.sign != objective.sign:
            yield f"only {'yours' if objective.sign < 0 else 'it'} minimises its objective"
        if found := difference(its_objective, objective):
            yield f"in the objective, {found}"
        missing = []
        for limit in limits:
            equal = (at for at, own in unmatched.items() if not difference(own, limit))
            if (at := next(equal, None)) is None:
                missing.append(limit)
            else:
                self._counterparts[at] = limit
                del unmatched[at]
        extra = list(unmatched.values())
        for limit in missing:
            if not extra:
                yield f"only yours has the limit {limit.name!r}"
            nearest = next((own for own in extra if own.name == limit.name), extra[0])
            yield f"in the limit {limit.name!r}, {difference(nearest, limit)}"
        for limit in extra:
            yield f"only it has the limit {limit.name!r}"

    def _of_measure(self, theirs: Measure, ours: Measure, risks: list[Risk]) -> Iterator[str]:
        """Both are shown with the sign of the auditor's."""
        kinds = [
            "no risk" if not own else "a CVaR" if own.is_cvar else "a VaR"
            for own in (theirs.risk, ours.risk)
        ]
        if kinds[0] != kinds[1]:
            yield "it has {}, and yours {}".format(*kinds)
        sign = ours.sign
        yield from self._compare("the level", sign * theirs.floor, sign * ours.floor)
        if theirs.risk and ours.risk:
            yield from _shapes(theirs.risk, ours.risk)
            yield from self._of_risk(theirs.risk, ours.risk, "the table")
        if len(theirs.costs) != len(ours.costs):
            yield f"it has {len(theirs.costs)} costs, and yours {len(ours.costs)}"
        for its_cost, cost in zip(theirs.costs, ours.costs, strict=True):
            yield from self._compare("costs", its_cost.prices, cost.prices)
            yield from self._compare("previous", its_cost.centre, cost.centre)
            yield from self._compare("holding_period", its_cost.periods, cost.periods)
        # Means may differ by the order of their summing, which a sparse table changes.
        tolerance = _SUMMING * np.abs(ours.means)
        for sample, errors in map(self._sample_means, risks if ours.means.any() else ()):
            if (np.abs(np.abs(ours.means) - np.abs(sample[:-1])) <= errors[:-1]).all():
                tolerance = errors[:-1]
        yield from self._compare("the mean", sign * theirs.means, sign * ours.means, tolerance)
        constants = sign * theirs.constant, sign * ours.constant
        yield from self._compare("the constant", *constants, _SUMMING * abs(ours.constant))

    def _of_risk(self, theirs: Risk, ours: Risk, table: str) -> Iterator[str]:
        if (has_them := theirs.probabilities is not None) != (ours.probabilities is not None):
            yield f"only {'it' if has_them else 'yours'} has probabilities"
        if (row := self._first_unequal_row(theirs.table, ours.table)) is not None:
            its_row, our_row = (own.table.dense(np.array([row]))[0] for own in (theirs, ours))
            yield from self._compare(table, its_row, our_row, where=f" in row {row + 1}")
        yield from self._compare("alpha", theirs.alpha, ours.alpha)
        every = np.arange(ours.rows)
        yield from self._compare("worst_of", theirs.scenarios_of(every), ours.scenarios_of(every))
        if theirs.probabilities is not None and ours.probabilities is not None:
            # In a VaR they count in whole masses alone.
            are_alike = (theirs.masses == ours.masses) & (not ours.is_cvar)
            chances = np.where(are_alike, theirs.probabilities, ours.probabilities)
            yield from self._compare("probabilities", theirs.probabilities, chances)
        yield from self._compare("relative_to", theirs.relative_to, ours.relative_to)

    def _compare(
        self, name: str, theirs: Any, ours: Any, tolerance: Any = 0.0, where: str = ""
    ) -> Iterator[str]:
        """A phrase for the first of these values that is not the auditor's, if there is one."""
        theirs, ours = np.atleast_1d(np.asarray(theirs, float), np.asarray(ours, float))
        if theirs.shape == ours.shape:  # or else one side lacks it
            differs = np.abs(theirs - ours) > tolerance if np.any(tolerance) else theirs != ours
            if not differs.any():
                return
            at = int(differs.argmax())
            if name in _BY_ASSET:
                where = f" for {self._names[at]!r:.80}{where}"
            elif name in _BY_ROW:
                where = f" in row {at + 1}"
            theirs, ours = theirs[at], ours[at]
        shown = [repr(float(own.item())) if own.size else "not set" for own in (theirs, ours)]
        yield f"{_WORDS.get(name, name)}{where} is {shown[0]} there, and {shown[1]} in yours"


def _shapes(theirs: Risk, ours: Risk) -> Iterator[str]:
    sizes = [(own.scenarios, own.table.shape[1]) for own in (theirs, ours)]
    if sizes[0] != sizes[1]:
        yield "it has {:,} scenarios of {:,} assets, and yours {:,} of {:,}".format(
            *sizes[0], *sizes[1]
        )
    if theirs.rows != ours.rows:
        yield f"it has {theirs.rows:,} rows, and yours {ours.rows:,}"


def _linear_limits(file: Arrays, stated: Arrays) -> Iterator[str]:
    """In any order. A row is its coefficients, scaled to a largest of one, and its floor."""
    theirs, ours = (
        dict.fromkeys(map(tuple, np.column_stack([own["limits"], own["floors"]]).tolist()))
        for own in (file, stated)
    )
    for owner, rows, others in (("it", theirs, ours), ("yours", ours, theirs)):
        for *coefficients, floor in (row for row in rows if row not in others):
            named = zip(coefficients, file["asset_names"].tolist(), strict=True)
            terms = [f"{own!r} * {name!r:.80}" for own, name in named if own]
            limit = f"{' + '.join(terms[:6]) or 0}{' + ...' * (len(terms) > 6)} >= {floor!r}"
            yield f"of the groups and linear limits, only {owner} has {limit}"
