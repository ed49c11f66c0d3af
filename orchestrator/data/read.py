"""From a path to returns, in three steps: `files`, `tables` and `series`."""

import logging
import os
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.console.text import listing, printable
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import label_of
from orchestrator.data.doubts import doubt_units, plain_unit
from orchestrator.data.files.formats import read_columns
from orchestrator.data.files.sources import naming, sources, stem_of
from orchestrator.data.options import Options
from orchestrator.data.panel import Panel
from orchestrator.data.refusals import as_overrides, settled
from orchestrator.data.series.calendar import WHOLE, simple_returns, without_closed_days
from orchestrator.data.series.kinds import kind_of
from orchestrator.data.tables.gathering import joined
from orchestrator.data.tables.shapes import to_panel
from orchestrator.data.tables.timeline import dated_by_name
from orchestrator.data.window import in_window
from orchestrator.errors import InputError
from solvers.inputs.tables import PROBABILITY

_ROWS_EXAMINED = 2000
_logger = logging.getLogger(__name__)


class WeightedFrame(pd.DataFrame):  # type: ignore[misc]
    """Its class outlasts `concat`, as `attrs` do not, so the solvers notice lost probabilities."""

    has_probabilities = True
    _constructor = property(lambda _: WeightedFrame)


def read_returns(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame:
    """Read a file, a zip or a folder as returns: dates or scenarios by assets.

    The `options` are those of the manual's page Data. Returns keep their unit, losses change their
    sign, and prices become simple returns in percent. What was read is logged, and kept in the
    frame's `attrs` as `kind`, `unit` and `notes`. Any probabilities are the last level of the
    index, `probability`, where the solvers find them. A table of events that would fill more than
    100 million cells comes with sparse columns.

    Raises:
        InputError: The file is broken or ambiguous. The message names the place and the options.
    """
    stated, file = Options(**options), Path(path).expanduser()
    with naming(file):
        panel = settled(lambda own: read_panel(file, own), stated, as_overrides, in_python=True)
    frame, notes, rows = panel.frame, list(panel.notes), panel.frame.index
    if panel.is_sparse:
        table = panel.table().tocsc()
        columns = (table[:, [at]].toarray()[:, 0] for at in range(table.shape[1]))
        kept = (pd.arrays.SparseArray(own, fill_value=0.0) for own in columns)
        frame = pd.DataFrame(dict(zip(panel.names, kept, strict=True)))
    elif len(gapped := frame.columns[np.isnan(frame.to_numpy().min(axis=0))]):
        notes.append(f"Gaps, kept as NaN, in {listing(gapped)}: set gaps to rows or assets.")
    for note in [panel.summary(), *notes]:
        log = _logger.info if note.startswith(("Data", "Table")) else _logger.warning
        log("%s", printable(note))
    attrs = {"kind": panel.kind, "unit": panel.unit, "notes": notes, "accept": stated.accept}
    frame.attrs, frame.index = attrs, rows if panel.labels is None else panel.labels[rows]
    if panel.probabilities is not None:
        chances = panel.probabilities.loc[rows]
        level = pd.Index(chances / chances.sum(), name=PROBABILITY)
        frame.index = frame.index.repeat(1)  # an older pyarrow cannot read back a level of a range
        frame = WeightedFrame(frame.set_index(level, append=True))
        frame.attrs = attrs | {PROBABILITY: "in the index"}  # for Parquet, which keeps no class
    return frame


def read_panel(path: Path, options: Options) -> Panel:
    notes, found, parts = list[str](), set[str](), {}
    for name, content in sources(path, notes):
        is_a_member, stem = name != path.name, stem_of(name)
        with naming(name) if is_a_member else nullcontext():
            columns = read_columns(content, options)
            columns = dated_by_name(columns, stem) if is_a_member else columns
            parts[name] = to_panel(columns, stem, options, notes, found)
    if unknown := set(options.exclude) - found:
        raise InputError(f"dataset.exclude names {min(unknown)!r}, which it does not have.")
    panel = replace(joined(parts), name=path.resolve().name, notes=notes, french=columns.is_french)
    if panel.french and columns.titles[0]:
        notes.insert(0, f"Table: {columns.titles[0]}.")
    if panel.unit and options.unit not in (None, panel.unit):
        raise InputError(f"it says that it is in percent, but dataset.unit is {options.unit}.")
    frame = panel.frame if panel.frame.index.is_monotonic_increasing else panel.frame.sort_index()
    are_moves = bool(panel.unit) or words.key(panel.field) in words.RETURNS
    are_moves |= panel.span > 1 and bool((frame < 0).any(axis=None))
    titles = [panel.name, *columns.titles, *filter(None, getattr(panel.labels, "names", ()))]
    shown = panel.sample(_ROWS_EXAMINED) if panel.is_sparse else frame
    kind = options.kind or kind_of(shown, panel.field, titles, are_moves)
    if panel.is_sparse and kind == "prices":
        raise InputError("its rows add up, but look like prices: set dataset.kind.")
    panel = replace(panel, kind=kind, unit=panel.unit or options.unit, all_rows=frame.index)
    frame = without_closed_days(frame, kind, notes)
    panel = replace(panel, frame=frame, span=options.span or panel.span)
    if len(frame) < 1 + (kind == "prices"):
        raise InputError("it has too few rows of numbers to give a return.")
    if panel.unit == "money" and kind in ("prices", "log_returns"):
        raise InputError(f"{kind} give returns in percent or fractions, but dataset.unit is money.")
    return in_window(_of_prices(panel) if kind == "prices" else _of_moves(panel, options), options)


def _of_moves(panel: Panel, options: Options) -> Panel:
    frame = panel.sample(_ROWS_EXAMINED) if panel.is_sparse else panel.frame
    if panel.kind == "log_returns":
        whole = WHOLE[unit := panel.unit or "fraction"]
        doubt_units(panel := replace(panel, unit=unit), frame, options)
        return replace(panel, frame=whole * np.expm1(frame / whole), events=None)
    # A column called P&L may hold returns all the same, which its size then shows.
    named = [name for name in frame if words.mentions(panel.field or name, words.MONEY)]
    is_money = (panel.currencies or named) and not plain_unit(frame[named or list(frame)])
    if is_money and not panel.unit:
        panel = replace(panel, unit="money")
    doubt_units(panel, frame, options)
    if panel.kind != "losses":
        return panel
    amounts = panel.events.amounts.data if panel.events else panel.frame.to_numpy()
    if (amounts < 0).any() and not (amounts > 0).any():
        reason = "It has no loss above zero, so as losses they would all be gains."
        options.doubt("signs", reason, {"if a negative number is a loss": {"kind": "returns"}})
    events = panel.events and replace(panel.events, amounts=-panel.events.amounts)
    return replace(panel, frame=0.0 - panel.frame, events=events)


def _of_prices(panel: Panel) -> Panel:
    panel = replace(panel, events=None)
    prices, unit, paths = panel.frame, panel.unit or "percent", panel.paths
    for row, column in np.argwhere(prices.to_numpy() <= 0)[:1]:
        price, name = prices.iat[row, column], prices.columns[column]
        remedy = f"correct it, or set dataset.gap_codes=[{price:g}] if it is a gap"
        raise InputError(f"{name!r} is {price:g} at {label_of(prices.index[row])}: {remedy}.")
    returns = simple_returns(prices, unit, panel.notes)
    if paths is not None:
        return replace(panel, frame=returns[np.diff(paths) == 0], unit=unit, all_rows=None)
    if panel.probabilities is not None:
        raise InputError("rows with probabilities are no prices: give each scenario's gains.")
    if not isinstance(prices.index, pd.DatetimeIndex):
        panel.notes.append("There are no dates, so the prices are taken as oldest first.")
    return replace(panel, frame=returns, unit=unit, prices=prices)
