"""From the rows of a file, or of several, to one row for each date or scenario."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.data.columns import Floats, label_of
from orchestrator.data.options import check_cells
from orchestrator.data.panel import Panel
from orchestrator.data.refusals import Choices, Doubt
from orchestrator.data.tables.dates import parse_dates
from orchestrator.data.tables.evidence import Column, combined, firsts
from orchestrator.data.tables.roles import Roles
from orchestrator.errors import InputError
from solvers.inputs.probabilities import as_meant


def gathered(roles: Roles, values: Floats, names: list[str]) -> Panel:
    """`values` has a row for each of the file's, and a column for each of `names`."""
    rows, options, count = roles.rows, roles.options, roles.rows.max() + 1
    if roles.assets:
        assets = combined(roles.assets[0].codes, roles.assets[1:])
        keys = (_cells(own, roles)[firsts(assets)].astype(str) for own in roles.assets)
        names = ["/".join(key or "All" for key in own) for own in zip(*keys, strict=True)]
        check_cells(size := count * len(names))
        cells = rows * len(names) + assets
        sums = np.bincount(cells, values[:, 0], size)
        is_absent = np.bincount(cells, None, size) == 0
        values = np.where(is_absent & (not options.adds_up), np.nan, sums).reshape(count, -1)
    elif count < len(rows):
        if count > 1 and not np.ptp(values[firsts(rows)], axis=0).any() and values.all():
            raise InputError("its scenarios all start alike, as paths do: add a column of steps.")
        values = np.column_stack([np.bincount(rows, own, count) for own in values.T])
    levels = [_cells(own, roles) for own in roles.labels] if roles.dates is None else [roles.dates]
    labels = [level[firsts(rows)] for level in levels]
    if len(labels) == 1 and isinstance(labels[0], pd.DatetimeIndex):
        frame = pd.DataFrame(values, labels[0].rename("date"), names, copy=False)
        return Panel(frame, probabilities=_chances(roles, frame.index))
    frame = pd.DataFrame(values, columns=names, copy=False)
    may_be_zero = (roles.assets or options.kind == "losses") and not options.scenario
    if may_be_zero and (missing := np.isnan(values).sum()):
        if not labels:
            raise InputError("amounts are missing: write 0 for none, or set dataset.scenario.")
        choices: Choices = {"if they are zero": {"scenario": roles.scenario}}
        raise Doubt(f"{missing:,} amounts by scenario and asset are missing.", choices)
    index = pd.MultiIndex.from_arrays(labels) if labels[1:] else next(iter(labels), None)
    panel = Panel(frame, labels=index, probabilities=_chances(roles, frame.index))
    if panel.paths is None or roles.has_events:
        return panel
    # Path after path, each in the order of its steps. At a start of all zeros nothing has happened.
    steps = pd.factorize(labels[-1], sort=not roles.labels[-1].is_text)[0]
    order = np.lexsort([steps, panel.paths])
    is_a_start = np.diff(panel.paths[order], prepend=-1) > 0
    return with_rows(panel, order if values[order[is_a_start]].any() else order[~is_a_start])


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
