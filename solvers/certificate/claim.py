"""What an accepted certificate proves, in figures and in words. Nothing is decided here."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Self

import numpy as np

from solvers.certificate.file import Arrays


@dataclass(frozen=True)
class Claim:
    """No portfolio has a VaR below `bound` or, with `max_var`, a mean above it.

    An infinite bound says that there is no portfolio at all. `value_at_risk` and
    `expected_return` are recomputed from the certificate's weights, if it has any.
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

    @classmethod
    def of(
        cls, arrays: Arrays, data_hash: str, tail: int, var: float | None, mean: float | None
    ) -> Self:
        target, cap = (next(iter(arrays[key].tolist()), None) for key in ("min_return", "max_var"))
        (scenarios, assets), words = arrays["returns"].shape, _constraints(arrays)
        alpha, bound = float(arrays["alpha"]), float(arrays["bound"])
        return cls(data_hash, scenarios, assets, alpha, tail, target, cap, words, bound, var, mean)

    @property
    def gap(self) -> float | None:
        """From the portfolio to the bound, as a share of its VaR or, under a cap, its mean."""
        value = self.value_at_risk if self.max_var is None else self.expected_return
        return abs(1 - self.bound / value) if value else None

    def __str__(self) -> str:
        lines = [
            f"Data: {self.scenarios:,} scenarios of {self.assets:,} assets, hash {self.data_hash}.",
            f"VaR: at alpha = {self.alpha!r}, the worst loss once the {self.tail:,} worst are set "
            "aside.",
            f"Portfolios: {self.constraints}.",
            f"Proved: {self._proved()}.",
        ]
        if self.value_at_risk is not None:
            gap = "" if self.gap is None else f", a gap of {100 * self.gap:.4g}%"
            lines.append(
                f"The file's portfolio meets these limits to a millionth. It has a VaR of "
                f"{self.value_at_risk:.7g} and a mean return of {self.expected_return:.7g}{gap}."
            )
        return "\n".join(lines)

    def _proved(self) -> str:
        if math.isinf(self.bound):
            return "there is no such portfolio"
        # Rounded to the side on which the sentence stays true.
        if self.max_var is None:
            return f"none has a VaR below {Context(7, ROUND_FLOOR).create_decimal(self.bound):g}"
        ceiling = Context(7, ROUND_CEILING).create_decimal(self.bound)
        return f"none has a mean return above {ceiling:g}"


def _constraints(arrays: Arrays) -> str:
    lower, upper = arrays["lower"], arrays["upper"]
    parts = [f"weights that add up to 1, each from {lower.min():g} to {upper.max():g}"]
    if narrower := np.count_nonzero((lower > lower.min()) | (upper < upper.max())):
        parts.append(f"narrower bounds on {narrower} of the assets")
    if limits := len(arrays["floors"]):
        parts.append(f"{limits} linear limit{'s' * (limits > 1)}")
    parts += [f"a mean return of at least {target!r}" for target in arrays["min_return"].tolist()]
    parts += [f"a VaR of at most {cap!r}" for cap in arrays["max_var"].tolist()]
    sample = (arrays["returns"].astype(np.float64) / len(arrays["returns"])).sum(axis=0)
    if np.abs(arrays["means"] - sample).max() > 1e-9 * np.abs(sample).max():
        parts.append("mean returns as the file states them, which are not the scenarios' own")
    return "; ".join(parts)
