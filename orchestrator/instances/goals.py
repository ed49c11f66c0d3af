"""The config's `objective` and `limits` as measures, on one cut of the data."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config
from orchestrator.config.statement import LARGEST_EVENT, Goal, MeasureConfig
from orchestrator.config.validation import dataset_of
from orchestrator.console.terminal import say
from orchestrator.console.text import listing
from orchestrator.data.assets import AssetTable
from orchestrator.data.datasets import load_dataset
from orchestrator.data.panel import Panel
from orchestrator.data.refusals import as_yaml
from orchestrator.errors import InputError
from orchestrator.instances.constraints import doubt_data
from orchestrator.instances.sources import Cut, Offsets, Source
from solvers import Budget, Cost, CVaR, Mean, Problem, ProblemError, VaR
from solvers.building import Statement, build
from solvers.inputs.assets import Assets
from solvers.measures.algebra import Comparison, Measure
from solvers.model.arrays import Flags
from solvers.model.checks import warn
from solvers.model.expression import TOLERANCE, Expression
from solvers.model.region import Region
from solvers.reductions.one_var import OneVaR

_OF_THE_MEASURES = ("expected_returns", "costs", "holding_period")
_SAY_WHICH = ("path", "table", "start", "end", "column")  # the keys that name a data set
_FAR_BEYOND = 10
_AS_TYPED = {"True": "yes", "False": "no"}


class Goals:
    """Making it reads the further data sets that they name."""

    def __init__(self, config: Config, source: Source, terms: AssetTable | None) -> None:
        self._config, self._terms, self._data = config, terms, source.data
        self._sources: dict[str, Source] = {}
        for goal in config.goals:
            if goal.measure.dataset and repr(goal.measure.dataset) not in self._sources:
                self._sources[repr(goal.measure.dataset)] = self._other_source(goal, source)

    def statement(
        self, cut: Cut, options: dict[str, Any], absent: Collection[str], budget: Budget
    ) -> tuple[Statement, Problem]:
        """With each limit's first level; and a problem of one VaR, to describe portfolios by."""
        goals, assets = self._config.goals, Assets(cut.names, absent)
        self._require_costs(
            options["costs"] is not None and bool(assets.sizes("costs", options["costs"]).any())
        )
        objective, *measures = (self.measure(goal, cut, assets, options) for goal in goals)
        limits = [
            Comparison(measure, goal.sign, goal.levels[0], title(goal.measure, self._data))
            for goal, measure in zip(goals[1:], measures, strict=True)
        ]
        on_weights = {key: own for key, own in options.items() if key not in _OF_THE_MEASURES}
        stated = build(objective, goals[0].sign, limits, assets, on_weights, budget)
        for goal, own in zip(goals, stated.form.measures, strict=True):
            _warn_if_empty(goal, own, stated.form.constraints)
        main = main_risk(self._config)
        var = VaR(cut.table(offsets_of(main, self._config)), main.alpha or 0.0)
        mean = self.measure(Goal("", MeasureConfig(of="mean"), 1, []), cut, assets, options)
        described = replace(
            stated.form,
            objective=var.lowered(assets, -1),
            limits=(Comparison(mean, 1, None, "mean").lowered(assets),),
        )
        return stated, OneVaR(described).apply()

    def measure(self, goal: Goal, cut: Cut, assets: Assets, options: dict[str, Any]) -> Measure:
        try:
            return self._measure(goal, cut, assets, options)
        except ProblemError as error:
            raise InputError(f"in {goal.key}, {error}") from None

    def _measure(self, goal: Goal, cut: Cut, assets: Assets, options: dict[str, Any]) -> Measure:
        own, chosen = goal.measure, self.chosen(goal, cut)
        counted = np.ones(len(assets)) if chosen is None else chosen * 1.0
        costs = counted * assets.sizes("costs", options["costs"] or 0), options["previous"]
        if own.is_cost:
            return Cost(*costs)
        if own.alpha is None and not own.is_mean:
            if own.of == "weight":
                return Mean(counted)
            column = self._table_of_assets(goal, f"of: {own.of}").numbers(
                own.of or "", f"of in {goal.key}"
            )
            return Mean(counted * column[list(cut.names)].to_numpy())
        if own.dataset:
            cut = Cut(self._sources[repr(own.dataset)], slice(None), cut.columns)
        table = cut.table(offsets_of(own, self._config), chosen, own.of == LARGEST_EVENT)
        if own.alpha is None:
            means, given = table.means(), options["expected_returns"]
            if given is not None and not own.dataset:
                means = counted * assets.finite("expected_returns", given, None)
            mean = Mean(means, relative_to=table.index_mean())
            return (
                mean - Cost(*costs, holding_period=options["holding_period"])
                if own.with_costs
                else mean
            )
        risk: Measure = (CVaR if own.var is None else VaR)(table, own.alpha)
        risk = risk + Mean(table) if own.from_mean else risk
        return risk + Cost(*costs) if own.with_costs else risk

    def chosen(self, goal: Goal, cut: Cut) -> Flags | None:
        """The assets that its `where` picks."""
        if not (where := goal.measure.where):
            return None
        is_chosen = self._table_of_assets(goal, "where").where(where, goal.key)
        return np.asarray(is_chosen[list(cut.names)])

    def _table_of_assets(self, goal: Goal, what: str) -> AssetTable:
        if self._terms is None:
            raise InputError(f"{what} in {goal.key} needs a table of assets: add assets.path=FILE.")
        return self._terms

    def _require_costs(self, are_given: bool) -> None:
        """Costs that count nowhere, or a cost of nothing, would answer another question."""
        measures = [goal.measure for goal in self._config.goals]
        if any(own.is_cost for own in measures) and not are_given:
            raise InputError("there is no cost to count: set assets.costs or constraints.costs.")
        if are_given and not any(own.is_cost or own.with_costs for own in measures):
            raise InputError(
                "the costs count nowhere: add with_costs: true to the objective or a limit, as in "
                "{maximize: {of: mean, with_costs: true}}, or add a limit {of: cost, max: 100}."
            )

    def _other_source(self, goal: Goal, usual: Source) -> Source:
        def spell(changes: dict[str, Any]) -> str:
            return f"in {goal.key}, dataset: {as_yaml((goal.measure.dataset or {}) | changes)}"

        dataset = dataset_of(goal, self._config.dataset)
        data = load_dataset(self._config, dataset, spell)
        say("\n".join([f"For {goal.key}: {data.summary()}", *data.notes]))
        if None not in (data.unit, usual.data.unit) and data.unit != usual.data.unit:
            raise InputError(
                f"{data.name} is in {data.unit}, and {usual.data.name} in {usual.data.unit}: "
                "give both in one unit."
            )
        names = pd.Index(data.names).difference(self._config.series)
        lacking = pd.Index(usual.names).difference(names)
        if "no_rows" in (dataset.accept or ()):
            lacking = lacking[:0]
        for owner, other, own in (
            (data, usual.data, names.difference(usual.names)),
            (usual.data, data, lacking),
        ):
            if len(own):
                raise InputError(
                    f"{owner.name} has {listing(map(repr, own))}, which {other.name} lacks: spell "
                    "each alike in both, or exclude it. If it truly never gains or loses there, "
                    "add no_rows to dataset.accept."
                )
        doubt_data(self._config, data, dataset.accept)
        source = Source(data, usual.names)
        for at in np.flatnonzero(source.gaps(slice(None)).any(axis=0))[:1]:
            raise InputError(
                f"{data.name} has gaps in {usual.names[at]!r}: {spell({'gaps': 'rows'})}."
            )
        return source


