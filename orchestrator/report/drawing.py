"""What the report's figures have in common."""

from typing import Any, NamedTuple, cast

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from orchestrator.console.text import printable
from orchestrator.report.subject import Subject

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
_MARKERS = "os^vDP<>"
_MANY_POINTS, _MOST_VECTOR_POINTS = 200, 2000


class Chart(NamedTuple):
    name: str
    caption: str
    figure: Figure


def new_axes(subject: Subject, title: str, xlabel: str, ylabel: str) -> Axes:
    axes = Figure(figsize=(9, 4.4), layout="constrained").subplots()
    axes.set_title(printable(f"{title} ({subject.source[:50]})"), loc="left", fontsize=11)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(axis="y", color="#E8E8E8")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def with_legend(axes: Axes, name: str, caption: str) -> Chart:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return Chart(name, caption, cast(Figure, axes.figure))


def style_of(subject: Subject, method: str, marked: bool = False) -> dict[str, Any]:
    """A method has the same look in all figures."""
    at = subject.methods.index(method) % len(_COLOURS)
    marker = _MARKERS[at] if marked else ""
    return {"color": _COLOURS[at], "marker": marker, "label": printable(method)[:40]}


def scatter(subject: Subject, axes: Axes, points: pd.DataFrame, apart: float = 0) -> None:
    """`points` has a `method`, `x` and `y`, and `unfinished` for those that are drawn hollow.

    The methods are shifted `apart` along x, so that equal values do not hide each other.
    """
    dots: dict[str, Any] = {
        "linestyle": "",
        "markersize": 6 if len(points) < _MANY_POINTS else 3.5,
        "rasterized": len(points) > _MOST_VECTOR_POINTS,
    }
    names = sorted(points.method.unique(), key=subject.methods.index)
    for at, name in enumerate(names):
        own, style = points[points.method == name], style_of(subject, name, marked=True) | dots
        x = own.x + apart * (at - (len(names) - 1) / 2)
        axes.plot(x[~own.unfinished], own.y[~own.unfinished], **style)
        style.update(fillstyle="none", label="")
        axes.plot(x[own.unfinished], own.y[own.unfinished], **style)
    if points.unfinished.any():
        axes.plot([], [], "o", color="grey", fillstyle="none", label="hollow: not finished")


def log_axis(axes: Axes, which: str, lowest: float, highest: float) -> None:
    axes.set(**{f"{which}scale": "log", f"{which}lim": (lowest / 1.6, highest * 1.6)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 100 * lowest else (1,)))
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter(NullFormatter())
