"""A VaR or a CVaR in the standard form: a table of scenarios, and the tail of its outcomes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solvers.model import risk
from solvers.model.arrays import Floats, Indices, Table, dense, is_sparse


@dataclass(frozen=True, eq=False)
class TailRisk:
    """A row's outcome is table @ x - relative_to, and a scenario's is that of its worst row.

    Attributes:
        probabilities: By scenario, adding up to one; None if all are equal.
        first_rows: Of each scenario, whose rows follow one another; None if each has one.
        is_cvar: Whether its value is the tail's mean, and not the quantile.
    """

    table: Table
    alpha: float
    probabilities: Floats | None = None
    relative_to: Floats | None = None
    first_rows: Indices | None = None
    is_cvar: bool = False

    @property
    def scenarios(self) -> int:
        return int(self.table.shape[0]) if self.first_rows is None else len(self.first_rows)

    @cached_property
    def scenario_of_row(self) -> Indices:
        rows = np.arange(self.table.shape[0])
        return rows if self.first_rows is None else self.first_rows.searchsorted(rows, "right") - 1

    @property
    def owners(self) -> Indices:
        """By row: the first row of its scenario."""
        if self.first_rows is None:
            return np.arange(self.scenarios)
        return self.first_rows[self.scenario_of_row]

    @cached_property
    def offsets(self) -> Floats:
        return np.zeros(self.table.shape[0]) if self.relative_to is None else self.relative_to

    @cached_property
    def chances(self) -> Floats:
        given = self.probabilities
        return np.full(self.scenarios, 1 / self.scenarios) if given is None else given

    @cached_property
    def tail(self) -> int:
        """k: how many scenarios may fall below the quantile, if all are equally likely."""
        return risk.tail_count(self.alpha, self.scenarios)

    @cached_property
    def masses(self) -> Floats:
        """By scenario. Those below the quantile may add up to `tail_mass`, and do so exactly."""
        if self.probabilities is None:
            return np.ones(self.scenarios)
        return risk.masses_of(self.probabilities) / self.mass_unit

    @cached_property
    def tail_mass(self) -> float:
        if self.probabilities is None:
            return float(self.tail)
        return risk.tail_count(self.alpha, risk.WHOLE_MASS) / self.mass_unit

    @cached_property
    def mass_unit(self) -> int:
        """A power of two near the mass of a typical scenario, in parts of `WHOLE_MASS`."""
        if self.probabilities is None:
            return 1
        typical = float(self.probabilities @ np.minimum(self.probabilities, self.alpha or 1.0))
        return int(2 ** round(math.log2(max(typical * risk.WHOLE_MASS, 1))))

    @property
    def excess_prices(self) -> Floats:
        """By scenario: what its loss beyond the quantile adds to the CVaR."""
        return np.asarray(self.chances / np.maximum(self.chances, max(self.alpha, 1e-300)))

    @cached_property
    def largest_entry(self) -> float:
        return float(max(self.table.max(), -self.table.min()))

    @cached_property
    def typical_size(self) -> float:
        if is_sparse(self.table):
            return risk.typical_size(self.table.data)
        sample = self.table[:: 1 + self.table.size // 10_000]
        return risk.typical_size(sample if np.count_nonzero(sample) > 100 else self.table)

    @property
    def sample_sizes(self) -> Floats:
        """The absolute values in up to a thousand rows."""
        return np.abs(dense(self.table[:: 1 + self.table.shape[0] // 1000]))

    def row_outcomes(self, weights: Floats) -> Floats:
        gains = np.asarray(self.table @ weights)
        return gains if self.relative_to is None else gains - self.relative_to

    def by_scenario(self, by_row: Floats) -> Floats:
        return by_row if self.first_rows is None else np.minimum.reduceat(by_row, self.first_rows)

    def by_row(self, by_scenario: Floats) -> Floats:
        return by_scenario if self.first_rows is None else by_scenario[self.scenario_of_row]

    def worst_rows(self, by_row: Floats, scenarios: Indices) -> Indices:
        """That of each of these scenarios."""
        if self.first_rows is None:
            return scenarios
        rows = np.flatnonzero(by_row == self.by_row(self.by_scenario(by_row)))
        return rows[self.scenario_of_row[rows].searchsorted(scenarios)]

    def outcomes(self, weights: Floats) -> Floats:
        return self.by_scenario(self.row_outcomes(weights))

    def value(self, weights: Floats) -> float:
        """The negative of the VaR or the CVaR."""
        level = self.quantile_of(outcomes := self.outcomes(weights))
        return -risk.cvar(outcomes, self.chances, level, self.alpha) if self.is_cvar else level

    def quantile_of(self, outcomes: Floats) -> float:
        return risk.quantile(outcomes, self.tail_of(outcomes))

    def tail_of(self, outcomes: Floats, times: int = 1) -> int:
        """How many of the worst of these outcomes fit into the tail, or into a few such tails."""
        if self.probabilities is None:
            return times * self.tail
        return risk.count_within(outcomes, self.masses, times * self.tail_mass)

    def worst(self, outcomes: Floats, tails: int = 1, more: int = 0) -> Indices:
        """The scenarios that fill this many tails, and some more, worst first."""
        return risk.worst(outcomes, self.tail_of(outcomes, tails) + more)

    def siblings(self, rows: Indices) -> Indices:
        """All rows of the scenarios that these belong to."""
        if self.first_rows is None:
            return rows
        scenarios = self.scenario_of_row
        return np.flatnonzero(np.isin(scenarios, scenarios[rows], kind="table"))

    def on(self, rows: Indices) -> Self:
        """With these rows, in order where scenarios have several, and probabilities as they are."""
        scenarios, first_rows = rows, None
        if self.first_rows is not None:
            scenarios, first_rows = np.unique(self.scenario_of_row[rows], return_index=True)
        return replace(
            self,
            table=self.table[rows],
            probabilities=None if self.probabilities is None else self.probabilities[scenarios],
            relative_to=None if self.relative_to is None else self.relative_to[rows],
            first_rows=first_rows,
        )

    def part(self, rows: Indices, tail_mass: float) -> Self:
        """Likewise, with their masses as they are and a tail of its own."""
        part, tail = self.on(rows), math.floor(tail_mass)
        vars(part).update(mass_unit=self.mass_unit, tail_mass=float(tail_mass), tail=tail)
        return part
