"""One row for each date or scenario: from the rows of files, with quiet or drawn years added."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Floats, Indices, label_of
from orchestrator.data.events import Events
from orchestrator.data.options import MAX_CELLS, Choices, Doubt, Options, check_cells
from orchestrator.data.panel import Panel
from orchestrator.data.tables.dates import parse_dates
from orchestrator.data.tables.evidence import Column, combined, firsts
from orchestrator.data.tables.roles import YEARS_TO_DRAW, Roles, named
from orchestrator.errors import InputError
from solvers.inputs.probabilities import as_meant
from solvers.model.arrays import canonical

_ROUNDED = 0.01  # how far from one probabilities of a few digits may add up


def gathered(roles: Roles, values: Floats, names: list[str]) -> Panel:
    """`values` has a row for each of the file's, and a column for each of `names`."""
    rows, options, count = roles.rows, roles.options, roles.rows.max() + 1
    levels = [_cells(own, roles) for own in roles.labels] if roles.dates is None else [roles.dates]
    labels, assets = [level[firsts(rows)] for level in levels], None
    if roles.assets:
        assets = combined(roles.assets[0].codes, roles.assets[1:])
        keys = (_cells(own, roles)[firsts(assets)].astype(str) for own in roles.assets)
        names = ["/".join(key or "All" for key in own) for own in zip(*keys, strict=True)]
    index = pd.MultiIndex.from_arrays(labels) if labels[1:] else next(iter(labels), None)
    is_dated, events = isinstance(index, pd.DatetimeIndex), None
    is_too_large = max(count, options.scenario_count or 0) * len(names) > MAX_CELLS
    may_keep = options.adds_up and options.horizon == 1 and options.kind != "log_returns"
    if may_keep and (options.keeps_events or is_too_large):
        events = _events(roles, values, assets, names, index)
    if events and roles.assets and not is_dated and (roles.has_events or not labels[1:]):
        for row in np.flatnonzero(np.isnan(values[:, 0]))[:1]:
            raise InputError(f"{roles.table.place(row)} has a gap: give its amount, or delete it.")
        frame = pd.DataFrame(index=pd.RangeIndex(count))
        chances = _chances(roles, frame.index)
        panel = Panel(frame, labels=index, probabilities=chances, events=events, is_sparse=True)
        return panel if index is None or options.rate else with_rows(panel, index.argsort())
    if assets is not None:
        check_cells(size := count * len(names))
        cells = rows * len(names) + assets
        sums = np.bincount(cells, values[:, 0], size)
        is_absent = np.bincount(cells, None, size) == 0
        values = np.where(is_absent & (not options.adds_up), np.nan, sums).reshape(count, -1)
    elif count < len(rows):
        if count > 1 and not np.ptp(values[firsts(rows)], axis=0).any() and values.all():
            raise InputError("its scenarios all start alike, as paths do: add a column of steps.")
        values = np.column_stack([np.bincount(rows, own, count) for own in values.T])
    if is_dated:
        frame = pd.DataFrame(values, labels[0].rename("date"), names, copy=False)
        return Panel(frame, probabilities=_chances(roles, frame.index), events=events)
    frame = pd.DataFrame(values, columns=names, copy=False)
    may_be_zero = (roles.assets or options.kind == "losses") and not options.scenario
    if may_be_zero and (missing := np.isnan(values).sum()):
        if not labels:
            raise InputError("amounts are missing: write 0 for none, or set dataset.scenario.")
        choices: Choices = {"if they are zero": {"scenario": roles.scenario}}
        raise Doubt(f"{missing:,} amounts by scenario and asset are missing.", choices)
    panel = Panel(frame, labels=index, probabilities=_chances(roles, frame.index), events=events)
    if panel.paths is None or roles.has_events:
        return panel
    # Path after path, each in the order of its steps. At a start of all zeros nothing has happened.
    steps = pd.factorize(labels[-1], sort=not roles.labels[-1].is_text)[0]
    order = np.lexsort([steps, panel.paths])
    is_a_start = np.diff(panel.paths[order], prepend=-1) > 0
    return with_rows(panel, order if values[order[is_a_start]].any() else order[~is_a_start])


def _events(
    roles: Roles, values: Floats, assets: Indices | None, names: list[str], labels: pd.Index | None
) -> Events:
    """In a wide table that names no events, each row is one."""
    is_named = assets is not None or roles.events
    events = combined(roles.rows, roles.events) if is_named else np.arange(len(roles.rows))
    # In the order of their names, so that no sum's last digit depends on the order of the file.
    first, unclear = firsts(events), None
    names_in_order = (own.distinct.argsort().argsort()[own.codes[first]] for own in roles.events)
    order = np.lexsort([first, *names_in_order])
    events = order.argsort()[events]
    if assets is None:
        summing = sparse.csr_array((np.ones(len(events)), (events, np.arange(len(events)))))
        amounts, are_distinct = summing @ sparse.csr_array(values), summing.shape[0] == len(events)
    else:
        amounts = sparse.csr_array((values[:, 0], (events.astype("i4"), assets.astype("i4"))))
        amounts.sum_duplicates()  # SciPy 1.13 leaves them
        are_distinct = amounts.nnz == len(events)
    if assets is not None and not (roles.events or roles.options.rate):
        unclear = "no column names its events: set dataset.event"
    elif not are_distinct and "repeats" not in roles.options.accept:
        unclear = (
            "an event has several rows for one asset and scenario. If it occurs twice, add the "
            "column that tells those apart to dataset.event; if they are parts of one loss, add "
            "repeats to dataset.accept"
        )
    labels = pd.RangeIndex(roles.rows.max() + 1) if labels is None else labels
    return Events(canonical(amounts), names, roles.rows[first[order]], labels, unclear)


