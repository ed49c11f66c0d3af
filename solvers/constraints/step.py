"""`step`: a weight is a whole multiple of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.constraints.constraint import Constraint, Options, Standing
from solvers.inputs.assets import Assets
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import Accept, ProblemError, fractions_hint, warn
from solvers.model.region import NEARLY_WHOLE, Region

_MOST_STEPS = 10**7  # beyond which a solver cannot tell one from the next


@dataclass(frozen=True, eq=False)
class Step(Constraint):
    """A step of zero leaves its weight free."""

    steps: Floats
    names: tuple[str, ...]

    @classmethod
    def read(cls, options: Options, assets: Assets) -> list[Self]:
        given = options.get("step")
        steps = assets.sizes("step", 0 if given is None else given)
        return [cls(steps, assets.names)] if steps.any() else []

    def lowered(self, region: Region) -> Region:
        return replace(region, step=self.steps)

    def tightened(self, whole: Region) -> Region:
        lower, upper, least = whole.lower, whole.upper, whole.min_holding
        if least is not None:  # one that a single step meets says nothing
            least = np.where(least <= self.steps, 0.0, np.maximum(self._above(least), least))
        return replace(
            whole,
            lower=np.clip(self._above(lower), lower, upper),
            upper=np.clip(-self._above(-upper), lower, upper) + 0.0,
            min_holding=least if np.any(least) else None,
        )

    def standings(self, weights: Floats) -> Iterator[Standing]:
        stepped = np.flatnonzero(self.steps)
        counts = weights[stepped] / self.steps[stepped]
        parts = np.abs(counts - counts.round())
        yield Standing("Distance from whole steps", parts, 0, 0, "number", assets=stepped)

    def doubt(self, box: Region, accept: Accept) -> None:
        lowest, highest = self._above(box.lower), -self._above(-box.upper)
        reach = np.maximum(-box.lower, box.upper)
        for at in np.flatnonzero(lowest > highest)[:1]:
            raise ProblemError(
                f"no weight of {self.names[at]!r} is a whole multiple of its step, "
                f"{self.steps[at]:g}: its bounds and the total weight leave from "
                f"{box.lower[at]:g} to {box.upper[at]:g}."
            )
        for at in np.flatnonzero((self.steps > 0) & (reach > _MOST_STEPS * self.steps))[:1]:
            raise ProblemError(
                f"the step of {self.names[at]!r}, {self.steps[at]:g}, is too fine for a weight of "
                f"up to {reach[at]:g}: set it to 0, and round that weight."
            )
        is_barred = (lowest == 0) & (highest == 0) & (reach > 0)
        for at in np.flatnonzero(is_barred)[:1]:
            message = (
                f"the step of {self.names[at]!r} is {self.steps[at]:g}, but its weight may be at "
                f"most {reach[at]:g} in size, so it cannot be held.{fractions_hint(self.steps[at])}"
            )
            if (is_barred | (reach == 0)).all():
                raise ProblemError(message)
            warn(message)

    def advice(self, others: Region, budget: Budget) -> str:
        return (
            "step cannot be met: no whole multiples of it meet the total weight and the other "
            "constraints. Give total_weight a range, or leave one asset free with a step of 0."
        )

    def _above(self, weights: Floats | float) -> Floats:
        """The nearest multiples that are not below."""
        counts = np.ceil(weights / np.where(self.steps > 0, self.steps, 1) - NEARLY_WHOLE)
        return np.where(self.steps > 0, counts * self.steps + 0.0, weights)
