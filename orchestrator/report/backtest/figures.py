"""A backtest's figures: for each alpha, the breaches, the growth and the weights."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orchestrator.console.text import printable
from orchestrator.report.backtest.history import History
from orchestrator.report.backtest.measures import growth
from orchestrator.report.backtest.replay import Track, breaches
from orchestrator.report.drawing import Chart, log_axis, new_axes, style_of, with_legend

_SHADES = (0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5)  # of tab20, without its greys
_UNCONVERTED = "unit of the data"
_RED, _GREY, _PALE = "#D55E00", "#BBBBBB", (0.87, 0.87, 0.87, 1.0)


def charts(history: History) -> Iterator[Chart]:
    for alpha, tracks in history.by_alpha.items():
        yield _breaches(history, alpha, tracks)
        yield _growth(history, alpha, tracks)
        yield _weights(history, alpha, tracks)


def _breaches(history: History, alpha: float, tracks: list[Track]) -> Chart:
    unit = "%" if history.in_percent else _UNCONVERTED
    figure, panels = _panels(history, tracks, f"Returns and their VaR at alpha {alpha:g}", unit)
    for axes, track in zip(panels, tracks, strict=True):
        days, breached = track.days * history.shown / history.whole, breaches(track.days)
        dates, losses = history.dates[days.index], days.realized[breached.index[breached]]
        axes.plot(dates, days.realized, color=_GREY, linewidth=0.5, label="return")
        axes.plot(dates, -days.in_sample, color="black", linewidth=0.7, label="in-sample VaR")
        if history.terms.folds:
            axes.plot(dates, -days.value_at_risk, color="#0072B2", linewidth=0.8, label="forecast")
        axes.plot(history.dates[losses.index], losses, ".", color=_RED, ms=4, label="breach")
        title = f"{printable(track.method)}: {len(losses):,} against {alpha * len(breached):,.1f}"
        axes.set_title(f"{title} expected", loc="left", fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    caption = "Each row's return, the VaR in force, and its breaches."
    return Chart(f"breaches_{alpha:g}", caption, figure)


def _growth(history: History, alpha: float, tracks: list[Track]) -> Chart:
    label = "value of one unit" if history.in_percent else f"sum, in the {_UNCONVERTED}"
    axes = new_axes(history, f"Growth at alpha {alpha:g}", "", label)
    values = [np.ones(1)]
    for track in tracks:
        values.append(growth(track.days.realized.to_numpy() / history.whole, history.in_percent))
        style = style_of(history, track.method)
        axes.plot(history.dates[track.days.index], values[-1], linewidth=1, **style)
    lowest, highest = min(map(np.min, values)), max(map(np.max, values))
    if history.in_percent and highest > 5 * lowest > 0:
        log_axis(axes, "y", lowest, highest)
    how = "compounded" if history.in_percent else "added up"
    caption = f"The returns {how}, net of any costs and any index."
    return with_legend(axes, f"growth_{alpha:g}", caption)


def _weights(history: History, alpha: float, tracks: list[Track]) -> Chart:
    figure, panels = _panels(history, tracks, f"Weights at alpha {alpha:g}", "% of capital")
    sizes = pd.concat([track.weights for track in tracks]).abs().mean()
    named = list(sizes[sizes > 0].nlargest(len(_SHADES)).index)
    colours = [*(colormaps["tab20"](shade) for shade in _SHADES[: len(named)]), _PALE]
    for axes, track in zip(panels, tracks, strict=True):
        rows = np.append(track.weights.index, track.days.index[-1])
        weights = 100 * track.weights.iloc[[*range(len(track.weights)), -1]]
        for side in (weights.clip(lower=0), weights.clip(upper=0)):
            layers = [*side[named].to_numpy().T, side.drop(columns=named).sum(axis=1)]
            axes.stackplot(history.dates[rows], *layers, colors=colours, step="post", linewidth=0)
        axes.set_title(printable(track.method), loc="left", fontsize=10)
    labels = [*(printable(name)[:30] for name in named), "all others"]
    figure.legend(panels[0].collections[: len(labels)], labels, loc="outside right center")
    caption = (
        "What each method held after each rebalancing. The assets that were held most have colours."
    )
    return Chart(f"weights_{alpha:g}", caption, figure)


def _panels(
    history: History, tracks: list[Track], title: str, ylabel: str
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, max(1 + 1.5 * len(tracks), 3.6)), layout="constrained")
    panels = list(figure.subplots(len(tracks), sharex=True, sharey=True, squeeze=False)[:, 0])
    figure.suptitle(f"{title} ({printable(history.source)[:50]})", x=0.01, ha="left", fontsize=11)
    for axes in panels:
        axes.set_ylabel(ylabel)
        axes.margins(x=0.005)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels
