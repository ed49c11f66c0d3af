"""`min_holding`: a weight is zero, or at least this in size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.constraints.constraint import Constraint, Options, Standing
from solvers.constraints.max_assets import too_few
from solvers.inputs.assets import Assets
from solvers.lp.extremes import by_milp
from solvers.lp.weight_model import Row, WeightModel
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import Accept, ProblemError, fractions_hint, percent, warn
from solvers.model.region import ROUNDING, SMALLEST_WEIGHT, Region

_NODES_FOR_ADVICE = 2000


@dataclass(frozen=True, eq=False)
class MinHolding(Constraint):
    sizes: Floats
    names: tuple[str, ...]

    @classmethod
    def read(cls, options: Options, assets: Assets) -> list[Self]:
        given = options.get("min_holding")
        sizes = assets.sizes("min_holding", 0 if given is None else given)
        return [cls(sizes, assets.names)] if sizes.any() else []

    def lowered(self, region: Region) -> Region:
        sizes = self.sizes if np.ptp(self.sizes) else float(self.sizes[0])
        return replace(region, min_holding=sizes)

    def standings(self, weights: Floats) -> Iterator[Standing]:
        for size in np.unique(self.sizes[self.sizes > 0]).tolist():
            held = np.flatnonzero((np.abs(weights) > SMALLEST_WEIGHT) & (self.sizes == size))
            yield Standing("Size of each holding", np.abs(weights[held]), size, assets=held)

    def doubt(self, box: Region, accept: Accept) -> None:
        """The commonest mistakes, which a MILP would be slow to prove among many equal assets."""
        (least, most), size = box.total_weight, float(self.sizes.min())
        uppers = np.sort(box.upper[box.upper >= size])[::-1]
        if not len(uppers) and (least > 0 or box.lower.min() > -size):
            raise ProblemError(
                f"min_holding is {size:g}, but no weight may be above {box.upper.max():g}."
                f"{fractions_hint(size)}"
            )
        reach = np.maximum(-box.lower, box.upper)
        is_barred = (reach > 0) & (self.sizes > reach + SMALLEST_WEIGHT) & (np.ptp(self.sizes) > 0)
        for at in np.flatnonzero(is_barred)[:1]:
            own = self.sizes[at]
            warn(
                f"the min_holding of {self.names[at]!r} is {own:g}, but its weight may be at most "
                f"{reach[at]:g} in size, so it cannot be held.{fractions_hint(own)}"
            )
        if size and box.lower.min() >= 0 and np.isfinite(most):
            count = int(min(most / size + ROUNDING, len(uppers)))
            if uppers[:count].sum() < least - ROUNDING:
                raise ProblemError(
                    f"min_holding of {percent(size)} leaves room for no more than {count}, and "
                    f"{too_few(uppers[:count], least)}."
                )

    def advice(self, others: Region, budget: Budget) -> str:
        """By the largest share of the sizes that a short search finds."""
        model = WeightModel(replace(others, max_assets=others.max_assets or len(others.lower)))
        model.objective = [(share := model.add_column(0.0, 1.0, lambda _: 0.0), 1.0)]
        for side, (asset, sign) in zip(model.sides, others.sides, strict=True):
            # sign * x >= share * size where the side is held, and no limit where it is not.
            size = float(self.sizes[asset])
            slack = size + max(-sign * others.lower[asset], -sign * others.upper[asset], 0)
            model.rows.append(Row([(asset, sign), (share, -size), (side, -slack)], -slack))
        values = by_milp(model, budget, _NODES_FOR_ADVICE).values
        asked, found = f" of {self.sizes[0]:g}", "some holding is smaller"
        if np.ptp(self.sizes):
            asked = ""
            if values is not None:
                found = f"the largest minimums found are {percent(values[share])} of those given"
        elif values is not None:
            found = f"the largest minimum found is {values[share] * self.sizes[0]:.6g}"
        return f"min_holding{asked} cannot be met: within the other constraints, {found}."
