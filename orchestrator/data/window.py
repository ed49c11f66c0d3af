"""The part of a panel that is asked for: its dates, what becomes of its gaps, and its horizon."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.console.text import counted, listing
from orchestrator.data.columns import label_of
from orchestrator.data.doubts import doubt_prices
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.data.panel import Panel
from orchestrator.data.series import calendar
from orchestrator.errors import InputError

_FEW_DATES, _LONGEST_BRIDGE = 0.05, 5


def in_window(panel: Panel, options: Options) -> Panel:
    panel = replace(panel, periods_per_year=options.periods_per_year)
    panel = _between(panel, options.start, options.end)
    gaps = options.gaps or ("rows" if _lacks_few_prices(panel) else "keep")
    # Without prices nothing spans a gap, so its row must spoil the scenarios that hold it.
    gaps_first = options.horizon == 1 or panel.prices is not None
    panel = _without_gaps(panel, gaps) if gaps_first else panel
    if not (panel.french or panel.is_sparse) and panel.kind not in ("synthetic", "losses"):
        doubt_prices(panel, options)
    if options.horizon == 1:
        return panel
    panel = _over(panel, options.horizon)
    return panel if gaps_first else _without_gaps(panel, gaps)


def stated_unit(panel: Panel, user: str) -> str:
    if panel.unit is None:
        choices: Choices = {f"for {own}": {"unit": own} for own in ("percent", "fraction", "money")}
        raise Doubt(f"{user} compounds returns and adds up money: say the unit.", choices, False)
    return panel.unit


def _lacks_few_prices(panel: Panel) -> bool:
    """Then a return across each gap loses no move, and is nearly one of a single row."""
    if panel.prices is None or not panel.frame.isna().any(axis=None):
        return False
    lacking = _behind(panel.prices, panel.frame.index).isna().any(axis=1)
    is_short = lacking.rolling(_LONGEST_BRIDGE + 1, 1).sum().max() <= _LONGEST_BRIDGE
    return bool(is_short and lacking.mean() <= _FEW_DATES and not lacking.iloc[[0, -1]].any())


def _behind(prices: pd.DataFrame, returns: pd.Index) -> pd.DataFrame:
    """From the last price before the first return, to the last return."""
    return prices.iloc[max(prices.index.searchsorted(returns[0]) - 1, 0) :].loc[: returns[-1]]


def _between(panel: Panel, start: str | None, end: str | None) -> Panel:
    if start is None and end is None:
        return panel
    index = panel.frame.index
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError("it has no dates, so dataset.start and .end must be null.")
    dates = [str(own) for own in (start, end) if own is not None]
    if not all(own[:4].isdigit() and pd.notna(pd.to_datetime(own, "coerce")) for own in dates):
        raise InputError("dataset.start and .end must be like 2015-01-31 or 2015.")
    first = index[0] if start is None else pd.Period(dates[0]).start_time
    last = index[-1] if end is None else pd.Period(dates[-1]).end_time
    if (frame := panel.frame[(index >= first) & (index <= last)]).empty:
        ends = f"{label_of(index[0])} to {label_of(index[-1])}"
        raise InputError(f"it runs from {ends}, and has no rows between dataset.start and .end.")
    return replace(panel, frame=frame, all_rows=panel.calendar[panel.calendar <= last])


def _without_gaps(panel: Panel, gaps: str) -> Panel:
    if gaps == "keep" or not panel.frame.isna().any(axis=None):
        return panel
    if gaps == "assets":
        out = panel.frame.columns[panel.frame.isna().any()]
        panel.notes.append(f"Left out {counted(len(out), 'asset')} with gaps: {listing(out, 20)}.")
        panel = panel.without(out)
    else:
        panel = _complete_rows(panel)
    if panel.frame.empty:
        raise InputError(f"all its {gaps} have gaps: choose another dataset.gaps.")
    return panel


def _complete_rows(panel: Panel) -> Panel:
    index, notes, periods = panel.frame.index, list[str](), 1.0
    kept = panel.frame.dropna()
    if panel.prices is not None:
        common = _behind(panel.prices.dropna(), index)
        if len(common) < 2:
            return replace(panel, frame=panel.frame[:0])
        kept = calendar.simple_returns(common, panel.unit or "percent", notes)
        elapsed = calendar.periods_elapsed(panel.prices.index).loc[common.index]
        periods = float(elapsed.diff().loc[kept.index].mean())
        notes.append("Returns run between the dates on which all assets have a price.")
    out = [label_of(row) for row in index.difference(kept.index)]
    note = f"Left out {counted(len(out), 'row')} with gaps: {listing(out, most=20)}."
    notes = list(dict.fromkeys([*panel.notes, note, *notes]))
    return replace(panel, frame=kept, notes=notes, periods_per_return=periods)


def _over(panel: Panel, horizon: int) -> Panel:
    if panel.span > 1:
        raise InputError(f"each row spans {panel.span} already: leave out dataset.horizon.")
    if panel.probabilities is not None and panel.paths is None:
        raise InputError("rows with probabilities follow no order: leave out dataset.horizon.")
    unit = stated_unit(panel, "A horizon")
    rows, notes = panel.frame.index, panel.notes
    stretches = calendar.stretches_of(rows) if panel.paths is None else panel.paths[rows]
    if (longest := np.bincount(stretches).max()) < horizon:
        raise InputError(f"dataset.horizon is {horizon}, but only {longest} returns are in a row.")
    is_whole = stretches[: 1 - horizon] == stretches[horizon - 1 :]
    frame = calendar.over_horizon(panel.frame, horizon, unit)[is_whole]
    if not panel.in_time_order and panel.paths is None:
        notes.append("There are no dates, so the rows are taken as following one another.")
    if len(frame) > len(np.unique(stretches)):
        independent = counted(len(rows) // horizon, "independent period")
        notes.append(f"Scenarios overlap in {horizon - 1} rows, so they are about {independent}.")
    all_rows = panel.calendar[panel.calendar >= frame.index[0]]
    return replace(panel, frame=frame, span=horizon, single=panel, all_rows=all_rows)
