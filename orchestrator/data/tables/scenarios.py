"""The scenarios that a table of events leaves out: quiet years, or years to be drawn."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.data import vocabulary as words
from orchestrator.data.options import Options, check_cells
from orchestrator.data.panel import Panel
from orchestrator.data.refusals import Choices, Doubt
from orchestrator.data.tables.evidence import Column
from orchestrator.data.tables.roles import YEARS_TO_DRAW, Roles
from orchestrator.errors import InputError

_ROUNDED = 0.01  # how far from one probabilities of a few digits may add up


def with_all_scenarios(panel: Panel, roles: Roles, notes: list[str]) -> Panel:
    if (options := roles.options).rate:
        return _years_drawn(panel, options, notes)
    # A sample that the user has not listed multiplies the scenarios that they count.
    samples = math.prod(len(own.distinct) for own in roles.labels[len(roles.scenario) :])
    present, count = len(panel.frame), (options.scenario_count or 0) * samples
    if not count and (likely := _likely_count(panel, roles)) > present:
        choices: Choices = {"if so many were simulated": {"scenario_count": -(-likely // samples)}}
        reason = f"It has {present:,} scenarios, and may lack quiet ones: say how many there are."
        raise Doubt(reason, choices)
    if count and (count < present or isinstance(panel.frame.index, pd.DatetimeIndex)):
        raise InputError(f"it has {present:,} scenarios or dates, but scenario_count is {count:,}.")
    if count > present:
        notes.append(f"Added {count - present:,} quiet scenarios of zero, to make {count:,}.")
        panel = _filled(panel, count)
    if (chances := panel.probabilities) is None:
        return panel
    total = math.fsum(chances)
    if not total or (total > 1 + _ROUNDED and abs(total - 100) > 0.1 and not options.probability):
        remedy = "name it in dataset.probability to scale it, or in dataset.rate if it holds rates"
        raise InputError(f"{chances.name!r} adds up to {total:.6g}: {remedy}.")
    return replace(panel, probabilities=None if chances.nunique() == 1 else chances / total)


def _likely_count(panel: Panel, roles: Roles) -> int:
    if (chances := panel.probabilities) is None:
        are_sums = roles.options.adds_up or roles.options.kind == "losses"
        return math.prod(map(_simulated, roles.labels)) if are_sums else 0
    if not 0 < chances.sum() < 1 - _ROUNDED:
        return 0
    return round(1 / float(chances.iloc[0])) if chances.nunique() == 1 else len(chances) + 1


def _simulated(column: Column) -> int:
    """The roundest count that these numbers of years could well be a part of."""
    numbers, present = column.whole, len(column.distinct)
    if numbers is None or not words.mentions(column.name, words.SCENARIOS | words.YEARS):
        return present
    if np.ptp(numbers) + 1 == present or 1800 < numbers.min() <= numbers.max() < 2200:
        return int(np.ptp(numbers) + 1)
    least = int(numbers.max() + (numbers.min() == 0))
    rounded = (-(-least // 10**digits) * 10**digits for digits in range(9, -1, -1))
    return next((int(own) for own in rounded if own <= least * (1 + 7 / present)), present)


def _filled(panel: Panel, count: int) -> Panel:
    check_cells(count * panel.frame.shape[1])
    labels = pd.RangeIndex(1, len(panel.frame) + 1) if panel.labels is None else panel.labels
    if panel.labels is not None and labels.dtype.kind == "i" and np.ptp(labels) < count:
        first = 1 if labels.min() >= 1 and labels.max() <= count else labels.min()
        every = pd.RangeIndex(first, first + count, name=labels.name)
    else:
        labels = pd.Index(map(str, labels.tolist()), name=labels.name)
        quiet = pd.Index([f"quiet {number}" for number in range(1, count - len(labels) + 1)])
        # Spread among the others, so that a hold-out gets its share of them.
        places = np.append(np.linspace(0, 1, len(labels)), np.linspace(0, 1, len(quiet)))
        every = labels.append(quiet)[np.argsort(places, kind="stable")]
    frame = panel.frame.set_axis(labels).reindex(every, fill_value=0.0).reset_index(drop=True)
    if (chances := panel.probabilities) is not None:
        are_equal = chances.nunique() == 1 and abs(count * chances.iloc[0] - 1) < _ROUNDED
        rest = max(1 - math.fsum(chances), 0) / (count - len(chances))
        filled = chances.set_axis(labels).reindex(every, fill_value=rest).reset_index(drop=True)
        chances = None if are_equal else filled
    return replace(panel, frame=frame, labels=every, probabilities=chances)


def _years_drawn(events: Panel, options: Options, notes: list[str]) -> Panel:
    """Each event occurs in each year a Poisson number of times."""
    if (count := options.scenario_count) is None:
        raise Doubt("Rates need a number of years.", {"to draw": {"scenario_count": YEARS_TO_DRAW}})
    rates, random = np.asarray(events.probabilities), np.random.default_rng(options.seed)
    check_cells(int(count * max(events.frame.shape[1], rates.sum())))
    drawn = np.repeat(np.arange(len(rates)), random.poisson(rates * count))
    years, losses = random.integers(count, size=len(drawn)), events.frame.items()
    sums = {name: np.bincount(years, own.values[drawn], count) for name, own in losses}
    notes.append(f"Drew {count:,} years with {len(drawn):,} events, with the seed {options.seed}.")
    return Panel(pd.DataFrame(sums), labels=pd.RangeIndex(1, count + 1, name="year"))
