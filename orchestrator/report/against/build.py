"""Writing a comparison, and its summary on the terminal."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from orchestrator.console.text import counted
from orchestrator.report.against.pairing import Comparison
from orchestrator.report.drawing import Chart, log_axis, new_axes, scatter, with_legend
from orchestrator.report.findings import speedup
from orchestrator.report.study import SIZE
from orchestrator.report.tables import HOW_TIME_OUTS_COUNT, Table, speedup_columns
from orchestrator.report.writing import save_tables, write_report
from orchestrator.store.statuses import FAILED

_OF_A_PAIR = [
    *("method", *SIZE, "min_return", "max_var", "draw", "repeat", "change", "portfolio"),
    *(own + side for own in ("status", "seconds", "value", "gap") for side in ("", "_old")),
    "instance_id",
]


def publish_comparison(new: Path, old: Path, folder: Path) -> bool:
    """False if a portfolio of either folder refutes a claim of either."""
    comparison = Comparison.load(new, old)
    pairs = comparison.pairs[_OF_A_PAIR]
    changed = pairs[pairs.change != ""].sort_values("change", ascending=False, kind="stable")
    caption = "The tasks that ended otherwise than before."
    summary = _summary(comparison, f"{new} (new) against {old} (old)")
    shown = [summary, Table("changes", changed, "Lost and gained", caption)]
    refuted = Table("cross_check", comparison.contradictions)
    save_tables(folder, [*shown, refuted], speedups=comparison.speedups, pairs=pairs)
    return write_report(comparison, folder, _findings(comparison), shown, _charts(comparison))


def _findings(comparison: Comparison) -> Iterator[str]:
    pairs = comparison.pairs
    for stats in comparison.speedups.itertuples():
        changes = pairs.change[pairs.method == stats.method].value_counts()
        yield (
            f"{speedup(stats._replace(method=f'The new {stats.method}', baseline='the old'))} "
            f"Tasks: {changes.get('gained', 0):,} gained, {changes.get('lost', 0):,} lost."
        )
    yield f"{counted(len(pairs), 'task')} paired."
    for side, rows in comparison.rows.groupby("side"):
        if alone := len(rows) - len(pairs):
            yield f"The {side} folder has {counted(alone, 'task')} that the other lacks."
    if comparison.contradictions.empty:
        yield "Cross-check: no portfolio of either folder beats a bound of either."


def _summary(comparison: Comparison, title: str) -> Table:
    pairs = comparison.pairs
    counts = {
        "pairs": 1,
        **{own: pairs.change == own for own in ("gained", "lost")},
        **{f"{own} portfolios": pairs.portfolio == own for own in ("better", "worse")},
    }
    sums = pd.DataFrame(counts).groupby(pairs.method).sum()
    caption = (
        f"The speed-up is the old time over the new, as a geometric mean. {HOW_TIME_OUTS_COUNT} "
        "A task is lost if its status or its portfolio is worse, and else gained if one is better."
    )
    frame = speedup_columns(comparison.speedups).join(sums).reset_index()
    return Table("methods", frame, title, caption, {"speed-up": "kind"}, tuple(counts))


def _charts(comparison: Comparison) -> Iterator[Chart]:
    pairs = comparison.pairs
    pairs = pairs[~(pairs.status.isin(FAILED) | pairs.status_old.isin(FAILED))]
    if pairs.empty:
        return
    labels = "old time (s, log scale)", "new time (s, log scale)"
    axes = new_axes(comparison, "New time against old", *labels)
    timed_out = pairs.unfinished | pairs.unfinished_old
    points = pairs.assign(x=pairs.seconds_old, y=pairs.seconds, unfinished=timed_out)
    scatter(comparison, axes, points)
    seconds = pd.concat([pairs.seconds, pairs.seconds_old])
    lowest, highest = seconds.min(), seconds.max()
    axes.plot(*[(lowest / 2, 2 * highest)] * 2, color="grey", linewidth=0.8, zorder=0)
    for which in "xy":
        log_axis(axes, which, lowest, highest)
    caption = "A point for each task. Below the line, the new run is faster."
    yield with_legend(axes, "new_against_old", caption)
