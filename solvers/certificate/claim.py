"""What an accepted certificate proves, in figures and in words. Nothing is decided here."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Self

import numpy as np

from solvers.certificate.file import Arrays, require
from solvers.certificate.hashes import hashes, hashes_of_one_var
from solvers.certificate.integers import IntegerProblem
from solvers.certificate.measures import Measure, Risk
from solvers.certificate.named_limits import every_digit, named_limits, narrower_bounds
from solvers.certificate.one_var import as_one_var
from solvers.certificate.portfolio import Portfolio
from solvers.certificate.tables import Floats

_LIMITS = {
    "max_gross": "a gross exposure of at most {}",
    "max_assets": "at most {} holdings",
    "min_holding": "no holding under {} in size",
    "max_turnover": "a turnover of at most {}",
}
_BY_NAME = "By name, with bounds as the other limits tighten them, and coefficients scaled to 1:"


@dataclass(frozen=True)
class Claim:
    """What an accepted certificate proves. Print it to get that in words.

    Attributes:
        bound: No portfolio has a better objective. With one VaR and one mean, none has a lower VaR
            or, with `max_var`, a higher mean. An infinite one says that there is no portfolio.
        weights, asset_names: The certificate's portfolio, if it has one.
        objective: That of this portfolio, worked out again.
        is_minimised: Whether a lower objective is a better one.
        assets, constraints: How many assets there are, and the limits on their weights in words.
        measures: The objective and each limit in words, unless they are one VaR and one mean.
        value_at_risk, expected_return: Those of the portfolio. These, and the fields down to
            `definition`, are None unless the problem has one VaR and one mean.
        scenarios, alpha, min_return, max_var: The problem's size, tail, target and cap.
        tail: The most scenarios that can be set aside.
        definition: What VaR means here, in words.
        data_hash: Of the tables and names. With one VaR and one mean, as in a sweep's results.
        problem_hash: Differs between any two problems.
        remarks: How nearly the weights meet the limits, and whether `bound` had to be weaker than
            the file's to cover them.
        limits: The narrower bounds, steps, minimum sizes and linear limits by name, up to twenty of
            each.
    """

    data_hash: str
    problem_hash: str
    assets: int
    constraints: str
    bound: float
    objective: float | None
    is_minimised: bool
    weights: tuple[float, ...] | None
    asset_names: tuple[str, ...]
    remarks: tuple[str, ...]
    limits: tuple[str, ...]
    measures: tuple[str, ...] = ()
    scenarios: int | None = None
    alpha: float | None = None
    tail: int | None = None
    min_return: float | None = None
    max_var: float | None = None
    value_at_risk: float | None = None
    expected_return: float | None = None
    definition: str | None = None

    @classmethod
    def of(cls, problem: IntegerProblem, bound: float, portfolio: Portfolio | None) -> Self:
        arrays, measures = problem.arrays, problem.measures
        values = [
            _as_float(own.sign * portfolio.gains[number]) if portfolio else None
            for number, own in enumerate(measures)
        ]
        one_var = as_one_var(arrays, measures)
        claim = cls(
            *(hashes_of_one_var(problem, *one_var) if one_var else hashes(problem)),
            assets=problem.assets,
            constraints=_constraints(arrays),
            bound=bound,
            objective=values[0],
            is_minimised=measures[0].sign < 0,
            weights=tuple(arrays["weights"].tolist()) if portfolio else None,
            asset_names=tuple(arrays["asset_names"].tolist()),
            remarks=_remarks(float(arrays["bound"]), bound, portfolio),
            limits=named_limits(arrays),
        )
        if not one_var:
            described = map(_measure, range(len(measures)), measures, values)
            return replace(claim, measures=tuple(described))
        risk, arrays = one_var
        tail = int(np.count_nonzero(np.cumsum(np.sort(risk.masses)) <= risk.tail_mass))
        target, cap = (next(iter(arrays[key].tolist()), None) for key in ("min_return", "max_var"))
        var, mean = values if cap is None else values[::-1]
        return replace(
            claim,
            constraints="; ".join([_constraints(arrays), *_terms_of_one_var(risk, arrays)]),
            scenarios=risk.scenarios,
            alpha=risk.alpha,
            tail=tail,
            min_return=target,
            max_var=cap,
            value_at_risk=var,
            expected_return=mean,
            definition=_definition(arrays, tail),
        )

    @property
    def gap(self) -> float | None:
        """From the portfolio to the bound, as a share of its objective."""
        return abs(1 - self.bound / self.objective) if self.objective else None

    def __str__(self) -> str:
        scenarios = "" if self.measures else f"{self.scenarios:,} scenarios of "
        lines = [
            f"Data: {scenarios}{self.assets:,} assets, hash {self.data_hash}.",
            *(self.measures or [f"VaR: at alpha = {self.alpha!r}, {self.definition}."]),
            f"Portfolios: {self.constraints}. All of this has the hash {self.problem_hash}.",
            *[_BY_NAME] * bool(self.limits),
            *(f"  {limit}" for limit in self.limits),
            f"Proved: {self._proved()}.",
        ]
        if self.objective is not None:
            gap = "" if self.gap is None else f", a gap of {_digits(100 * self.gap, 4)}%"
            figures = f"an objective of {_seven_digits(self.objective)}"
            if self.value_at_risk is not None and self.expected_return is not None:
                var, mean = map(_seven_digits, (self.value_at_risk, self.expected_return))
                figures = f"a VaR of {var} and a mean return of {mean}"
            lines.append(
                f"The file's portfolio is among those that this covers. It has {figures}{gap}."
            )
        return "\n".join([*lines, *self.remarks])

    def _proved(self) -> str:
        if math.isinf(self.bound):
            return "there is no such portfolio"
        has = "none has a VaR" if self.is_minimised else "none has a mean return"
        if self.measures:
            has = "none that meets the limits has an objective"
        # Rounded to the side on which the sentence stays true.
        if self.is_minimised:
            return f"{has} below {_seven_digits(self.bound, ROUND_FLOOR)}"
        return f"{has} above {_seven_digits(self.bound, ROUND_CEILING)}"


def _seven_digits(number: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Seven significant digits, but large amounts are written out to the last unit."""
    if 1e6 <= abs(number) < 1e15:
        return f"{Decimal(number).to_integral_value(rounding):f}"
    return _digits(number, 7, rounding)


