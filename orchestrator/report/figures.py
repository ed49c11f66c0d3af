"""A sweep's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from orchestrator.report.drawing import Chart, log_axis, new_axes, scatter, style_of, with_legend
from orchestrator.report.over_time import charts_over_time
from orchestrator.report.paper import comparable_runs
from orchestrator.report.statistics import seconds_with_failures
from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import frontier_table
from orchestrator.store.statuses import FAILED, TIMED

_MOST_FRONTIERS, _MOST_LABELS = 4, 24
_VISIBLE_GAP = 0.001  # percent


def charts(study: Study) -> Iterator[Chart]:
    """Only those that have something to show."""
    yield from _frontiers(study)
    timed = study.rows[study.rows.status.isin(TIMED)]
    if timed.empty:
        return
    yield _times(study, timed)
    pairs = study.pairs.merge(study.minimized[["trial", "method", "scenarios"]])
    if len(pairs := pairs.dropna(subset="ratio")):
        yield _speedups(study, pairs)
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
    axes = _by_size(study, rows.assign(y=rows.seconds), "Time by instance", "time (s, log scale)")
    log_axis(axes, "y", rows.seconds.min(), rows.seconds.max())
    caption = "Within a size and draw, instances run from the lowest target to the highest."
    return with_legend(axes, "times", caption)


def _gaps(study: Study) -> Chart:
    rows = study.minimized.dropna(subset="excess").rename(columns={"excess": "y"})
    axes = _by_size(study, rows, "Gap by instance", "VaR above the lowest found (%)")
    top = max(1.08 * rows.y.max(), 0.1)
    axes.set_ylim(-0.04 * top, top)
    return with_legend(axes, "gaps", "How far each portfolio is from the best of its instance.")


def _mean_times(study: Study, rows: pd.DataFrame) -> Chart:
    rows = rows.assign(instance_id=rows.groupby(SIZE).ngroup())
    means = rows.groupby([*SIZE, "instance_id", "method"], as_index=False).agg(
        y=("seconds", "mean"), unfinished=("unfinished", "any")
    )
    axes = _by_size(study, means, "Mean time by size", "mean time (s, log scale)")
    log_axis(axes, "y", means.y.min(), means.y.max())
    caption = (
        "Means over the targets, draws and repeats. A run that did not finish counts at its time "
        "limit, which makes the mean a lower bound."
    )
    return with_legend(axes, "mean_times", caption)


def _by_size(study: Study, rows: pd.DataFrame, title: str, ylabel: str) -> Axes:
    """The `y` of each row, with the instances side by side and their sizes as labels."""
    keys = SIZE if rows.alpha.nunique() > 1 else SIZE[:2]
    axes = new_axes(study, title, ", ".join(keys), ylabel)
    rows = rows.assign(x=pd.factorize(rows.instance_id)[0], hollow=rows.unfinished)
    scatter(study, axes, rows, "not finished", apart=0.5 / len(study.methods))

    spans = rows.groupby(keys).x.agg(["min", "max"])
    step = -(-len(spans) // _MOST_LABELS)
    labels = [", ".join(f"{part:g}" for part in size) for size in spans.index[::step]]
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(labels) > 8 else {}
    axes.set_xticks(spans.mean(axis=1).iloc[::step], labels, **slanted)
    for edge in spans["max"].iloc[:-1] if step == 1 else ():
        axes.axvline(edge + 0.5, color="#DDDDDD", linewidth=0.6, zorder=0)
    axes.set_xlim(-0.6, rows.x.max() + 0.6)
    return axes


def _speedups(study: Study, pairs: pd.DataFrame) -> Chart:
    title = f"Speed-up over {' or '.join(study.baseline)}"
    axes = new_axes(study, title, "scenarios (m)", "speed-up (log scale)")
    points = _over_repeats(pairs, pairs.ratio, pairs.kind != "exact")
    if len(runs := comparable_runs(study).dropna(subset="paper_speedup")):
        runs = runs.assign(method="the paper's alg12 over its MILP", y=runs.paper_speedup)
        points = pd.concat([points, runs.assign(hollow=runs.paper_speedup_kind != "exact")])
    points["x"] = points.scenarios
    scatter(study, axes, points, "a bound", apart=0.012 * points.x.max())
    axes.axhline(1, color="grey", linewidth=0.8, zorder=0)
    log_axis(axes, "y", points.y.min(), points.y.max())
    caption = (
        "A point for each instance. Where the baseline timed out, the speed-up is at least that "
        "shown; where the method did, at most."
    )
    return with_legend(axes, "speedups", caption)


def _over_repeats(rows: pd.DataFrame, values: pd.Series, unfinished: pd.Series) -> pd.DataFrame:
    """By instance: the geometric mean `y` of the values, `hollow` if any repeat is unfinished."""
    groups = rows.assign(log=np.log(values), hollow=unfinished).groupby(
        ["method", "instance_id", "scenarios"], as_index=False, sort=False
    )
    means = groups.agg({"log": "mean", "hollow": "any"})
    return means.assign(y=np.exp(means.log))


def _profile(study: Study, methods: list[str], rows: pd.DataFrame) -> Chart:
    factor = "within this factor of the fastest proof's time (log scale)"
    axes = new_axes(study, "Performance profile", factor, "instances certified (%)")
    rows = _over_repeats(rows, rows.seconds, rows.status != "certified")
    proved = rows[~rows.hollow]
    factors = proved.y / proved.groupby("instance_id").y.transform("min")
    widest = max(2 * np.max(factors.to_numpy(), initial=1), 10)
    for method in methods:
        own = np.sort(factors[proved.method == method])
        shares = 100 * np.arange(len(own) + 1) / rows.instance_id.nunique()
        style = style_of(study, method)
        axes.step([1, *own, widest], [*shares, shares[-1]], where="post", linewidth=2, **style)
    log_axis(axes, "x", 1.3, widest / 1.5)
    axes.set_ylim(-3, 103)
    caption = "Higher and further left is better. Heuristics and refuted methods are not shown."
    caption += " An instance counts if all its repeats were certified." * ("repeat" in study.varied)
    return with_legend(axes, "profile", caption)


def _frontiers(study: Study) -> Iterator[Chart]:
    sizes = frontier_table(study).frame.groupby([*SIZE, *study.varied])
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
