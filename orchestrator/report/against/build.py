"""Writing a comparison, and its summary on the terminal."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from orchestrator.console.text import counted
from orchestrator.report.against.pairing import Comparison
from orchestrator.report.drawing import Chart, log_axis, new_axes, scatter, with_legend
from orchestrator.report.findings import speedup
from orchestrator.report.study import SIZE
from orchestrator.report.tables import HOW_TIME_OUTS_COUNT, Table, intervals, show_by_method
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
    summary = _summary(comparison)
    refuted = Table("cross_check", "Refuted claims", "", comparison.contradictions)
    tables, pairs = (summary, _changes(comparison), refuted), comparison.pairs[_OF_A_PAIR]
    show_by_method(f"{new} against {old}", summary.shown())
    save_tables(folder, tables, speedups=comparison.speedups, pairs=pairs)
    findings, charts = _findings(comparison), _charts(comparison)
    return write_report(
        comparison,
        folder,
        "against/page.html.j2",
        findings,
        charts,
        tables=tables,
        new=new,
        old=old,
    )


def _findings(comparison: Comparison) -> Iterator[str]:
    pairs = comparison.pairs
    instances = counted(pairs.instance_id.nunique(), "instance")
    yield f"{counted(len(pairs), 'task')} paired, on {instances}."
    for side, rows in comparison.rows.groupby("side"):
        if alone := len(rows) - len(pairs):
            yield f"The {side} folder has {counted(alone, 'task')} that the other lacks."
    for stats in comparison.speedups.itertuples():
        changes = pairs.change[pairs.method == stats.method].value_counts()
        yield (
            f"{speedup(stats, f'{stats.method} (new)', f'{stats.method} (old)')} "
            f"Tasks: {changes.get('gained', 0):,} gained, {changes.get('lost', 0):,} lost."
        )
    if comparison.contradictions.empty:
        yield "Cross-check: no portfolio of either folder beats a bound of either."


def _summary(comparison: Comparison) -> Table:
    stats, pairs = comparison.speedups.set_index("method"), comparison.pairs

    def count(column: str, value: str) -> pd.Series:
        return (pairs[column] == value).groupby(pairs.method).sum().reindex(stats.index)

    columns = {
        "pairs": pairs.groupby("method").size().reindex(stats.index),
        "both finished": stats.exact_pairs,
        "speed-up": stats.geometric_mean,
        "kind": stats.kind,
        "95% interval": intervals(stats),
        **{change: count("change", change) for change in ("gained", "lost")},
        "both timed out": stats.undecided,
        **{f"{own} portfolios": count("portfolio", own) for own in ("better", "worse")},
    }
    caption = (
        "The speed-up is the old time over the new, as a geometric mean; above one, the new is "
        f"faster. {HOW_TIME_OUTS_COUNT} A task is lost if its status or its portfolio is worse, "
        "and else gained if either is better, as with a proof in place of a time-out."
    )
    frame = pd.DataFrame(columns).reset_index()
    return Table("methods", "Each method against itself", caption, frame, {"speed-up": "kind"})


def _changes(comparison: Comparison) -> Table:
    changed = comparison.pairs[comparison.pairs.change != ""]
    frame = changed.sort_values("change", ascending=False, kind="stable")[_OF_A_PAIR]
    return Table("changes", "Lost and gained", "The tasks that ended otherwise than before.", frame)


def _charts(comparison: Comparison) -> Iterator[Chart]:
    pairs = comparison.pairs
    pairs = pairs[~(pairs.status.isin(FAILED) | pairs.status_old.isin(FAILED))]
    if pairs.empty:
        return
    labels = "old time (s, log scale)", "new time (s, log scale)"
    axes = new_axes(comparison, "New time against old", *labels)
    timed_out = pairs.unfinished | pairs.unfinished_old
    points = pairs.assign(x=pairs.seconds_old, y=pairs.seconds, hollow=timed_out)
    scatter(comparison, axes, points, "a time-out", apart=0)
    seconds = pd.concat([pairs.seconds, pairs.seconds_old])
    lowest, highest = seconds.min(), seconds.max()
    axes.plot(*[(lowest / 2, 2 * highest)] * 2, color="grey", linewidth=0.8, zorder=0)
    for which in "xy":
        log_axis(axes, which, lowest, highest)
    caption = "A point for each task. Below the line, the new run is faster."
    yield with_legend(axes, "new_against_old", caption)
