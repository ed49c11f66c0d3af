"""The report's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from orchestrator.console.text import printable
from orchestrator.report.drawing import (
    Chart,
    add_legend,
    figure_of,
    hollow_key,
    log_axis,
    new_axes,
    scatter,
    scatter_by_instance,
    style_of,
)
from orchestrator.report.over_time import charts_over_time
from orchestrator.report.paper import comparable_runs
from orchestrator.report.statistics import seconds_with_failures
from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import frontier_table
from orchestrator.store.statuses import FAILED, TIMED

FIGURES = r"times|speedups|mean_times|gaps|profile|(proved|primal)_gap|frontier(_\d)?"
_MOST_FRONTIERS = 4
_VISIBLE_GAP = 0.001  # percent


def charts(study: Study) -> Iterator[Chart]:
    """Only those that have something to show."""
    yield from _frontiers(study)
    timed = study.rows[study.rows.status.isin(TIMED)]
    if timed.empty:
        return
    yield _times(study, timed)
    ratios = study.pairs.merge(study.minimized[["trial", "method", "scenarios"]])
    if ratios.ratio.notna().any():
        yield _speedups(study, ratios.dropna(subset="ratio"))
    provers = study.provers
    attempts = study.rows[study.rows.status.isin((*TIMED, *FAILED))]
    attempts = attempts.assign(seconds=seconds_with_failures(attempts))
    # Only instances that every method has run, or a partial sweep would favour the fast ones.
    ran = attempts[attempts.method.isin(provers)]
    ran = ran[ran.groupby("trial").method.transform("size") == len(provers)]
    if len(provers) > 1 and (ran.status == "certified").any():
        yield _profile(study, provers, ran)
    yield from charts_over_time(study)
    if (timed.groupby(SIZE).trial.nunique() > 1).any():
        yield _mean_times(study, attempts)
    if (study.minimized.excess > _VISIBLE_GAP).any():
        yield _gaps(study)


def _times(study: Study, rows: pd.DataFrame) -> Chart:
    axes = new_axes(study, "Time by instance", "time (s, log scale)")
    scatter_by_instance(study, axes, rows, "seconds")
    log_axis(axes, "y", rows.seconds.min(), rows.seconds.max())
    caption = "Within a size and draw, instances run from the lowest target to the highest."
    return Chart("times", caption, figure_of(axes))


def _speedups(study: Study, ours: pd.DataFrame) -> Chart:
    axes = new_axes(
        study, f"Speed-up over {printable(' or '.join(study.baseline))}", "speed-up (log scale)"
    )
    ours = _by_instance(ours, "ratio", ours.kind == "exact").rename(columns={"all": "exact"})
    theirs = comparable_runs(study).dropna(subset="paper_speedup")
    theirs = theirs.assign(ratio=theirs.paper_speedup, exact=theirs.paper_speedup_kind == "exact")
    series = [
        (name, own, style_of(study, name)) for name, own in ours.groupby("method", sort=False)
    ]
    if len(theirs):
        grey = {"color": "#777777", "marker": "X"}
        series.append(("the paper's alg12 over its MILP", theirs, grey))
    width = 0.012 * ours.scenarios.max()
    handles: list[tuple[str, Any]] = []
    for at, (name, own, style) in enumerate(series):
        x = own.scenarios + width * (at - (len(series) - 1) / 2)
        handles.append((name, scatter(axes, x, own.ratio, ~own.exact, style, 5, len(own))))
    add_legend(axes, [*handles, hollow_key("a bound")])
    axes.axhline(1, color="#777777", linewidth=0.8, zorder=0)
    every = pd.concat([own.ratio for _, own, _ in series])
    log_axis(axes, "y", every.min(), every.max())
    axes.set_xlabel("scenarios (m)")
    caption = (
        "A point for each instance. Where the baseline timed out, the speed-up is at least that "
        "shown; where the method did, at most."
    )
    return Chart("speedups", caption, figure_of(axes))


def _by_instance(rows: pd.DataFrame, column: str, holds: pd.Series) -> pd.DataFrame:
    """The column's geometric mean over the repeats, and whether that holds for `all` of them."""
    groups = rows.assign(log=np.log(rows[column]), all=holds).groupby(
        ["method", "instance_id", "scenarios"], as_index=False, sort=False
    )
    means = groups.agg({"log": "mean", "all": "all"})
    return means.assign(**{column: np.exp(means.log)})


