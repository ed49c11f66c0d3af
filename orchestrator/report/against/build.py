"""Writing a comparison, and its summary on the terminal."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.lines import Line2D

from orchestrator.console.terminal import say
from orchestrator.files import disk_errors
from orchestrator.report import drawing
from orchestrator.report.against.findings import cautions, findings
from orchestrator.report.against.pairing import Comparison
from orchestrator.report.findings import alarms
from orchestrator.report.pages import write_page
from orchestrator.report.study import SIZE
from orchestrator.report.tables import HOW_TIME_OUTS_COUNT, Table, intervals, show_by_method
from orchestrator.report.writing import save_figures, save_tables
from orchestrator.store.statuses import FAILED

_OF_A_PAIR = [
    *("method", *SIZE, "min_return", "max_var", "draw", "repeat", "change", "portfolio"),
    *(own + side for own in ("status", "seconds", "value", "gap") for side in ("", "_old")),
    "instance_id",
]


def publish_comparison(new: Path, old: Path, folder: Path) -> bool:
    """False if a portfolio of either folder refutes a claim of either."""
    comparison = Comparison.load(new, old)
    warnings = [*alarms(comparison.new.iloc[:0], comparison.contradictions), *cautions(comparison)]
    summary, changes = _summary(comparison), _changes(comparison)
    refuted = Table("cross_check", "Refuted claims", "", comparison.contradictions)
    if warnings:
        say("\n".join(warnings))
    if len(summary.frame):
        show_by_method(f"{new} against {old}", summary.shown())
    say("\n" + "\n".join(findings(comparison)))

    with disk_errors(folder):
        pairs = comparison.pairs[_OF_A_PAIR]
        save_tables(folder, (summary, changes, refuted), speedups=comparison.speedups, pairs=pairs)
        write_page(
            folder,
            "against/page.html.j2",
            study=comparison,
            sides=[(", new", comparison.new), (", old", comparison.old)],
            new=new,
            old=old,
            alarms=warnings,
            findings=findings(comparison),
            tables=[table for table in (summary, changes, refuted) if len(table.frame)],
            images=save_figures(_charts(comparison), folder, "new_against_old"),
        )
    return bool(comparison.contradictions.empty)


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


def _charts(comparison: Comparison) -> Iterator[drawing.Chart]:
    pairs = comparison.pairs
    pairs = pairs[~(pairs.status.isin(FAILED) | pairs.status_old.isin(FAILED))]
    if pairs.empty:
        return
    axes = drawing.new_axes(comparison, "New time against old", "new time (s, log scale)")
    timed_out = (pairs.status == "time_limit") | (pairs.status_old == "time_limit")
    size, handles = 6 if len(pairs) < 200 else 3, []
    for method in comparison.methods:
        own, style = pairs[pairs.method == method], drawing.style_of(comparison, method)
        hollow = timed_out[own.index]
        drawing.scatter(axes, own.seconds_old, own.seconds, hollow, style, size, len(pairs))
        handles.append((method, Line2D([], [], linestyle="", **style)))
    drawing.add_legend(axes, handles + [drawing.hollow_key("a time-out")] * int(timed_out.any()))
    seconds = pd.concat([pairs.seconds, pairs.seconds_old])
    lowest, highest = seconds.min(), seconds.max()
    axes.plot(*[(lowest / 2, 2 * highest)] * 2, color="#777777", linewidth=0.8, zorder=0)
    for which in "xy":
        drawing.log_axis(axes, which, lowest, highest)
    axes.set_xlabel("old time (s, log scale)")
    caption = "A point for each task. Below the line, the new run is faster."
    yield drawing.Chart("new_against_old", caption, drawing.figure_of(axes))
