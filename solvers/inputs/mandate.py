"""The terms of a mandate, from the forms in which users give them."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np

from solvers.inputs.labels import PerAsset, finite_per_asset
from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError, checked_number
from solvers.model.lots import LARGEST_SHARE
from solvers.model.region import FULLY_INVESTED

TotalWeight = float | Sequence[float | None] | None


class Limits(NamedTuple):
    """The terms that limit the weights. They are fields of a `Region` too."""

    total_weight: tuple[float, float] = FULLY_INVESTED
    max_gross: float | None = None
    max_assets: int | None = None
    min_holding: float | None = None
    previous: Floats | None = None
    max_turnover: float | None = None

    @property
    def margin(self) -> float:
        """For implied bounds, where a rounding error could force a holding or rule one out."""
        return 0.0 if self.max_assets is None and self.min_holding is None else 1e-12

    @classmethod
    def checked(
        cls,
        names: Sequence[str],
        total_weight: TotalWeight,
        max_gross: float | None,
        max_assets: int | None,
        min_holding: float | None,
        previous: PerAsset | None,
        max_turnover: float | None,
    ) -> Self:
        if max_turnover is not None and previous is None:
            raise ProblemError("max_turnover needs previous, the weights held now.")
        total = checked_total_weight(total_weight)
        return cls(
            total,
            _size("max_gross", max_gross),
            _count(max_assets, len(names)),
            _size("min_holding", min_holding) or None,
            None if previous is None else _previous(previous, names, total),
            _size("max_turnover", max_turnover),
        )


def are_shares(total_weight: tuple[float, float]) -> bool:
    """Whether the total shows the weights to be shares of a capital. If not, they may be money."""
    return 0 < total_weight[1] <= 10


def checked_costs(costs: PerAsset | None, names: Sequence[str]) -> Floats | None:
    if costs is None:
        return None
    rates = finite_per_asset("costs", costs, names, 0.0)
    if rates.min() < 0:
        raise ProblemError(f"costs cannot be negative, but is for {names[int(rates.argmin())]!r}.")
    return rates if rates.any() else None


def checked_total_weight(given: Any) -> tuple[float, float]:
    pair = (given, given) if given is None or isinstance(given, Real) else given
    try:
        least, most = pair
        least = -math.inf if least in (None, -math.inf) else checked_number("", least)
        most = math.inf if most in (None, math.inf) else checked_number("", most)
    except (TypeError, ValueError):
        raise ProblemError(
            "total_weight must be a number, or a pair such as (0.9, 1) in which None is no limit, "
            f"not {given!r:.80}."
        ) from None
    if least > most:
        raise ProblemError(f"total_weight runs from {least:g} to {most:g}: give the lower first.")
    return least + 0.0, most + 0.0


def _size(name: str, value: float | None) -> float | None:
    if value is None or (name != "min_holding" and value == math.inf):
        return None
    if checked_number(name, value) < 0:
        raise ProblemError(f"{name} cannot be negative, but is {value:g}.")
    return float(value) + 0.0


def _count(most: Any, assets: int) -> int | None:
    if most is None:
        return None
    whole = isinstance(most, Integral) or (isinstance(most, Real) and float(most).is_integer())
    if isinstance(most, bool) or not whole or most < 1:
        raise ProblemError(f"max_assets must be a whole number from 1, not {most!r}.")
    return int(most) if most < assets else None


def _previous(given: PerAsset, names: Sequence[str], total: tuple[float, float]) -> Floats:
    weights = finite_per_asset("previous", given, names, 0.0)
    if are_shares(total) and (gross := np.abs(weights).sum()) > LARGEST_SHARE:
        raise ProblemError(
            f"previous adds up to {gross:g}: give shares of the capital, not money, or set "
            "total_weight to None for notionals."
        )
    if are_shares(total) and abs(weights.sum()) > 10:
        raise ProblemError(
            f"previous adds up to {weights.sum():g}, but weights are fractions: 5% is 0.05."
        )
    return weights + 0.0


def mean_returns(
    matrix: Floats, names: Sequence[str], given: PerAsset | None, chances: Floats | None = None
) -> Floats:
    if given is None:
        # Not a product of matrices, which BLAS rounds by CPU type: means go into task ids.
        return np.asarray(np.average(matrix, axis=0, weights=chances))
    return finite_per_asset("expected_returns", given, names, None)