def _digits(number: float, digits: int, rounding: str = ROUND_CEILING) -> str:
    rounded = Context(digits, rounding).create_decimal(number)
    # Near zero, a float has too few digits to hold the rounded figure.
    return f"{rounded if 0 < abs(number) < 1e-300 else float(rounded):.7g}"


def _as_float(value: Fraction) -> float:
    require(abs(value) < 1e308, "the portfolio's figures are too large to state.")
    return float(value)


def _remarks(stated: float, bound: float, portfolio: Portfolio | None) -> tuple[str, ...]:
    remarks = []
    if portfolio and portfolio.largest_miss:
        miss = _digits(math.nextafter(_as_float(portfolio.largest_miss), math.inf), 2)
        remarks.append(f"It misses a limit by at most {miss}, and the proof allows for that.")
    if bound != stated:
        remarks.append(f"So the proof supports {bound!r}, and not quite the file's {stated!r}.")
    return tuple(remarks)


def _measure(number: int, measure: Measure, value: float | None) -> str:
    """Its name is the file's own choice, so its terms are spelled out beside it."""
    name, sign, floor, risk, means, constant, costs = measure
    of_a_loss = "plus" if sign < 0 else "minus"
    terms = [f"{of_a_loss} {_risk(risk)}"] if risk else []
    if means.any():
        least, most = (every_digit(own + 0.0) for own in np.sort(sign * means)[[0, -1]])
        terms.append(f"plus the weights times numbers from {least} to {most}")
    for prices, centre, periods in costs:
        terms.append(
            f"{of_a_loss} costs of up to {every_digit(prices.max())} for each unit traded from "
            f"{np.count_nonzero(centre)} holdings"
            + f", divided by {every_digit(periods)}"
            * (periods != 1)
        )
    terms += [f"plus {every_digit(sign * constant)}"] * bool(constant)
    level = f"{'at most' if sign < 0 else 'at least'} {every_digit(sign * floor + 0.0)}"
    title = f"Limit {number}, {name!r}, {level if floor > -math.inf else 'only reported'}"
    title = title if number else f"Objective, to {'minimise' if sign < 0 else 'maximise'}"
    at_weights = "" if value is None else f" The file's portfolio has {_seven_digits(value)}."
    return f"{title}: {'; '.join(terms).removeprefix('plus ') or 0}.{at_weights}"


