"""`max_assets`: a limit on the number of holdings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.constraints.constraint import Constraint, Options, Standing
from solvers.inputs.assets import Assets
from solvers.lp.extremes import by_milp
from solvers.lp.weight_model import WeightModel
from solvers.model.arrays import Floats
from solvers.model.budget import Budget, OutOfTime
from solvers.model.checks import Accept, ProblemError, checked_count, percent
from solvers.model.region import ROUNDING, SMALLEST_WEIGHT, Region


@dataclass(frozen=True)
class MaxAssets(Constraint):
    most: int

    @classmethod
    def read(cls, options: Options, assets: Assets) -> list[Self]:
        if (given := options.get("max_assets")) is None:
            return []
        return [cls(most)] if (most := checked_count("max_assets", given)) < len(assets) else []

    def lowered(self, region: Region) -> Region:
        return replace(region, max_assets=self.most)

    def standings(self, weights: Floats) -> Iterator[Standing]:
        held = int(np.count_nonzero(np.abs(weights) > SMALLEST_WEIGHT))
        yield Standing("Number of holdings", held, None, self.most, "count")

    def doubt(self, box: Region, accept: Accept) -> None:
        """The commonest mistake, which a MILP would be slow to prove among so many equal assets."""
        uppers, least = np.sort(box.upper[box.upper >= 0])[::-1], box.total_weight[0]
        if uppers[: self.most].sum() < least - ROUNDING:
            needed = np.count_nonzero(np.cumsum(uppers) < least - ROUNDING) + 1
            raise ProblemError(
                f"{too_few(uppers[: self.most], least)}: raise max_assets to {needed}, or upper."
            )

    def advice(self, others: Region, budget: Budget) -> str:
        model = WeightModel(replace(others, max_assets=len(others.lower)))
        model.objective = [(side, -1.0) for side in model.sides]
        ending, values, _ = by_milp(model, budget)
        if ending == "stopped" or values is None:
            raise OutOfTime
        return (
            f"max_assets of {self.most} cannot be met: within the other constraints, the fewest "
            f"holdings are {values[model.sides].sum():.0f}."
        )


def too_few(uppers: Floats, total: float) -> str:
    holdings, reach = ("holding", "reaches") if len(uppers) == 1 else ("holdings", "reach")
    return (
        f"{len(uppers)} {holdings} of at most {percent(uppers.max(initial=0))} {reach} only "
        f"{percent(uppers.sum())}, and weights must add up to {percent(total)}"
    )