def _warn_if_empty(goal: Goal, expression: Expression, region: Region) -> None:
    """Of a tail without a scenario, and of a level far beyond any portfolio's reach."""
    lowest, risk = expression.range_without_risk(region.lower, region.upper)[0], expression.risk
    if risk and risk.alpha and not risk.tail_mass:
        warn(f"{goal.key} is the worst loss, as {risk.scenarios:,} scenarios leave its tail empty.")
    if not goal.levels:
        return
    middle, half = (region.upper + region.lower) / 2, (region.upper - region.lower) / 2
    worst = (risk.row_outcomes(middle) - abs(risk.table) @ half).min() if risk else 0.0
    lowest += expression.constant + worst
    floor = min(goal.sign * own for own in goal.levels)
    if floor < _FAR_BEYOND * min(lowest, 0.0) - TOLERANCE * expression.unit:
        is_level = risk is not None and bool(lowest >= 0)
        hint = " To ask for a level that is reached, give max with a minus." * is_level
        warn(
            f"{goal.key} cannot bind, as no weights within their bounds go beyond "
            f"{expression.as_stated(lowest):.6g}: check its unit.{hint}"
        )


def main_risk(config: Config) -> MeasureConfig:
    """The first on the whole portfolio in the usual data, with a VaR before any CVaR."""
    measures = (goal.measure for goal in config.goals if goal.measure.alpha is not None)
    plain = [own for own in measures if not (own.of or own.where or own.dataset)]
    usual = MeasureConfig(var=config.grid.alpha[0])
    return min(plain, key=lambda own: own.var is None, default=usual)


def offsets_of(measure: MeasureConfig, config: Config) -> Offsets:
    """A part of the portfolio has none but its own."""
    is_whole = not measure.where
    index = measure.relative_to or (config.relative_to if is_whole else None)
    named = ((index, 1), (config.plus if is_whole else None, -1))
    return {name: sign for name, sign in named if name is not None}


def title(measure: MeasureConfig, data: Panel, is_level: bool = False) -> str:
    """As a level, a risk is the gain that is reached, and so has the other sign."""
    if measure.name is not None:
        return measure.name
    is_money = data.unit == "money" or data.kind == "losses"
    words = measure.of or ""
    if measure.is_mean:
        words = "expected profit" if is_money else "mean outcome" if is_level else "mean return"
    if (alpha := measure.alpha) is not None:
        kind, confidence = "CVaR" if measure.var is None else "VaR", f"{100 * (1 - alpha):.10g}"
        has_period = data.kind == "losses" and alpha and round(1 / alpha, 9).is_integer()
        words = f"1-in-{1 / alpha:,.0f} {kind}" if has_period else f"{confidence}% {kind}"
        if is_level:
            words = f"mean under the P{confidence}" if measure.var is None else f"P{confidence}"
        words += " of the largest event" * bool(measure.of) + " from the mean" * measure.from_mean
    for name, wanted in (measure.where or {}).items():
        values = (_AS_TYPED.get(own, own) for own in np.atleast_1d(wanted).tolist())
        words += f", {name}: {' or '.join(values)}"
    if dataset := measure.dataset:
        which = [Path(str(own)).name for key, own in dataset.items() if key in _SAY_WHICH]
        which += map(as_yaml, (dataset.get("select") or {}).values())
        words += f", on {' '.join(which) or 'other data'}"
    return words