def _risk(risk: Risk) -> str:
    return (
        f"the {'CVaR' if risk.is_cvar else 'VaR'} at alpha = {risk.alpha!r} of "
        f"{risk.scenarios:,} scenarios"
        + f", each the worst of its rows, of {risk.rows:,} in all" * (risk.first_rows is not None)
        + ", with probabilities" * (risk.probabilities is not None)
        + ", net of an index" * bool(risk.relative_to.any())
    )


def _definition(arrays: Arrays, tail: int) -> str:
    words = f"the worst loss once the {tail:,} worst are set aside"
    if len(probabilities := arrays["probabilities"]):
        least, most = every_digit(probabilities.min()), every_digit(probabilities.max())
        words = (
            "the worst loss once the worst of that much probability are set aside, with "
            f"probabilities from {least} to {most}"
        )
    deductions = []
    if arrays["costs"].any():
        deductions.append(
            f"costs of up to {every_digit(arrays['costs'].max())} for each unit traded"
        )
    if arrays["relative_to"].any() or arrays["index_mean"]:
        deductions.append(f"an index with a mean of {every_digit(float(arrays['index_mean']))}")
    if deductions:
        words += f"; returns are net of {' and '.join(deductions)}"
    if (rows := float(arrays["holding_period"])) != 1:
        words += (
            f"; in the mean, the costs are spread over a holding period of {every_digit(rows)} rows"
        )
    return words


def _total(arrays: Arrays) -> str:
    least, most = arrays["min_total"].tolist(), arrays["max_total"].tolist()
    if least and least == most:
        return every_digit(least[0])
    limits = [
        *(f"at least {every_digit(own)}" for own in least),
        *(f"at most {every_digit(own)}" for own in most),
    ]
    return " and ".join(limits) or "anything"


def _constraints(arrays: Arrays) -> str:
    lower, upper = arrays["lower"], arrays["upper"]
    parts = [
        f"weights that add up to {_total(arrays)}, "
        f"each from {every_digit(lower.min())} to {every_digit(upper.max())}"
    ]
    if narrower := len(narrower_bounds(arrays)):
        parts.append(f"narrower bounds on {narrower} of the assets")
    if limits := len(arrays["floors"]):
        parts.append(f"{limits} linear limit{'s' * (limits > 1)}")
    for name, words in _LIMITS.items():
        parts += [words.format(every_digit(limit)) for limit in arrays[name].tolist()]
    for name, words in {"min_holdings": "minimum sizes", "step": "whole steps"}.items():
        if count := np.count_nonzero(arrays.get(name, 0)):
            parts.append(f"{words} on {count} of the assets")
    if len(arrays["max_turnover"]) or np.any(arrays.get("costs", 0)):
        parts.append(f"trades from {np.count_nonzero(arrays['previous'])} previous holdings")
    return "; ".join(parts)


def _terms_of_one_var(risk: Risk, arrays: Arrays) -> list[str]:
    parts = [f"a mean return of at least {target!r}" for target in arrays["min_return"].tolist()]
    parts += [f"a VaR of at most {cap!r}" for cap in arrays["max_var"].tolist()]
    sample, errors = sample_means(risk)
    if (np.abs(np.append(arrays["means"], arrays["index_mean"]) - sample) > errors).any():
        parts.append("mean returns as the file states them, which are not the scenarios' own")
    return parts


def sample_means(risk: Risk) -> tuple[Floats, Floats]:
    """The mean of each asset and then the index, and a tolerance for the order of summation."""
    chances = (
        np.full(risk.rows, 1 / risk.rows) if risk.probabilities is None else risk.probabilities
    )
    table, index = risk.table, risk.relative_to
    means = np.append(table.combined(chances), chances @ index)
    sizes = np.append(table.magnitudes().combined(chances), chances @ np.abs(index))
    smallest = sizes[sizes > 0].min(initial=np.inf)
    return means, 1e-11 * np.abs(means) + np.minimum(1e-13 * sizes, 1e-9 * smallest)
