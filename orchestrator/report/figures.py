"""A sweep's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from orchestrator.report.drawing import Chart, log_axis, new_axes, scatter, style_of, with_legend
from orchestrator.report.over_time import gap_chart
from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import frontier
from orchestrator.store.statuses import TIMED

_MOST_FRONTIERS, _MOST_LABELS = 4, 24
_VISIBLE_EXCESS = 0.001  # percent


def charts(study: Study) -> Iterator[Chart]:
    """Only those that have something to show."""
    yield from _frontiers(study)
    if len(timed := study.rows[study.rows.status.isin(TIMED)]):
        yield _times(study, timed)
        yield from gap_chart(study)
    if len(study.race):
        yield _profile(study)
    if (study.minimized.excess > _VISIBLE_EXCESS).any():
        yield _excess(study)


def _times(study: Study, rows: pd.DataFrame) -> Chart:
    axes = _by_size(study, rows.assign(y=rows.seconds), "Time by instance", "time (s, log scale)")
    log_axis(axes, "y", rows.seconds.min(), rows.seconds.max())
    caption = "Within a size and draw, instances run from the lowest target to the highest."
    return with_legend(axes, "times", caption)


def _excess(study: Study) -> Chart:
    rows = study.minimized.dropna(subset="excess").rename(columns={"excess": "y"})
    label = "distance from the best found" if study.has_goals else "VaR above the lowest found"
    axes = _by_size(study, rows, "Excess by instance", f"{label} (%)")
    top = max(1.08 * rows.y.max(), 0.1)
    axes.set_ylim(-0.04 * top, top)
    return with_legend(axes, "gaps", "How far each portfolio is from the best of its instance.")


def _by_size(study: Study, rows: pd.DataFrame, title: str, ylabel: str) -> Axes:
    """The `y` of each row, with the instances side by side and their sizes as labels."""
    keys = SIZE if rows.alpha.nunique() > 1 else SIZE[:2]
    axes = new_axes(study, title, ", ".join(keys), ylabel)
    rows = rows.assign(x=pd.factorize(rows.instance_id)[0])
    scatter(study, axes, rows, apart=0.5 / len(study.methods))

    spans = rows.groupby(keys).x.agg(["min", "max"])
    step = -(-len(spans) // _MOST_LABELS)
    labels = [", ".join(f"{part:g}" for part in size) for size in spans.index[::step]]
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(labels) > 8 else {}
    axes.set_xticks(spans.mean(axis=1).iloc[::step], labels, **slanted)
    for edge in spans["max"].iloc[:-1] if step == 1 else ():
        axes.axvline(edge + 0.5, color="#DDDDDD", linewidth=0.6, zorder=0)
    axes.set_xlim(-0.6, rows.x.max() + 0.6)
    return axes


def _profile(study: Study) -> Chart:
    label = "within this factor of the fastest proof's time (log scale)"
    axes = new_axes(study, "Performance profile", label, "instances certified (%)")
    runs = study.race.assign(log=np.log(study.race.seconds))
    means = runs.groupby(["method", "instance_id"]).agg({"log": "mean", "unfinished": "any"})
    proved = means[~means.unfinished].reset_index()
    factors = np.exp(proved.log - proved.groupby("instance_id").log.transform("min"))
    widest = max(2 * np.max(factors.to_numpy(), initial=1), 10)
    for method in study.provers:
        own = np.sort(factors[proved.method == method])
        shares = 100 * np.arange(len(own) + 1) / runs.instance_id.nunique()
        style = style_of(study, method)
        axes.step([1, *own, widest], [*shares, shares[-1]], where="post", linewidth=2, **style)
    log_axis(axes, "x", 1.3, widest / 1.5)
    axes.set_ylim(-3, 103)
    caption = "Higher and further left is better. Heuristics and refuted methods are not shown."
    caption += " An instance counts if all its repeats were certified." * ("repeat" in study.varied)
    return with_legend(axes, "profile", caption)


def _frontiers(study: Study) -> Iterator[Chart]:
    sizes = frontier(study).groupby([*SIZE, *study.varied])
    groups = [(size, rows) for size, rows in sizes if rows.method.duplicated().any()]
    groups = groups[-_MOST_FRONTIERS:]
    for number, ((assets, scenarios, alpha, *which), rows) in enumerate(groups, 1):
        title = f"Frontier of {assets} assets, {scenarios:,} scenarios, alpha {alpha:g}"
        title += "".join(f", {key} {own}" for key, own in zip(study.varied, which, strict=True))
        axes = new_axes(study, title, f"mean return per row ({study.unit})", f"VaR ({study.unit})")
        for (objective, method), own in rows.groupby(["objective", "method"], sort=False):
            style = style_of(study, method, marked=True)
            if objective == "min_var":
                x, y = own.min_return.fillna(own.expected_return), own.value_at_risk
                style["label"] += ": VaR at the target"
                axes.plot(x, y, markersize=4, linewidth=1, **style)
            else:
                label = f"{style['label']}: most return at the cap"
                axes.plot(own.expected_return, own.max_var, "x", color="black", label=label)
        shade: dict[str, Any] = {"color": "#F5E6A8", "linewidth": 0, "zorder": 0}
        for at, flat in enumerate(rows[rows.flat].itertuples()):
            label = "" if at else "flat stretch"
            axes.axvspan(flat.min_return, flat.expected_return, label=label, **shade)
        caption = (
            "On a flat stretch a higher target costs no VaR, so maximising the return under a cap "
            "skips it: there the two formulations part (the paper's Theorem 1)."
        )
        yield with_legend(axes, "frontier" if len(groups) == 1 else f"frontier_{number}", caption)
