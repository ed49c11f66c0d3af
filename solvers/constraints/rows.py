"""The base of every constraint that is a row: limits on coefficients @ weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.constraints.constraint import Constraint, Standing
from solvers.inputs.term_doubts import doubt_idle_limit
from solvers.lp.extremes import maximizer
from solvers.model.arrays import Floats
from solvers.model.budget import Budget
from solvers.model.checks import Accept, ProblemError, checked_number
from solvers.model.expression import Expression
from solvers.model.region import ROUNDING, Region
from solvers.reductions.scaling import scales_of


@dataclass(frozen=True, eq=False)
class RowLimit(Constraint):
    """A subclass needs only `read`. `what` names it in a message, and `title` on a page."""

    what: str
    title: str
    row: Floats
    lower: float | None
    upper: float | None

    @classmethod
    def checked(
        cls, what: str, title: str, row: Floats, lower: float | None, upper: float | None
    ) -> Self:
        if lower is None and upper is None:
            raise ProblemError(f"{what} needs a lower or an upper limit.")
        lower, upper = (
            None if limit in (None, unlimited) else checked_number(f"the limit of {what}", limit)
            for limit, unlimited in ((lower, -np.inf), (upper, np.inf))
        )
        return cls(what, title, row, lower, upper)

    def lowered(self, region: Region) -> Region:
        for sign, limit in self._sides():
            region = region.with_row(sign * self.row, sign * limit)
        return region

    def standings(self, weights: Floats) -> Iterator[Standing]:
        size = float(np.abs(self.row).max() + np.abs(self.row) @ np.abs(weights))
        value, limits = float(self.row @ weights), (self.lower, self.upper)
        yield Standing(self.title, value, *limits, "weight" if self._is_a_total else "number", size)

    def doubt(self, box: Region, accept: Accept) -> None:
        for sign, limit in self._sides():
            if self._is_a_total and -sign * limit > 1:
                reach = float(box.box_maximum(-sign * self.row[None])[0])
                what = f"the {'lower' if sign > 0 else 'upper'} limit of {self.what}"
                doubt_idle_limit(what, limit, reach, bool((box.lower < 0).any()), accept)

    def obstacle(self, others: Region, budget: Budget) -> str | None:
        for sign, limit in self._sides():
            if (best := maximizer(others, Expression(means=sign * self.row), budget)) is None:
                return f"the constraints before {self.what} leave no portfolio."
            scales = scales_of(others)
            size = np.abs(self.row if scales is None else self.row * scales).max()
            if sign * (self.row @ best - limit) < -ROUNDING * size:
                extreme, side = ("highest", "least") if sign > 0 else ("lowest", "most")
                return (
                    f"the {extreme} value of {self.what} within the other constraints is "
                    f"{self.row @ best:.6g}; you asked for at {side} {limit:g}."
                )
            others = others.with_row(sign * self.row, sign * limit)
        return None

    @property
    def _is_a_total(self) -> bool:
        return bool(np.isin(self.row, (0, 1)).all())

    def _sides(self) -> list[tuple[int, float]]:
        """Each as sign * row @ x >= sign * limit."""
        return [(sign, own) for sign, own in ((1, self.lower), (-1, self.upper)) if own is not None]