def with_rows(panel: Panel, rows: np.ndarray) -> Panel:
    assert panel.labels is not None
    frame, chances = panel.frame.iloc[rows].reset_index(drop=True), panel.probabilities
    chances = None if chances is None else chances.iloc[rows].reset_index(drop=True)
    return replace(panel, frame=frame, labels=panel.labels[rows], probabilities=chances)


def _cells(column: Column, roles: Roles) -> pd.Index:
    """Of a key, for each row. Among several keys of an asset, an empty one stands for all."""
    if column.has_dates and column in roles.labels:
        return parse_dates(roles.table, column.at, roles.options.date_order).rename(column.name)
    cells = column.distinct[column.codes]
    if "" in column.distinct and not (column in roles.assets and roles.assets[1:]):
        place = roles.table.place(int(np.argmax(cells == "")), column.at)
        raise InputError(f"{place} is empty: name it, or delete the row if it is a total.")
    return cells


def _chances(roles: Roles, index: pd.Index) -> pd.Series | None:
    """Each scenario's probability, or each event's rate. Their samples share it."""
    if (column := roles.chances) is None:
        return None
    values = roles.numbers(column)
    values = as_meant(values) if column.array.type == "float" else values
    first = values[firsts(roles.rows)]
    for row in np.flatnonzero(~(values >= 0) | (first[roles.rows] != values))[:1]:
        remedy = "give one number from zero up for each scenario, or exclude the column"
        raise InputError(f"{roles.table.place(row, column.at)} is no probability: {remedy}.")
    samples = len(roles.sample.distinct) if roles.sample else 1
    return pd.Series(first / samples, index, name=column.name)


def joined(parts: dict[str, Panel]) -> Panel:
    """On their dates: side by side, or one after another. A date that an asset lacks is a gap."""
    first, *others = parts.values()
    if not others:
        return first
    for source, own in parts.items():
        if not isinstance(own.frame.index, pd.DatetimeIndex) or own.probabilities is not None:
            raise InputError(f"{source} has no dates to join it on, or has probabilities.")
        if (own.unit, own.span) != (first.unit, first.span):
            raise InputError(f"{source} has another unit or period than {next(iter(parts))}.")
    stacked = pd.concat([own.frame.stack(future_stack=True) for own in parts.values()])
    for day, name in stacked.index[stacked.index.duplicated()][:1]:
        raise InputError(f"several parts have {name!r} at {label_of(day)}: rename or remove one.")
    check_cells(int(np.prod(stacked.index.levshape)))
    currencies = first.currencies.union(*(own.currencies for own in others))
    return replace(first, frame=stacked.unstack()[stacked.index.unique(1)], currencies=currencies)


def with_all_scenarios(panel: Panel, roles: Roles, notes: list[str]) -> Panel:
    if (options := roles.options).rate:
        return _years_drawn(panel, options, notes)
    # A sample that the user has not listed multiplies the scenarios that they count.
    samples = math.prod(len(own.distinct) for own in roles.labels[len(roles.scenario) :])
    present, count = len(panel.frame), (options.scenario_count or 0) * samples
    if not count and (likely := _likely_count(panel, roles)) > present:
        choices: Choices = {"if so many were simulated": {"scenario_count": -(-likely // samples)}}
        raise Doubt("It may lack quiet scenarios: count them all, but not their samples.", choices)
    if count and (count < present or isinstance(panel.frame.index, pd.DatetimeIndex)):
        raise InputError(f"it has {present:,} scenarios or dates, but scenario_count is {count:,}.")
    for own in named(roles.labels[:1], words.YEARS):
        if own.whole is not None and 0 < count / samples <= np.ptp(own.whole):
            raise InputError(f"{own!r} runs to {own.whole.max()}, beyond dataset.scenario_count.")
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
    check_cells(count * max(panel.frame.shape[1], 1))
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
    labels = pd.RangeIndex(1, count + 1, name="year")
    panel = Panel(
        pd.DataFrame(sums, pd.RangeIndex(count)), labels=labels, is_sparse=events.is_sparse
    )
    if events.events is None:
        return panel
    amounts = events.events.summed(events.row_labels)[drawn]
    return replace(panel, events=Events(amounts, events.events.names, years, labels))
