"""`max_gross`: a limit on the sum of the absolute weights."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.constraints.bounds import margin_of
from solvers.constraints.constraint import Constraint, Options, Standing
from solvers.inputs.assets import Assets
from solvers.inputs.term_doubts import doubt_idle_limit
from solvers.lp.extremes import least_distance
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import Accept, checked_size, warn
from solvers.model.region import Region


@dataclass(frozen=True)
class MaxGross(Constraint):
    limit: float

    @classmethod
    def read(cls, options: Options, assets: Assets) -> list[Self]:
        limit = checked_size("max_gross", options.get("max_gross"))
        return [] if limit is None else [cls(limit)]

    def lowered(self, region: Region) -> Region:
        ball = np.zeros(len(region.lower)), self.limit
        return replace(region, distances={**region.distances, "max_gross": ball})

    def standings(self, weights: Floats) -> Iterator[Standing]:
        yield Standing("Gross exposure", np.abs(weights).sum(), highest=self.limit)

    def doubt(self, box: Region, accept: Accept) -> None:
        doubt_idle_limit("max_gross", self.limit, box.gross_exposure, True, accept)
        if box.lower.min() >= 0 and self.limit > box.total_weight[1]:
            warn(f"max_gross is {self.limit:g}, but no weight may be short: give a negative lower.")

    def advice(self, others: Region, budget: Budget) -> str:
        return (
            f"max_gross of {self.limit:g} cannot be met: within the other constraints, the lowest "
            f"gross exposure is {least_distance(others, 0 * others.lower, budget):.6g}."
        )

    def tightened(self, whole: Region) -> Region:
        gross = self.limit + margin_of(whole)
        least, most = np.clip(whole.total_weight, -gross, gross)
        lower = np.clip((least - gross) / 2, whole.lower, whole.upper)
        return replace(whole, lower=lower, upper=np.clip((most + gross) / 2, lower, whole.upper))
