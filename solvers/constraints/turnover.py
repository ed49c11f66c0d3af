"""`previous`, the weights held now, and `max_turnover`, a limit on the trades from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.constraints.constraint import Constraint, Options, Standing
from solvers.constraints.total_weight import TotalWeight
from solvers.inputs.assets import Assets
from solvers.inputs.term_doubts import doubt_idle_limit
from solvers.lp.extremes import least_distance
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import Accept, ProblemError, checked_size
from solvers.model.region import Region
from solvers.reductions.scaling import LARGEST_SHARE


@dataclass(frozen=True, eq=False)
class Turnover(Constraint):
    previous: Floats
    limit: float | None

    @classmethod
    def read(cls, options: Options, assets: Assets) -> list[Self]:
        limit = options.get("max_turnover")
        if options.get("previous") is None:
            if limit is not None:
                raise ProblemError("max_turnover needs previous, the weights held now.")
            return []
        previous = assets.finite("previous", options["previous"]) + 0.0
        if TotalWeight.read(options, assets)[0].is_of_shares:
            _require_shares(previous)
        return [cls(previous, checked_size("max_turnover", limit))]

    def lowered(self, region: Region) -> Region:
        ball = {} if self.limit is None else {"max_turnover": (self.previous, self.limit)}
        return replace(region, previous=self.previous, distances={**region.distances, **ball})

    def standings(self, weights: Floats) -> Iterator[Standing]:
        yield Standing("Turnover", np.abs(weights - self.previous).sum(), highest=self.limit)

    def doubt(self, box: Region, accept: Accept) -> None:
        reach = box.farthest_from(self.previous)
        doubt_idle_limit("max_turnover", self.limit or 0, reach, True, accept)

    def advice(self, others: Region, budget: Budget) -> str:
        return (
            f"max_turnover of {self.limit:g} cannot be met: within the other constraints, the "
            f"lowest turnover is {least_distance(others, self.previous, budget):.6g}."
        )


def _require_shares(previous: Floats) -> None:
    if (gross := np.abs(previous).sum()) > LARGEST_SHARE:
        raise ProblemError(
            f"previous adds up to {gross:g}: give shares of the capital, not money, or set "
            "total_weight to None for notionals."
        )
    if abs(previous.sum()) > 10:
        raise ProblemError(
            f"previous adds up to {previous.sum():g}, but weights are fractions: 5% is 0.05."
        )
