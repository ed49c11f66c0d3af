"""The report's tables."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from orchestrator.console.text import latex_safe
from orchestrator.report.statistics import REFUTED, objective_values, signs
from orchestrator.report.study import SIZE, Study
from orchestrator.store.statuses import FAILED, STATUSES

_MARKS = {"lower_bound": "≥ ", "upper_bound": "≤ ", "time_limit": "≥ ", "capped": "capped "}
HOW_TIME_OUTS_COUNT = (
    "A run that did not finish counts at its time limit. That makes a figure a bound; or, if both "
    "sides of a speed-up have such runs, a capped one that may err either way. A pair whose "
    "baseline failed is left out."
)


@dataclass(frozen=True, eq=False)
class Table:
    """`qualifiers` names, for a column of numbers, the column that says when they are bounds.

    `tallies` are the columns that say nothing if they are all zero.
    """

    name: str
    frame: pd.DataFrame
    title: str = ""
    caption: str = ""
    qualifiers: dict[str, str] = field(default_factory=dict)
    tallies: tuple[str, ...] = ()

    def shown(self, most: int | None = None) -> pd.DataFrame:
        frame = self.frame.iloc[:most]
        text = frame.drop(columns=list(self.qualifiers.values())).astype(object).map(figure)
        for column, qualifier in self.qualifiers.items():
            marks = frame[qualifier].map(_MARKS).where(frame[column].notna()).fillna("")
            text[column] = marks.astype(object) + text[column].astype(object)
            failed = frame[qualifier].isin((*FAILED, "infeasible", "not_found", REFUTED))
            text[column] = text[column].mask(failed, frame[qualifier])
        return text

    def for_reading(self, most: int | None = None) -> pd.DataFrame:
        """Without the columns that say nothing."""
        zeros = [name for name in self.tallies if not self.frame[name].any()]
        text = self.shown(most).drop(columns=zeros)
        return text.loc[:, text.ne("").any()]

    def latex(self) -> str:
        """A booktabs table."""
        text = self.shown()
        rows = [" & ".join(map(latex_safe, row)) + r" \\" for row in text.to_numpy()]
        header = " & ".join(map(_stacked, text.columns)) + r" \\"
        columns = r"\begin{tabular}{" + "r" * text.shape[1] + "}"
        lines = [r"\begin{table}", r"\centering", r"\resizebox{\linewidth}{!}{%", columns]
        lines += [r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}"]
        return "\n".join([*lines, rf"\caption{{{latex_safe(self.caption)}}}", r"\end{table}", ""])


def _stacked(heading: str) -> str:
    """A word to a line, or a wide table is scaled down until nobody can read it."""
    words = (rf"\strut {latex_safe(word)}" for word in heading.replace("_", " ").split())
    return r"\shortstack[r]{" + r"\\".join(words) + "}"


def figure(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.4g}"
    return str(value)


def interval(low: float, high: float) -> str | None:
    return None if pd.isna(low) else f"{figure(low)} to {figure(high)}"


def speedup_columns(speedups: pd.DataFrame) -> pd.DataFrame:
    """What every table shows of `speedups`, by method."""
    stats = speedups.set_index("method")
    spans = [*map(interval, stats.interval_low, stats.interval_high)]
    columns = {"speed-up": stats.geometric_mean, "kind": stats.kind, "95% interval": spans}
    return pd.DataFrame(columns)


def of_method(rows: pd.DataFrame, method: str, *columns: str) -> pd.DataFrame:
    """These columns of one method's rows, by trial, and with its name before theirs."""
    return rows[rows.method == method].set_index("trial")[list(columns)].add_prefix(f"{method}_")


def qualifiers_of(frame: pd.DataFrame) -> dict[str, str]:
    """For columns from `of_method`: a time has its status, and a speed-up its kind."""
    times, speedups = frame.filter(regex="_seconds$"), frame.filter(regex="_speedup$")
    statuses = {name: name.removesuffix("seconds") + "status" for name in times}
    return statuses | {name: f"{name}_kind" for name in speedups}


