"""What the report's figures have in common."""

from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from orchestrator.console.text import printable
from orchestrator.report.study import SIZE, Study

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
_MARKERS = "os^vDP<>"
_MOST_LABELS, _MOST_VECTOR_POINTS = 24, 2000
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")
Style = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    caption: str
    figure: Figure


class Subject(Protocol):
    """What a figure is of: a sweep or a backtest."""

    @property
    def methods(self) -> list[str]: ...

    @property
    def source(self) -> str: ...


def scatter(
    axes: Axes, x: pd.Series, y: pd.Series, hollow: pd.Series, style: Style, size: float, total: int
) -> Line2D:
    """Returns the filled points. A `total` of many points is drawn as a bitmap, even in a PDF."""
    style = style | {"linestyle": "", "markersize": size, "rasterized": total > _MOST_VECTOR_POINTS}
    [filled] = axes.plot(x[~hollow], y[~hollow], **style)
    axes.plot(x[hollow], y[hollow], markerfacecolor="none", **style)
    return filled


def scatter_by_instance(
    study: Study, axes: Axes, rows: pd.DataFrame, column: str, hollow: str = "time limit"
) -> None:
    rows = rows.assign(x=pd.factorize(rows.instance_id)[0])
    count, handles = rows.x.max() + 1, list[tuple[str, Any]]()
    for at, method in enumerate(study.methods):
        own, style = rows[rows.method == method], style_of(study, method)
        # Side by side, so that equal values do not hide each other.
        x = own.x + 0.5 * ((at + 0.5) / len(study.methods) - 0.5)
        size = 6 if count < 60 else 3.5
        scatter(axes, x, own[column], own.status == "time_limit", style, size, len(rows))
        if len(own):
            handles.append((method, Line2D([], [], linestyle="", **style)))
    if (rows.status == "time_limit").any():
        handles.append(hollow_key(hollow))
    add_legend(axes, handles)

    spans = rows.groupby(SIZE).x.agg(["min", "max"])
    step, keys = -(-len(spans) // _MOST_LABELS), 3 if rows.alpha.nunique() > 1 else 2
    labels = [", ".join(f"{part:g}" for part in size[:keys]) for size in spans.index[::step]]
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(labels) > 8 else {}
    axes.set_xticks(spans.mean(axis=1).iloc[::step], labels, **slanted)
    for edge in spans["max"].iloc[:-1] if step == 1 else ():
        axes.axvline(edge + 0.5, color="#DDDDDD", linewidth=0.6, zorder=0)
    axes.set(xlim=(-0.6, count - 0.4), xlabel=", ".join(SIZE[:keys]))


def hollow_key(meaning: str) -> tuple[str, Any]:
    ring = Line2D([], [], marker="o", color="grey", markerfacecolor="none", linestyle="")
    return f"hollow: {meaning}", ring


def new_axes(study: Subject, title: str, ylabel: str) -> Axes:
    axes = Figure(figsize=(9, 4.4), layout="constrained").subplots()
    axes.set_title(f"{title} ({printable(study.source)[:50]})", loc="left", fontsize=11)
    axes.set_ylabel(ylabel)
    axes.grid(axis="y", color="#E8E8E8")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def figure_of(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure


def log_axis(axes: Axes, which: str, lowest: float, highest: float) -> None:
    axes.set(**{f"{which}scale": "log", f"{which}lim": (lowest / 1.6, highest * 1.6)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 100 * lowest else (1,)))
    axis.set_major_formatter(_PLAIN)
    axis.set_minor_formatter(NullFormatter())


def style_of(study: Subject, method: str) -> Style:
    at = study.methods.index(method) % len(_COLOURS)
    return {"color": _COLOURS[at], "marker": _MARKERS[at]}


def add_legend(axes: Axes, entries: list[tuple[str, Any]]) -> None:
    labels, handles = [printable(label)[:40] for label, _ in entries], [h for _, h in entries]
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
