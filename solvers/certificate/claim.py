"""What an accepted certificate proves, in figures and in words. Nothing is decided here."""

import hashlib
import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solvers.certificate.file import HASHED_ARRAYS, Arrays, require
from solvers.certificate.named_limits import every_digit, named_limits, narrower_bounds
from solvers.certificate.portfolio import Portfolio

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
        bound: No portfolio has a lower VaR or, with `max_var`, a higher mean. An infinite one says
            that there is no portfolio at all.
        weights, asset_names: The certificate's portfolio, if it has one.
        value_at_risk, expected_return: Those of that portfolio, worked out again.
        scenarios, assets, alpha, min_return, max_var: The problem's size, tail, target and cap.
        tail: The most scenarios that can be set aside.
        definition, constraints: What VaR means here, and the limits, in words.
        data_hash: Of the returns and names, as in a sweep's results.
        problem_hash: Differs between any two problems.
        remarks: How nearly the weights meet the limits, and whether `bound` had to be weaker than
            the file's to cover them.
        limits: The narrower bounds and the linear limits by name, up to twenty of each.
    """

    data_hash: str
    scenarios: int
    assets: int
    alpha: float
    tail: int
    min_return: float | None
    max_var: float | None
    constraints: str
    bound: float
    value_at_risk: float | None
    expected_return: float | None
    definition: str
    weights: tuple[float, ...] | None
    asset_names: tuple[str, ...]
    problem_hash: str
    remarks: tuple[str, ...]
    limits: tuple[str, ...]

    @classmethod
    def of(cls, arrays: Arrays, tail: int, bound: float, portfolio: Portfolio | None) -> Self:
        target, cap = (next(iter(arrays[key].tolist()), None) for key in ("min_return", "max_var"))
        return cls(
            data_hash=_data_hash(arrays),
            scenarios=arrays["returns"].shape[0],
            assets=arrays["returns"].shape[1],
            alpha=float(arrays["alpha"]),
            tail=tail,
            min_return=target,
            max_var=cap,
            constraints=_constraints(arrays),
            bound=bound,
            value_at_risk=_as_float(portfolio.value_at_risk) if portfolio else None,
            expected_return=_as_float(portfolio.mean) if portfolio else None,
            definition=_definition(arrays, tail),
            weights=tuple(arrays["weights"].tolist()) if portfolio else None,
            asset_names=tuple(arrays["asset_names"].tolist()),
            problem_hash=_problem_hash(arrays),
            remarks=_remarks(float(arrays["bound"]), bound, portfolio),
            limits=named_limits(arrays),
        )

    @property
    def gap(self) -> float | None:
        """From the portfolio to the bound, as a share of its VaR or, under a cap, its mean."""
        value = self.value_at_risk if self.max_var is None else self.expected_return
        return abs(1 - self.bound / value) if value else None

    def __str__(self) -> str:
        lines = [
            f"Data: {self.scenarios:,} scenarios of {self.assets:,} assets, hash {self.data_hash}.",
            f"VaR: at alpha = {self.alpha!r}, {self.definition}.",
            f"Portfolios: {self.constraints}. All of this has the hash {self.problem_hash}.",
            *[_BY_NAME] * bool(self.limits),
            *(f"  {limit}" for limit in self.limits),
            f"Proved: {self._proved()}.",
        ]
        if self.value_at_risk is not None and self.expected_return is not None:
            gap = "" if self.gap is None else f", a gap of {_rounded_up(100 * self.gap, 4)}%"
            lines.append(
                f"The file's portfolio is among those that this covers. It has a VaR of "
                f"{_seven_digits(self.value_at_risk)} and a mean return of "
                f"{_seven_digits(self.expected_return)}{gap}."
            )
        return "\n".join([*lines, *self.remarks])

    def _proved(self) -> str:
        if math.isinf(self.bound):
            return "there is no such portfolio"
        # Rounded to the side on which the sentence stays true.
        if self.max_var is None:
            return f"none has a VaR below {_seven_digits(self.bound, ROUND_FLOOR)}"
        return f"none has a mean return above {_seven_digits(self.bound, ROUND_CEILING)}"


def _seven_digits(number: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Seven significant digits, but large amounts are written out to the last unit."""
    if 1e6 <= abs(number) < 1e15:
        return f"{Decimal(number).to_integral_value(rounding):f}"
    return f"{float(Context(7, rounding).create_decimal(number)):.7g}"


def _rounded_up(number: float, digits: int) -> str:
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(number)):g}"


def _as_float(value: Fraction) -> float:
    require(abs(value) < 1e308, "the portfolio's figures are too large to state.")
    return float(value)


def _remarks(stated: float, bound: float, portfolio: Portfolio | None) -> tuple[str, ...]:
    remarks = []
    if portfolio and portfolio.largest_miss:
        miss = _rounded_up(math.nextafter(_as_float(portfolio.largest_miss), math.inf), 2)
        remarks.append(f"It misses a limit by at most {miss}, and the proof allows for that.")
    if bound != stated:
        remarks.append(f"So the proof supports {bound!r}, and not quite the file's {stated!r}.")
    return tuple(remarks)


def _data_hash(arrays: Arrays) -> str:
    returns, names = arrays["returns"], arrays["asset_names"].tolist()
    hasher = hashlib.sha256(f"{returns.shape}".encode())
    hasher.update(np.ascontiguousarray(returns + 0.0, dtype="<f8").data)
    for number, name in enumerate(names):  # one at a time, as their escapes can be long
        hasher.update(((", " if number else "\0[") + ascii(name)).encode())
    hasher.update(b"]\0")
    return hasher.hexdigest()[:32]


def _problem_hash(arrays: Arrays) -> str:
    hasher = hashlib.sha256(_data_hash(arrays).encode())
    for name in HASHED_ARRAYS:
        hasher.update(f"{name}{arrays[name].shape}".encode())
        hasher.update((arrays[name].astype("<f8") + 0.0).tobytes())
    return hasher.hexdigest()[:32]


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
    if len(arrays["max_turnover"]) or arrays["costs"].any():
        parts.append(f"trades from {np.count_nonzero(arrays['previous'])} previous holdings")
    parts += [f"a mean return of at least {target!r}" for target in arrays["min_return"].tolist()]
    parts += [f"a VaR of at most {cap!r}" for cap in arrays["max_var"].tolist()]
    sample, errors = sample_means(arrays)
    if (np.abs(np.append(arrays["means"], arrays["index_mean"]) - sample) > errors).any():
        parts.append("mean returns as the file states them, which are not the scenarios' own")
    return "; ".join(parts)


def sample_means(arrays: Arrays) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean of each asset and then the index, and a tolerance for the order of summation."""
    count = len(arrays["returns"])
    probabilities = (
        arrays["probabilities"] if len(arrays["probabilities"]) else np.full(count, 1 / count)
    )
    probabilities, tables = probabilities.astype(float), (arrays["returns"], arrays["relative_to"])
    means = np.hstack([probabilities @ table for table in tables])
    sizes = np.hstack([probabilities @ np.abs(table) for table in tables])
    smallest = sizes[sizes > 0].min(initial=np.inf)
    return means, 1e-11 * np.abs(means) + np.minimum(1e-13 * sizes, 1e-9 * smallest)
