"""A backtest's tables. Rates and turnover are in percent, and returns if their unit allows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.report.backtest import coverage
from orchestrator.report.backtest.history import History
from orchestrator.report.backtest.measures import MEASURES, block_length, differences, measures
from orchestrator.report.backtest.replay import Track, breaches
from orchestrator.report.tables import Table

_FIGURES = ["difference", "low", "high"]


def risk_table(history: History) -> Table:
    period, in_percent, rows = history.period, history.in_percent, []
    for alpha, returns, turnover in _side_by_side(history):
        for method in returns:
            series = returns[method].to_numpy(), turnover[method].to_numpy()
            values = _scales(history) * measures(*series, alpha, in_percent)
            rows.append([alpha, method, len(returns), *values])
    headings = [f"{name} %" if in_percent or name == "turnover" else name for name in MEASURES]
    caption = (
        f"On the rows that all methods were tested on, net of any costs. VaR and CVaR are for a "
        f"{period.name}, the mean for a {'year' if period.per_year else period.name}, the drawdown "
        "is the deepest fall from a peak, and turnover is for one rebalancing."
    )
    frame = pd.DataFrame(rows, columns=["alpha", "method", "rows", *headings])
    return Table("risk", frame, f"Out of sample, on {history.source}", caption)


def difference_table(history: History) -> Table:
    reference, rows, block = history.reference, [], 0
    for alpha, returns, turnover in _side_by_side(history):
        if len(returns.columns) > 1 and reference in returns:
            own = differences(returns, turnover, alpha, history.step, reference, history.in_percent)
            is_clear = [own.low > 1e-9, own.high < -1e-9]
            own["verdict"] = np.select(is_clear, ["higher", "lower"], "not clear")
            own[_FIGURES] = own[_FIGURES].mul(own.measure.map(_scales(history)), axis=0)
            rows += [[alpha, *row] for row in own.to_numpy()]
            block = max(block, block_length(len(returns), history.step))
    unit = "percentage points" if history.in_percent else "the units of the first table"
    caption = (
        f"Each method less {reference}, in {unit}, with 95% intervals from a bootstrap of blocks "
        f"of {block} rows. One interval in twenty excludes zero by chance. Those of the drawdown "
        "are rough, as blocks break up long falls."
    )
    frame = pd.DataFrame(rows, columns=["alpha", "method", "measure", *_FIGURES, "verdict"])
    return Table("differences", frame, f"Against {reference}", caption)


def _side_by_side(history: History) -> Iterator[tuple[float, pd.DataFrame, pd.DataFrame]]:
    """Each alpha's returns over `whole`, and turnover, by method, on the rows that all have."""
    for alpha, tracks in history.by_alpha.items():
        days = {track.method: track.days for track in tracks}
        if len(shared := pd.concat(days, axis=1, join="inner").swaplevel(axis=1)):
            yield alpha, shared.realized / history.whole, shared.turnover


def _scales(history: History) -> pd.Series:
    """What each measure is multiplied by to be shown."""
    scales = pd.Series(history.shown, MEASURES)
    scales["mean"] *= history.period.per_year or 1
    scales["turnover"] = 100.0
    return scales


def breach_table(history: History) -> Table:
    rows = [_breaches(track) for track in history.tracks if len(breaches(track.days))]
    caption = (
        "Rows that lost more than the forecast, and than the in-sample VaR. A p-value under 0.05 "
        "rejects the right rate (Kupiec), independence from the row before (Christoffersen), or "
        f"both together. The Basel zone is that of the last {coverage.BASEL_ROWS} rows, beside the "
        "share of all such stretches that are green."
    )
    return Table("breaches", pd.DataFrame(rows), "Breaches", caption)


def _breaches(track: Track) -> dict[str, Any]:
    breached, alpha = breaches(track.days).to_numpy(), track.alpha
    lights = coverage.traffic_lights(breached, alpha)
    return {
        "alpha": alpha,
        "method": track.method,
        "expected": alpha * len(breached),
        "breaches": int(breached.sum()),
        "rate %": 100 * breached.mean(),
        "in-sample rate %": 100 * breaches(track.days, "in_sample").mean(),
        "Kupiec p": coverage.kupiec(breached, alpha),
        "Christoffersen p": coverage.christoffersen(breached),
        "both p": coverage.conditional_coverage(breached, alpha),
        "Basel zone": lights[-1],
        "green %": 100 * lights.count("green") / len(lights),
    }