def _gaps(study: Study) -> Chart:
    axes = new_axes(study, "Gap by instance", "VaR above the lowest found (%)")
    rows = study.minimized.dropna(subset="excess")
    scatter_by_instance(study, axes, rows, "excess")
    top = max(1.08 * rows.excess.max(), 0.1)
    axes.set_ylim(-0.04 * top, top)
    return Chart(
        "gaps", "How far each portfolio is from the best of its instance.", figure_of(axes)
    )


def _mean_times(study: Study, rows: pd.DataFrame) -> Chart:
    axes = new_axes(study, "Mean time by size", "mean time (s, log scale)")
    means = (
        rows.assign(timed_out=rows.status.isin(("time_limit", *FAILED)))
        .groupby([*SIZE, "method"], as_index=False)
        .agg(seconds=("seconds", "mean"), timed_out=("timed_out", "any"))
    )
    means["instance_id"] = means.groupby(SIZE).ngroup()
    means["status"] = np.where(means.timed_out, "time_limit", "")
    scatter_by_instance(study, axes, means, "seconds", "includes unfinished runs")
    log_axis(axes, "y", means.seconds.min(), means.seconds.max())
    caption = (
        "Means over the targets, draws and repeats. A run that did not finish counts at its time "
        "limit, which makes the mean a lower bound."
    )
    return Chart("mean_times", caption, figure_of(axes))


def _profile(study: Study, methods: list[str], rows: pd.DataFrame) -> Chart:
    axes = new_axes(study, "Performance profile", "instances certified (%)")
    rows = _by_instance(rows, "seconds", rows.status == "certified")
    proved = rows[rows["all"]]
    factors = proved.seconds / proved.groupby("instance_id").seconds.transform("min")
    widest = max(2 * np.max(factors.to_numpy(), initial=1), 10)
    for method in methods:
        own = np.sort(factors[proved.method == method])
        shares = 100 * np.arange(len(own) + 1) / rows.instance_id.nunique()
        colour = style_of(study, method)["color"]
        axes.step([1, *own, widest], [*shares, shares[-1]], where="post", color=colour, linewidth=2)
    add_legend(axes, [(m, Line2D([], [], color=style_of(study, m)["color"])) for m in methods])
    log_axis(axes, "x", 1.3, widest / 1.5)
    axes.set(ylim=(-3, 103), xlabel="within this factor of the fastest proof's time (log scale)")
    caption = "Higher and further left is better. Heuristics and refuted methods are not shown."
    caption += " An instance counts if all its repeats were certified." * ("repeat" in study.varied)
    return Chart("profile", caption, figure_of(axes))


def _frontiers(study: Study) -> Iterator[Chart]:
    sizes = frontier_table(study).frame.groupby([*SIZE, *study.varied])
    groups = [(size, rows) for size, rows in sizes if rows.method.duplicated().any()]
    groups = groups[-_MOST_FRONTIERS:]
    for number, ((assets, scenarios, alpha, *which), rows) in enumerate(groups, 1):
        title = f"Frontier of {assets} assets, {scenarios:,} scenarios, alpha {alpha:g}"
        for key, value in zip(study.varied, which, strict=True):
            title += f", {key} {printable(value)}"
        axes, handles = new_axes(study, title, f"VaR ({study.unit})"), list[tuple[str, Any]]()
        for (objective, method), own in rows.groupby(["objective", "method"], sort=False):
            style = style_of(study, method)
            if objective == "min_var":
                x, y = own.min_return.fillna(own.expected_return), own.value_at_risk
                line = axes.plot(x, y, markersize=4, linewidth=1, **style)[0]
                handles.append((f"{method}: VaR at the target", line))
            else:
                line = axes.plot(own.expected_return, own.max_var, "x", color="black")[0]
                handles.append((f"{method}: most return at the cap", line))
        shade: dict[str, Any] = {"color": "#F5E6A8", "linewidth": 0, "zorder": 0}
        for flat in rows[rows.flat].itertuples():
            axes.axvspan(flat.min_return, flat.expected_return, **shade)
        if rows.flat.any():
            handles.append(("flat stretch", Patch(**shade)))
        axes.set_xlabel(f"mean return per row ({study.unit})")
        add_legend(axes, handles)
        caption = (
            "On a flat stretch a higher target costs no VaR, so maximising the return under a cap "
            "skips it: there the two formulations part (the paper's Theorem 1)."
        )
        yield Chart(
            "frontier" if len(groups) == 1 else f"frontier_{number}", caption, figure_of(axes)
        )