def by_method(study: Study) -> Table:
    rows = study.rows
    counts = pd.crosstab(rows.method, rows.status)
    counts = counts[[status for status in (*STATUSES, REFUTED) if status in counts]]
    # A failed run counts at its time limit, or failing early would pass for speed.
    seconds = rows.seconds.mask(rows.status.isin(FAILED), np.fmax(rows.seconds, rows.time_limit))
    times = seconds.groupby(rows.method).agg(["median", "mean", "max"])
    times.columns = ["median s", "mean s", "longest s"]
    proving = rows[rows.method.isin(study.provers) & rows.status.isin(("certified", "time_limit"))]
    gaps = proving.gap.mask(proving.gap.isna() & (proving.status == "time_limit"), np.inf)
    unfinished = rows.unfinished.groupby(rows.method).any()
    further = {
        "proved gap %": (100 * gaps.groupby(proving.method).max()).round(4),
        "kind": unfinished.map({True: "lower_bound", False: "exact"}),
    }
    speedups = speedup_columns(study.speedups).rename(columns={"kind": "speed-up kind"})
    frame = counts.join(times).assign(**further, **speedups).reindex(study.methods)
    title = f"Methods, on {study.source}"
    if len(speedups):
        title += f", with speed-ups over {' or '.join(study.baseline)}"
    caption = (
        "A gap is the distance from a portfolio to its proved bound, as a share of the former; "
        f"this is the widest that was left. A speed-up is a geometric mean. {HOW_TIME_OUTS_COUNT}"
    )
    qualifiers = dict.fromkeys(times.columns, "kind") | {"speed-up": "speed-up kind"}
    return Table("methods", frame.rename_axis("method").reset_index(), title, caption, qualifiers)


def speedup_table(study: Study) -> Table:
    stats = study.speedups[study.speedups.no_proof == 0]
    means = ["arithmetic mean", "median", "geometric mean"]
    frame = stats.rename(columns=lambda name: name.replace("_", " "))
    frame = frame[["method", "pairs", "instances", *means]]
    frame = frame.join(speedup_columns(stats)[["95% interval", "kind"]], "method")
    caption = f"Speed-up over {' or '.join(study.baseline)}. {HOW_TIME_OUTS_COUNT}"
    return Table("speedups", frame, caption=caption, qualifiers=dict.fromkeys(means, "kind"))


def levels_of(rows: pd.DataFrame) -> pd.Series:
    """Those of each row's limits, as text."""
    listed = (() if each is None else each for each in rows.limits)
    return pd.Series(
        [", ".join(f"{own['level']:.10g}" for own in each) for each in listed], rows.index
    )


def by_instance(study: Study) -> Table:
    """For a sweep over several data sets or levels of limits, where a size says little."""
    rows = (
        study.rows if study.rows.dataset.nunique() > 1 or study.has_goals else study.rows.iloc[:0]
    )
    rows = rows.assign(gap_pct=(100 * rows.gap).round(4))
    asked = ["objective", "min_return", "max_var"]
    if study.has_goals:
        rows, asked = rows.assign(levels=levels_of(rows)), ["objective", "levels"]
    frame = rows.groupby("trial")[["dataset", *SIZE, *study.varied, *asked]].first()
    values = objective_values(rows).groupby(rows.trial)
    frame["best"] = values.min().where(signs(frame) > 0, values.max())
    for method in study.methods:
        frame = frame.join(of_method(rows, method, "seconds", "status", "gap_pct"))
    caption = "The best is the best objective that any method found."
    if study.has_goals and (names := [own["name"] for own in rows.limits.iloc[0]]):
        caption += f" The levels are those of: {'; '.join(names)}."
    order = ["dataset", "alpha", *study.varied, *["levels"] * study.has_goals]
    frame = frame.sort_values(order, ignore_index=True)
    return Table("instances", frame, "Instances", caption, qualifiers_of(frame))


def frontier(study: Study) -> pd.DataFrame:
    rows = study.rows[study.rows["repeat"] == 0].dropna(subset="value_at_risk")
    if not (study.rows.objective == "max_return").any() or study.rows.dataset.nunique() > 1:
        rows = rows.iloc[:0]
    spare = rows.expected_return - rows.min_return
    # The portfolio is optimal for every target up to its own mean, so the VaR stays level.
    flat = (rows.status == "certified") & (spare > 1e-4 * rows.expected_return.abs())
    columns = ["objective", "method", "min_return", "max_var", "value_at_risk", "expected_return"]
    return rows[[*SIZE, *study.varied, *columns, "status"]].assign(flat=flat)
