"""What each kind of constraint does: check its arguments, lower itself, and describe itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from solvers.inputs.assets import Assets
from solvers.lp.extremes import any_weights
from solvers.model.arrays import Floats, Indices
from solvers.model.budget import Budget
from solvers.model.checks import Accept
from solvers.model.region import Region

Options = Mapping[str, Any]
Side = Literal["at least", "at most", "exactly"]


class Standing(NamedTuple):
    """Where a portfolio stands against a constraint, in the user's terms.

    Attributes:
        size: That of the numbers involved, for judging rounding errors.
        assets: Those of the values, where each has one of its own.
    """

    name: str
    values: Floats | float
    lowest: float | None = None
    highest: float | None = None
    measure: Literal["weight", "number", "count", "return"] = "weight"
    size: float = 1.0
    assets: Indices | None = None

    def violations(self) -> Iterator[tuple[Side, float, Floats]]:
        """Each side with its limit, and by how much each value is past it."""
        values, lowest, highest = np.atleast_1d(self.values), self.lowest, self.highest
        if not len(values):
            return
        if lowest is not None and lowest == highest:
            yield "exactly", lowest, np.abs(values - lowest)
            return
        if lowest is not None and lowest > -np.inf:
            yield "at least", lowest, lowest - values
        if highest is not None and highest < np.inf:
            yield "at most", highest, values - highest


class Constraint(ABC):
    @classmethod
    @abstractmethod
    def read(cls, options: Options, assets: Assets) -> Iterable[Self]:
        """Those that the keyword arguments ask for, checked."""

    @abstractmethod
    def lowered(self, region: Region) -> Region:
        """The region with this constraint added."""

    @abstractmethod
    def standings(self, weights: Floats) -> Iterable[Standing]: ...

    def doubt(self, box: Region, accept: Accept) -> None:  # noqa: B027
        """Refuse what is probably not meant. `box` has the bounds and the total weight."""

    def obstacle(self, others: Region, budget: Budget) -> str | None:
        """Why it cannot be met within the constraints before it, and what can be."""
        can_be_met = any_weights(self.lowered(others), budget) is not None
        return None if can_be_met else self.advice(others, budget)

    def advice(self, others: Region, budget: Budget) -> str:
        """That message, once it is known to be needed."""
        return f"{type(self).__name__} cannot be met within the other constraints."

    def tightened(self, whole: Region) -> Region:
        """With the bounds that it implies, which make a MILP's big Ms smaller."""
        return whole
