"""The tables and figures made from the traces, in which unfinished runs count too."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from orchestrator.report import statistics, traces
from orchestrator.report.drawing import Chart, log_axis, new_axes, style_of, with_legend
from orchestrator.report.study import Study
from orchestrator.report.tables import HOW_TIME_OUTS_COUNT, Table, intervals

_SAMPLES = 400
_LOOSER_GAPS = (0.02, 0.05, 0.1, 0.25)
_CAPTIONS = {
    "proved_gap": "The mean gap between each run's portfolio and its bound, up to 100%, which also "
    "stands for no bound yet. A run that has ended keeps its last gap.",
    "primal_gap": "The mean distance from each run's portfolio to the best of any run; 100% while "
    "it has none. The primal integral is the area under it on linear axes, up to the time limit.",
}


def unfinished_table(study: Study) -> Table:
    runs = traces.primal_integrals(_run_by_all(study, study.methods))
    means = runs.groupby(["method", "instance_id"]).primal_integral.mean().groupby("method").mean()
    frame = pd.DataFrame({"primal integral s": means, "runs": runs.groupby("method").size()})
    frame = frame.loc[[name for name in study.methods if name in frame.index]]
    caption = (
        "Means over the instances that all methods ran. The primal gap is the distance to the best "
        "portfolio of any run, and the primal integral is the area under it up to the time limit: "
        "lower is better. That gap counts as 100% if it is wider, or if there is no portfolio."
    )
    title = "Portfolios, finished or not"
    return Table("primal_integrals", title, caption, frame.rename_axis("method").reset_index())


def looser_gaps_table(study: Study, gaps: Sequence[float] | None) -> Table:
    frames = [_at_gap(study, gap) for gap in sorted(set(gaps or _LOOSER_GAPS))]
    caption = (
        "When each run first proved a looser gap than it aimed at. What it did afterwards does not "
        "count, such as the last search of tight, so compare these times only with each other. "
        "The median counts a run that never got there as endless. The speed-up over the baseline "
        f"is a geometric mean. {HOW_TIME_OUTS_COUNT}"
    )
    frame = pd.concat(frames, ignore_index=True)
    return Table("looser_gaps", "Time to a looser gap", caption, frame, {"speed-up": "kind"})


def _at_gap(study: Study, gap: float) -> pd.DataFrame:
    runs = traces.at_gap(study.rows, gap)
    seconds = runs.seconds.where(runs.status == "certified", np.inf)
    by_method = seconds.groupby(runs.method, sort=False)
    stats = statistics.speedups(runs, study.baseline).set_index("method")
    stats = stats.reindex(runs.method.unique())
    columns = {
        "runs": by_method.size(),
        "reached": (seconds < np.inf).groupby(runs.method, sort=False).sum(),
        "median s": by_method.median().replace(np.inf, np.nan),
        "speed-up": stats.geometric_mean,
        "kind": stats.kind,
        "95% interval": intervals(stats),
    }
    frame = pd.DataFrame(columns).rename_axis("method").reset_index()
    frame.insert(0, "gap %", 100.0 * gap)
    return frame


def charts_over_time(study: Study) -> Iterator[Chart]:
    for gap, methods in (("proved_gap", study.provers), ("primal_gap", study.methods)):
        rows = _run_by_all(study, methods)
        if len(points := traces.points_of(rows)):
            yield _chart(study, rows, points, gap)


def _chart(study: Study, rows: pd.DataFrame, points: pd.DataFrame, gap: str) -> Chart:
    title = f"{gap.replace('_', ' ').capitalize()} against time"
    axes = new_axes(study, title, "time (s, log scale)", "mean gap (%, log scale above 1)")
    first, last = points.seconds.min() / 2, max(rows.seconds.max(), points.seconds.max())
    times, owners = np.geomspace(first, 1.01 * last, _SAMPLES), rows.method.to_numpy()
    methods = [name for name in study.methods if name in owners]
    for at, method in enumerate(methods):
        own, runs = points[owners[points.row] == method], int((owners == method).sum())
        percent = 100 * traces.mean_over_time(own, gap, runs, times)
        # Each thinner than the last, so that equal lines do not hide each other.
        width = 1.2 + 2.6 * (1 - (at + 1) / len(methods))
        axes.step(times, percent, where="post", linewidth=width, **style_of(study, method))
    log_axis(axes, "x", 1.6 * first, last / 1.3)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    ticks = (0, 0.5, 1, 2, 5, 10, 20, 50, 100)
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_ylim(-0.05, 120)
    return with_legend(axes, gap, _CAPTIONS[gap])


def _run_by_all(study: Study, methods: list[str]) -> pd.DataFrame:
    """Only trials that every method ran, or one that lacks the hard ones would look good."""
    rows = traces.traced(study.rows)
    rows = rows[rows.method.isin(methods)]
    ran = rows.groupby("trial").method.transform("size")
    return rows[ran == rows.method.nunique()].reset_index(drop=True)
