"""The report's figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import frontier_table
from orchestrator.text import printable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
_MARKERS = "os^vDP<>"
_MOST_LABELS, _MOST_FRONTIERS, _MOST_VECTOR_POINTS = 24, 4, 2000
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    caption: str
    figure: Figure


def charts(study: Study) -> Iterator[Chart]:
    yield from _frontiers(study)
    timed = study.rows[study.rows.status.isin(("certified", "feasible", "time_limit"))]
    if timed.empty:
        return
    yield _times(study, timed)
    yield _profile(study, timed)
    yield _mean_times(study, timed)
    if len(study.methods) > 1 and study.minimized.excess.notna().any():
        yield _gaps(study)


def _times(study: Study, rows: pd.DataFrame) -> Chart:
    axes = _axes(study, "Time by instance", "time (s, log scale)")
    _scatter_by_instance(study, axes, rows, "seconds")
    _log_axis(axes, "y", rows.seconds.min(), rows.seconds.max())
    caption = "Within a size, instances run from the lowest target to the highest."
    return Chart("times", caption, _root(axes))


def _gaps(study: Study) -> Chart:
    axes = _axes(study, "Gap by instance", "VaR above the lowest found (%)")
    rows = study.minimized.dropna(subset="excess")
    _scatter_by_instance(study, axes, rows, "excess")
    top = max(1.08 * rows.excess.max(), 0.1)
    axes.set_ylim(-0.04 * top, top)
    return Chart("gaps", "How far each portfolio is from the best of its instance.", _root(axes))


def _mean_times(study: Study, rows: pd.DataFrame) -> Chart:
    axes = _axes(study, "Mean time by size", "mean time (s, log scale)")
    means = (
        rows.assign(timed_out=rows.status == "time_limit")
        .groupby([*SIZE, "method"], as_index=False)
        .agg(seconds=("seconds", "mean"), timed_out=("timed_out", "any"))
    )
    means["instance_id"] = means.groupby(SIZE).ngroup()
    means["status"] = np.where(means.timed_out, "time_limit", "")
    _scatter_by_instance(study, axes, means, "seconds", "includes time-outs")
    _log_axis(axes, "y", means.seconds.min(), means.seconds.max())
    caption = "Means over the targets. One that includes a time-out is a lower bound."
    return Chart("mean_times", caption, _root(axes))


def _profile(study: Study, rows: pd.DataFrame) -> Chart:
    axes = _axes(study, "Performance profile", "instances certified (%)")
    methods = [name for name in study.methods if name not in study.heuristics]
    # Only instances that every method has run, or a partial sweep would favour the fast ones.
    ran = study.rows[study.rows.method.isin(methods)].groupby("instance_id").size()
    instances = ran.index[(ran == len(methods)) & ran.index.isin(rows.instance_id)]
    proved = rows[(rows.status == "certified") & rows.instance_id.isin(instances)]
    factors = proved.seconds / proved.groupby("instance_id").seconds.transform("min")
    widest = max(2 * factors.max(), 10) if len(factors) else 10
    for method in methods if len(proved) else ():
        own = np.sort(factors[proved.method == method])
        shares = 100 * np.arange(len(own) + 1) / len(instances)
        colour = _style(study, method)["color"]
        axes.step([1, *own, widest], [*shares, shares[-1]], where="post", color=colour, linewidth=2)
    if proved.empty:
        axes.text(0.5, 0.5, "No instance was certified", ha="center", transform=axes.transAxes)
    else:
        _legend(axes, [(m, Line2D([], [], color=_style(study, m)["color"])) for m in methods])
    _log_axis(axes, "x", 1.3, widest / 1.5)
    axes.set(ylim=(-3, 103), xlabel="within this factor of the fastest proof's time (log scale)")
    caption = "Higher and further left is better. Methods that prove nothing are not shown."
    return Chart("profile", caption, _root(axes))


def _frontiers(study: Study) -> Iterator[Chart]:
    groups = list(frontier_table(study).frame.groupby(SIZE))[-_MOST_FRONTIERS:]
    for number, ((assets, scenarios, alpha), rows) in enumerate(groups, 1):
        title = f"Frontier of {assets} assets, {scenarios:,} scenarios, alpha {alpha:g}"
        axes, handles = _axes(study, title, f"VaR ({study.unit})"), list[tuple[str, Any]]()
        for (objective, method), own in rows.groupby(["objective", "method"], sort=False):
            style = _style(study, method)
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
        _legend(axes, handles)
        caption = (
            "On a flat stretch a higher target costs no VaR, so maximising the return under a cap "
            "skips it: there the two formulations part (the paper's Theorem 1)."
        )
        yield Chart("frontier" if len(groups) == 1 else f"frontier_{number}", caption, _root(axes))


def _scatter_by_instance(
    study: Study, axes: Axes, rows: pd.DataFrame, column: str, hollow: str = "time limit"
) -> None:
    rows = rows.assign(x=pd.factorize(rows.instance_id)[0])
    count, handles = rows.x.max() + 1, list[tuple[str, Any]]()
    for at, method in enumerate(study.methods):
        own, style = rows[rows.method == method], _style(study, method)
        style["linestyle"] = ""
        # Side by side, so that equal values do not hide each other.
        x = own.x + 0.5 * ((at + 0.5) / len(study.methods) - 0.5)
        drawn: dict[str, Any] = style | {"markersize": 6 if count < 60 else 3.5}
        drawn["rasterized"] = len(rows) > _MOST_VECTOR_POINTS
        late = own.status == "time_limit"
        axes.plot(x[~late], own[column][~late], **drawn)
        axes.plot(x[late], own[column][late], markerfacecolor="none", **drawn)
        if len(own):
            handles.append((method, Line2D([], [], **style)))
    if (rows.status == "time_limit").any():
        ring = Line2D([], [], marker="o", color="grey", markerfacecolor="none", linestyle="")
        handles.append((f"hollow: {hollow}", ring))
    _legend(axes, handles)

    spans = rows.groupby(SIZE).x.agg(["min", "max"])
    step, keys = -(-len(spans) // _MOST_LABELS), 3 if rows.alpha.nunique() > 1 else 2
    labels = [", ".join(f"{part:g}" for part in size[:keys]) for size in spans.index[::step]]
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(labels) > 8 else {}
    axes.set_xticks(spans.mean(axis=1).iloc[::step], labels, **slanted)
    for edge in spans["max"].iloc[:-1] if step == 1 else ():
        axes.axvline(edge + 0.5, color="#DDDDDD", linewidth=0.6, zorder=0)
    axes.set(xlim=(-0.6, count - 0.4), xlabel=", ".join(SIZE[:keys]))


def _axes(study: Study, title: str, ylabel: str) -> Axes:
    axes = Figure(figsize=(9, 4.4), layout="constrained").subplots()
    axes.set_title(f"{title} ({printable(study.source)[:50]})", loc="left", fontsize=11)
    axes.set_ylabel(ylabel)
    axes.grid(axis="y", color="#E8E8E8")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _root(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure


def _log_axis(axes: Axes, which: str, lowest: float, highest: float) -> None:
    axes.set(**{f"{which}scale": "log", f"{which}lim": (lowest / 1.6, highest * 1.6)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 100 * lowest else (1,)))
    axis.set_major_formatter(_PLAIN)
    axis.set_minor_formatter(NullFormatter())


def _style(study: Study, method: str) -> dict[str, Any]:
    at = study.methods.index(method) % len(_COLOURS)
    return {"color": _COLOURS[at], "marker": _MARKERS[at]}


def _legend(axes: Axes, entries: list[tuple[str, Any]]) -> None:
    labels, handles = [printable(label)[:40] for label, _ in entries], [h for _, h in entries]
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
