"""`total_weight`: the sum of the weights."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from solvers.constraints.constraint import Constraint, Options, Standing
from solvers.inputs.assets import Assets
from solvers.model.arrays import Floats
from solvers.model.checks import ProblemError, checked_limit
from solvers.model.region import Region

Total = float | Sequence[float | None] | None
TOTAL = "Sum of the weights"


@dataclass(frozen=True)
class TotalWeight(Constraint):
    least: float
    most: float

    @classmethod
    def read(cls, options: Options, assets: Assets) -> list[Self]:
        return [cls.of(options.get("total_weight", 1.0))]

    @classmethod
    def of(cls, given: Any) -> Self:
        pair = (given, given) if given is None or isinstance(given, Real) else given
        try:
            least, most = pair
            least, most = checked_limit("", least, -math.inf), checked_limit("", most)
        except (TypeError, ValueError):
            raise ProblemError(
                "total_weight must be a number, or a pair such as (0.9, 1) in which None is no "
                f"limit, not {given!r:.80}."
            ) from None
        if least > most:
            raise ProblemError(
                f"total_weight runs from {least:g} to {most:g}: give the lower first."
            )
        return cls(least + 0.0, most + 0.0)

    @property
    def is_of_shares(self) -> bool:
        """Whether it shows the weights to be shares of a capital. If not, they may be money."""
        return 0 < self.most <= 10

    def lowered(self, region: Region) -> Region:
        return replace(region, total_weight=(self.least, self.most))

    def standings(self, weights: Floats) -> Iterator[Standing]:
        yield Standing(TOTAL, weights.sum(), self.least, self.most, size=np.abs(weights).sum())
