"""The tables and the figure made from the traces, in which unfinished runs count too."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from orchestrator.report import statistics, traces
from orchestrator.report.drawing import Chart, log_axis, new_axes, style_of, with_legend
from orchestrator.report.study import Study, run_by_all
from orchestrator.report.tables import HOW_TIME_OUTS_COUNT, Table, speedup_columns

_SAMPLES = 400
_LOOSER_GAPS = (0.02, 0.05, 0.1, 0.25)


def primal_integral_table(study: Study) -> Table:
    runs = traces.primal_integrals(run_by_all(traces.traced(study.rows), study.methods))
    means = runs.groupby(["method", "instance_id"]).primal_integral.mean().groupby("method").mean()
    frame = pd.DataFrame({"primal integral s": means, "runs": runs.groupby("method").size()})
    frame = frame.loc[[name for name in study.methods if name in frame.index]]
    caption = (
        "The area under each run's distance from the best portfolio of any run, up to the time "
        "limit: lower is better, and 1 s is as bad as having no portfolio for that long. These are "
        "means over the instances that all methods ran."
    )
    frame = frame.rename_axis("method").reset_index()
    return Table("primal_integrals", frame, "Portfolios, finished or not", caption)


def looser_gaps_table(study: Study, gaps: Sequence[float] | None) -> Table:
    frames = [_at_gap(study, gap) for gap in sorted(set(gaps or _LOOSER_GAPS))]
    caption = (
        "When each run first proved a looser gap than it aimed at. What it did afterwards does not "
        "count, such as the last search of tight, so compare these times only with each other. "
        f"The median counts a run that never got there as endless. {HOW_TIME_OUTS_COUNT}"
    )
    frame = pd.concat(frames, ignore_index=True)
    return Table("looser_gaps", frame, "Time to a looser gap", caption, {"speed-up": "kind"})


def _at_gap(study: Study, gap: float) -> pd.DataFrame:
    runs = traces.at_gap(study.rows, gap)
    seconds = runs.seconds.where(runs.status == "certified", np.inf)
    by_method = seconds.groupby(runs.method, sort=False)
    columns = {
        "runs": by_method.size(),
        "reached": (seconds < np.inf).groupby(runs.method, sort=False).sum(),
        "median s": by_method.median().replace(np.inf, np.nan),
    }
    speedups = speedup_columns(statistics.speedups(runs, study.baseline))
    frame = pd.DataFrame(columns).join(speedups).rename_axis("method").reset_index()
    frame.insert(0, "gap %", 100.0 * gap)
    return frame


def gap_chart(study: Study) -> Iterator[Chart]:
    rows = run_by_all(traces.traced(study.rows), study.provers)
    if (points := traces.points_of(rows)).empty:
        return
    labels = "time (s, log scale)", "mean gap (%, log scale above 1)"
    axes = new_axes(study, "Proved gap against time", *labels)
    first, last = points.seconds.min() / 2, max(rows.seconds.max(), points.seconds.max())
    times, owners = np.geomspace(first, 1.01 * last, _SAMPLES), rows.method.to_numpy()
    methods = [name for name in study.methods if name in owners]
    for at, method in enumerate(methods):
        own, runs = points[owners[points.row] == method], int((owners == method).sum())
        percent = 100 * traces.mean_gap(own, runs, times)
        # Each thinner than the last, so that equal lines do not hide each other.
        width = 1.2 + 2.6 * (1 - (at + 1) / len(methods))
        axes.step(times, percent, where="post", linewidth=width, **style_of(study, method))
    log_axis(axes, "x", 1.6 * first, last / 1.3)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    ticks = (0, 0.5, 1, 2, 5, 10, 20, 50, 100)
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_ylim(-0.05, 120)
    caption = (
        "100% also stands for a wider gap, or no bound yet. A run that has ended keeps its last."
    )
    yield with_legend(axes, "proved_gap", caption)
