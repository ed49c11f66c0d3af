"""The tables and figures made from the traces, in which unfinished runs count too."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orchestrator.report import statistics, traces
from orchestrator.report.drawing import Chart, add_legend, figure_of, log_axis, new_axes, style_of
from orchestrator.report.study import Study
from orchestrator.report.tables import HOW_TIME_OUTS_COUNT, Table, interval

_SAMPLES = 400


def unfinished_table(study: Study) -> Table:
    rows = _run_by_all(study, study.methods)
    last = traces.points_of(rows).drop_duplicates("row", keep="last").set_index("row")
    gaps = 100 * last[["primal_gap", "proved_gap"]].reindex(rows.index, fill_value=1.0)
    runs = traces.primal_integrals(rows).join(gaps)
    measures = ["primal_integral", "primal_gap", "proved_gap"]
    means = runs.groupby(["method", "instance_id"])[measures].mean().groupby("method").mean()
    means["proved_gap"] = means.proved_gap.where(means.index.isin(study.provers))
    means.columns = ["primal integral s", "last primal gap %", "last proved gap %"]
    frame = (
        means.assign(runs=runs.groupby("method").size())
        .reindex(study.methods)
        .dropna(how="all")
        .astype({"runs": int})
    )
    caption = (
        "Means over the instances that all methods ran. The primal gap is the distance to the best "
        "portfolio of any run, and the primal integral is the area under it up to the time limit: "
        "lower is better. A gap counts as 100% if it is wider, or if there is no "
        "portfolio or bound."
    )
    title = "Portfolios and bounds, finished or not"
    return Table("primal_integrals", title, caption, frame.rename_axis("method").reset_index())


def looser_gaps_table(study: Study) -> Table:
    lines = []
    for gap in sorted(set(study.gaps)):
        runs = traces.at_gap(study.rows, gap)
        speedups = statistics.speedups(runs, study.baseline).set_index("method")
        for method, own in runs.groupby("method", sort=False):
            reached = own.status == "certified"
            median = own.seconds.where(reached, np.inf).median()
            lines.append(
                {
                    "gap %": 100.0 * gap,
                    "method": method,
                    "runs": len(own),
                    "reached": int(reached.sum()),
                    "median s": median if median < np.inf else np.nan,
                    **_speedup(speedups.loc[method] if method in speedups.index else None),
                }
            )
    caption = (
        "When each run first proved a looser gap than it aimed at. What it did afterwards does not "
        "count, such as the last search of tight, so compare these times only with each other. "
        "The median counts a run that never got there as endless. The speed-up over the baseline "
        f"is a geometric mean. {HOW_TIME_OUTS_COUNT}"
    )
    columns = ["gap %", "method", "runs", "reached", "median s", *_speedup(None)]
    frame = pd.DataFrame(lines, columns=columns)
    return Table("looser_gaps", "Time to a looser gap", caption, frame, {"speed-up": "kind"})


def _speedup(stats: pd.Series | None) -> dict[str, object]:
    if stats is None:
        return {"speed-up": np.nan, "kind": "", "95% interval": None}
    return {
        "speed-up": stats.geometric_mean,
        "kind": stats.kind,
        "95% interval": interval(stats.interval_low, stats.interval_high),
    }


def charts_over_time(study: Study) -> Iterator[Chart]:
    yield from _chart(
        study,
        study.provers,
        "proved_gap",
        "Proved gap against time",
        "The mean gap between each run's portfolio and its bound, up to 100%, which also stands "
        "for no bound yet. A run that has ended keeps its last gap.",
    )
    yield from _chart(
        study,
        study.methods,
        "primal_gap",
        "Primal gap against time",
        "The mean distance from each run's portfolio to the best of any run; 100% while it has "
        "none. The primal integral is the area under it on linear axes, up to the time limit.",
    )


def _chart(study: Study, methods: list[str], gap: str, title: str, caption: str) -> Iterator[Chart]:
    rows = _run_by_all(study, methods)
    if (points := traces.points_of(rows)).empty:
        return
    first, last = points.seconds.min() / 2, max(rows.seconds.max(), points.seconds.max())
    times = np.geomspace(first, 1.01 * last, _SAMPLES)
    methods = [name for name in methods if name in set(rows.method)]
    axes, owners = new_axes(study, title, "mean gap (%, log scale above 1)"), rows.method.to_numpy()
    handles = []
    for at, method in enumerate(methods):
        own, runs = points[owners[points.row] == method], int((owners == method).sum())
        percent = 100 * traces.mean_over_time(own, gap, runs, times)
        # Each thinner than the last, so that equal lines do not hide each other.
        width, colour = 1.2 + 2.6 * (1 - (at + 1) / len(methods)), style_of(study, method)["color"]
        [line] = axes.step(times, percent, where="post", color=colour, linewidth=width)
        handles.append((method, line))
    add_legend(axes, handles)
    log_axis(axes, "x", 1.6 * first, last / 1.3)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    ticks = (0, 0.5, 1, 2, 5, 10, 20, 50, 100)
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(ylim=(-0.05, 120), xlabel="time (s, log scale)")
    yield Chart(gap, caption, figure_of(axes))


def _run_by_all(study: Study, methods: list[str]) -> pd.DataFrame:
    """Only trials that every method ran, or one that lacks the hard ones would look good."""
    rows = traces.traced(study.rows)
    rows = rows[rows.method.isin(methods)]
    ran = rows.groupby("trial").method.transform("size")
    return rows[ran == rows.method.nunique()].reset_index(drop=True)
