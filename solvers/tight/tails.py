"""The objective and the limits as conditions, and the rows of all their VaRs as one list."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.model import risk as sample
from solvers.model.arrays import Floats, Indices
from solvers.model.expression import Expression
from solvers.model.region import Region
from solvers.model.tail_risk import TailRisk
from solvers.tight.layout import Span, spans_of


class Condition(NamedTuple):
    """The expression is at least the floor, to which the level is added if it is `on_level`.

    Attributes:
        number: 0 for the objective, and from 1 for the limits, as in a certificate.
        stated_rows: The numbers of its rows in the table as it was stated, if it has only some.
    """

    number: int
    expression: Expression
    floor: float
    on_level: bool
    stated_rows: Indices | None = None

    @property
    def risk(self) -> TailRisk:
        assert self.expression.risk is not None
        return self.expression.risk

    @property
    def is_var(self) -> bool:
        return self.expression.is_var

    def floor_at(self, level: float) -> float:
        return self.floor + level if self.on_level else self.floor

    def margin(self, weights: Floats) -> float:
        return self.expression.value(weights) - self.floor

    def slacks(self, weights: Floats) -> Floats:
        """Of its rows, at a level of zero."""
        slacks = self.risk.row_outcomes(weights)
        if shift := self.expression.without_risk(weights) - self.floor:
            slacks += shift
        return slacks

    def as_stated(self, rows: Indices) -> Indices:
        return rows if self.stated_rows is None else self.stated_rows[rows]

    def part(self, rows: Indices, tail_mass: float) -> Self:
        expression = replace(self.expression, risk=self.risk.part(rows, tail_mass))
        return self._replace(expression=expression, stated_rows=self.as_stated(rows))

    def screened(self, region: Region) -> Self | None:
        """A limit on a VaR without the rows that no weights break; None if it cannot bind."""
        risk, own = self.risk, self.expression
        lowest = own.range_without_risk(region.lower, region.upper)[0] + own.constant
        middle, half = (region.upper + region.lower) / 2, (region.upper - region.lower) / 2
        worst = risk.row_outcomes(middle) - abs(risk.table) @ half + lowest
        rows = np.flatnonzero(worst < self.floor)
        if risk.masses[np.unique(risk.scenario_of_row[rows])].sum() <= risk.tail_mass:
            return None
        return self if len(rows) == len(worst) else self.part(rows, risk.tail_mass)


class Tails:
    """Each VaR is a *block* of rows. Rows are numbered through, and lists of them go by block."""

    def __init__(self, blocks: Sequence[Condition]) -> None:
        self.blocks = blocks
        self.spans = spans_of([block.risk.table.shape[0] for block in blocks])
        self.count = self.spans[-1].end if blocks else 0
        self.tail_masses = np.array([block.risk.tail_mass for block in blocks])

    def __iter__(self) -> Iterator[tuple[Condition, Span]]:
        return zip(self.blocks, self.spans, strict=True)

    def block_of(self, rows: ArrayLike) -> Indices:
        return np.asarray(np.searchsorted([span.end for span in self.spans], rows, "right"))

    def split(self, rows: Indices) -> Iterator[tuple[Condition, Span, Indices]]:
        """For each block, its own numbers of those of the rows that it has."""
        for block, span in self:
            yield block, span, rows[(span.first <= rows) & (rows < span.end)] - span.first

    def slacks(self, weights: Floats) -> Floats:
        """By row, at a level of zero."""
        return _joined([block.slacks(weights) for block in self.blocks])

    def worst_by_block(self, slacks: Floats, tails: int = 1, more: int = 0) -> list[Indices]:
        """The worst row of each scenario in this many tails, and of some more; worst first."""
        rows = []
        for block, span in self:
            risk, own = block.risk, slacks[span.part]
            scenarios = risk.worst(risk.by_scenario(own), tails, more)
            rows.append(span.first + risk.worst_rows(own, scenarios))
        return rows

    def worst(self, slacks: Floats, tails: int = 1, more: int = 0) -> Indices:
        return _joined(self.worst_by_block(slacks, tails, more))

    def lowest(self, slacks: Floats, rows: Indices, count: int) -> Indices:
        """Those of the rows with the lowest slacks, in order of their numbers."""
        return np.sort(rows[sample.worst(slacks[rows], count)])

    def with_siblings(self, rows: Indices) -> Indices:
        """All rows of the scenarios that these belong to."""
        return _joined([span.first + own.risk.siblings(at) for own, span, at in self.split(rows)])

    @cached_property
    def owners(self) -> Indices:
        """By row: the first row of its scenario."""
        return _joined([span.first + block.risk.owners for block, span in self])

    @cached_property
    def masses(self) -> Floats:
        """By row: that of its scenario."""
        return _joined([block.risk.by_row(block.risk.masses) for block in self.blocks])

    @property
    def entries(self) -> int:
        return sum(block.risk.table.size for block in self.blocks)


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """One is not copied, as it may have a million rows."""
    return parts[0] if len(parts) == 1 else np.concatenate([np.arange(0), *parts])
