"""The MILP with a row for each scenario, whatever solves it.

A VaR has rows outcome_j + M_j y_j >= v, where v is its level and the binary y_j drops the scenario.
A CVaR has Rockafellar and Uryasev's rows outcome_j + u_j >= v, and the level v - prices @ u.
"""

import numpy as np
from scipy import sparse

from solvers.lp.big_m import big_m
from solvers.lp.form_model import FormModel
from solvers.lp.weight_model import Row
from solvers.model.arrays import Floats, Indices
from solvers.model.standard_form import StandardForm
from solvers.model.tail_risk import TailRisk

_SMALLEST_M = 1e-3  # solvers drop a tiny coefficient, and a larger M is always valid


class FullModel(FormModel):
    def __init__(self, form: StandardForm) -> None:
        super().__init__(form)
        self._binaries: dict[int, tuple[Indices, int]] = {}
        for number, (own, floor, _) in enumerate(form.limits_in_force, 1):
            if own.risk and own.means is None and not (own.constant or own.costs):
                self.bounds[self.levels[number]] = floor, floor

    @classmethod
    def of(cls, form: StandardForm, strong: bool) -> "FullModel":
        model = cls(form)
        for number, risk in form.risks.items():
            if risk.is_cvar:
                model._add_cvar(number, risk)
            elif strong:
                model._add_strong_var(number, risk)
            else:
                rows = np.arange(risk.table.shape[0])
                big_ms = np.full(len(rows), big_m(risk, model.region))
                model.add_var(number, rows, big_ms, number == 0 and risk.probabilities is None)
        return model

    def add_var(self, number: int, rows: Indices, big_ms: Floats, whole_tail: bool = False) -> None:
        """Some rows of this expression's table. One with an M of zero must be kept.

        At most a tail is dropped; with `whole_tail` exactly one, as the paper has it.
        """
        risk = self.form.risks[number]
        scenarios = np.unique(risk.scenario_of_row[rows[big_ms > 0]])

        def in_tail(weights: Floats) -> Floats:
            return np.isin(scenarios, risk.worst(risk.outcomes(weights))).astype(float)

        first = self.add_column(0.0, 1.0, in_tail, len(scenarios))
        columns = first + scenarios.searchsorted(risk.scenario_of_row[rows])
        self._add_rows(risk, rows, self.levels[number], columns, big_ms)
        binaries = range(first, first + len(scenarios))
        self.integers += binaries
        self._binaries[number] = scenarios, first
        if binaries:
            entries = list(zip(binaries, risk.masses[scenarios].tolist(), strict=True))
            fewest = risk.tail_mass if whole_tail else -np.inf
            self.rows.append(Row(entries, fewest, risk.tail_mass))

    def dropped(self, values: Floats) -> dict[int, Indices]:
        """The scenarios that a solution drops, by the number of each VaR's expression."""
        return {
            number: scenarios[values[first : first + len(scenarios)] > 0.5]
            for number, (scenarios, first) in self._binaries.items()
        }

    def _add_strong_var(self, number: int, risk: TailRisk) -> None:
        """Each M is the most by which its row can miss the level; if it cannot, the row goes."""
        lowest, highest = self.bounds[level := self.levels[number]]
        if lowest < highest:
            highest = min(self._highest_quantile(risk), self._highest_needed(number))
            self.bounds[level] = lowest, highest
        misses = highest - self._worst_outcomes(risk)
        rows = np.flatnonzero(misses > 0)
        self.add_var(number, rows, np.maximum(misses[rows], _SMALLEST_M))

    def _highest_needed(self, number: int) -> float:
        """A level at which a limit holds, whatever its means and costs come to."""
        if number == 0:
            return np.inf
        own, floor, _ = self.form.limits_in_force[number - 1]
        loss = 0.0 if own.means is None else float(self.form.region.ceiling(-own.means[None])[0])
        return floor - own.constant + loss + sum(cost.highest(self.region) for cost in own.costs)

    def _highest_quantile(self, risk: TailRisk) -> float:
        best = self.form.region.ceiling(risk.table) - risk.offsets
        return risk.quantile_of(risk.by_scenario(best))

    def _worst_outcomes(self, risk: TailRisk) -> Floats:
        return -self.form.region.ceiling(-risk.table) - risk.offsets

    def _add_cvar(self, number: int, risk: TailRisk) -> None:
        """At best v is the quantile, so a row that cannot fall below that has no excess."""
        highest = self._highest_quantile(risk)
        rows = np.flatnonzero(self._worst_outcomes(risk) < highest)
        scenarios, places = np.unique(risk.scenario_of_row[rows], return_inverse=True)

        def excesses(weights: Floats) -> Floats:
            outcomes = risk.outcomes(weights)
            return risk.quantile_of(outcomes) - outcomes[scenarios]

        cutoff = self.add_column(-np.inf, highest, lambda x: risk.quantile_of(risk.outcomes(x)))
        first = self.add_column(0.0, np.inf, excesses, len(scenarios))
        self._add_rows(risk, rows, cutoff, first + places, np.ones(len(rows)))
        prices = enumerate((-risk.excess_prices[scenarios]).tolist(), first)
        self.rows.append(Row([(cutoff, 1.0), (self.levels[number], -1.0), *prices], 0.0))

    def _add_rows(
        self, risk: TailRisk, rows: Indices, level: int, columns: Indices, factors: Floats
    ) -> None:
        """outcome + factor * z >= level, where each row has its column z and its factor."""
        shape, each = (len(rows), len(self.bounds)), np.arange(len(rows))
        relieved = each[factors > 0]
        matrix = sparse.csr_array(risk.table[rows])
        matrix.resize(shape)
        matrix += sparse.csr_array((factors[relieved], (relieved, columns[relieved])), shape)
        matrix -= sparse.csr_array((np.ones(len(rows)), (each, np.full(len(rows), level))), shape)
        self.scenario_rows.append((matrix, risk.offsets[rows]))
