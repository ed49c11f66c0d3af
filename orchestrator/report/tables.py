"""The report's tables."""

from dataclasses import dataclass, field

import pandas as pd

from orchestrator.console.terminal import show_table
from orchestrator.console.text import latex_safe, spreadsheet_safe
from orchestrator.report.statistics import REFUTED, objective_values, seconds_with_failures
from orchestrator.report.study import SIZE, Study
from orchestrator.store.statuses import FAILED, STATUSES

_MARKS = {"lower_bound": "≥ ", "upper_bound": "≤ ", "time_limit": "≥ ", "capped": "capped "}
HOW_TIME_OUTS_COUNT = (
    "A run that did not finish counts at its time limit. That makes a speed-up, and its interval, "
    "a bound; or, if both sides have such runs, a capped figure that may err either way. A pair "
    "whose baseline failed is left out."
)


@dataclass(frozen=True, eq=False)
class Table:
    """`qualifiers` names, for a column of numbers, the column that says when they are bounds."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    qualifiers: dict[str, str] = field(default_factory=dict)

    def shown(self, most: int | None = None) -> pd.DataFrame:
        frame = self.frame.iloc[:most]
        text = frame.drop(columns=list(self.qualifiers.values())).astype(object).map(figure)
        for column, qualifier in self.qualifiers.items():
            marks = frame[qualifier].map(_MARKS).where(frame[column].notna()).fillna("")
            text[column] = marks.astype(object) + text[column].astype(object)
            failed = frame[qualifier].isin((*FAILED, "infeasible", "not_found", REFUTED))
            text[column] = text[column].mask(failed, frame[qualifier])
        return text

    def shown_without_empty_columns(self, most: int) -> pd.DataFrame:
        text = self.shown(most)
        return text.loc[:, text.ne("").any() | text.empty]

    def csv(self) -> str:
        frame = self.frame.astype(object).map(spreadsheet_safe).rename(columns=spreadsheet_safe)
        return str(frame.to_csv(index=False))

    def latex(self) -> str:
        """A booktabs table."""
        text = self.shown()
        rows = [" & ".join(map(latex_safe, row)) + r" \\" for row in text.to_numpy()]
        header = " & ".join(map(_stacked, text.columns)) + r" \\"
        columns = r"\begin{tabular}{" + "r" * text.shape[1] + "}"
        lines = [r"\begin{table}", r"\centering", r"\resizebox{\linewidth}{!}{%", columns]
        lines += [r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}"]
        return "\n".join([*lines, rf"\caption{{{latex_safe(self.caption)}}}", r"\end{table}", ""])


def show_by_method(title: str, text: pd.DataFrame) -> None:
    """Print a column for each method: the other way round is too wide for a terminal."""
    if len(text):
        text = text.set_index("method").T.reset_index(names="method")
        show_table(title, text.columns, text.to_numpy())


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


def by_method(study: Study) -> Table:
    rows = study.rows
    counts = pd.crosstab(rows.method, rows.status)
    counts = counts[[status for status in (*STATUSES, REFUTED) if status in counts]]
    times = seconds_with_failures(rows).groupby(rows.method).agg(["median", "mean", "max", "sum"])
    times.columns = ["median s", "mean s", "longest s", "total s"]
    proving = rows[rows.method.isin(study.provers) & rows.status.isin(("certified", "time_limit"))]
    gaps = proving.gap.mask(proving.gap.isna() & (proving.status == "time_limit"), float("inf"))
    unfinished = rows.unfinished.groupby(rows.method).any()
    further = {
        "proved gap %": (100 * gaps.groupby(proving.method).max()).round(4),
        "kind": unfinished.map({True: "lower_bound", False: "exact"}),
    }
    frame = counts.join(times).assign(**further).reindex(study.methods)
    caption = (
        "Tasks by status, their times, and the widest gap that was left. "
        "A task that did not finish counts at its time limit."
    )
    frame = frame.rename_axis("method").reset_index()
    return Table("methods", "Methods", caption, frame, dict.fromkeys(times.columns, "kind"))


def speedup_table(study: Study) -> Table:
    stats = study.speedups[study.speedups.no_proof == 0]
    frame = pd.DataFrame(
        {
            "method": stats.method,
            "pairs": stats.pairs,
            "exact pairs": stats.exact_pairs,
            **({"instances": stats.instances} if study.rows["repeat"].any() else {}),
            "arithmetic mean": stats.arithmetic_mean,
            "geometric mean": stats.geometric_mean,
            "95% interval": intervals(stats),
            "median": stats["median"],
            "shifted mean": stats.shifted_ratio,
            "kind": stats.kind,
            "baseline timed out": stats.lower_bounds,
            "method timed out": stats.upper_bounds,
            "both timed out": stats.undecided,
            "other": stats.other,
        }
    )
    caption = (
        f"{HOW_TIME_OUTS_COUNT} In an exact pair both finished, and other pairs hold a failed or "
        "infeasible task. The shifted mean is the ratio of geometric mean times, shifted by 1 s."
    )
    if study.rows["repeat"].any():
        caption += " The repeats of an instance count as one, in the means and in the interval."
    means = ("arithmetic mean", "geometric mean", "median", "shifted mean")
    title = f"Speed-up over {' or '.join(study.baseline)}"
    return Table("speedups", title, caption, frame, dict.fromkeys(means, "kind"))


def intervals(speedups: pd.DataFrame) -> list[str | None]:
    return [*map(interval, speedups.interval_low, speedups.interval_high)]


def by_instance(study: Study) -> Table:
    """For a sweep over several data sets, where a size says little."""
    rows = study.rows if study.rows.dataset.nunique() > 1 else study.rows.iloc[:0]
    asked = ["objective", "min_return", "max_var"]
    frame = rows.groupby("trial")[["dataset", *SIZE, *study.varied, *asked]].first()
    values = objective_values(rows).groupby(rows.trial)
    frame["best"] = values.min().where(frame.objective == "min_var", values.max())
    qualifiers = {f"{method}_seconds": f"{method}_status" for method in study.methods}
    for method in study.methods:
        own = rows[rows.method == method].set_index("trial").reindex(frame.index)
        frame[f"{method}_seconds"], frame[f"{method}_status"] = own.seconds, own.status
        frame[f"{method}_gap_pct"] = (100 * own.gap).round(4)
    caption = (
        "The best objective found, which is the lowest VaR or, under a cap, the highest mean; and "
        "each method's time and proved gap."
    )
    frame = frame.sort_values(["dataset", "alpha", *study.varied], ignore_index=True)
    return Table("instances", "Instances", caption, frame, qualifiers)


def frontier_table(study: Study) -> Table:
    rows = study.rows[study.rows["repeat"] == 0].dropna(subset="value_at_risk")
    if not (study.rows.objective == "max_return").any() or study.rows.dataset.nunique() > 1:
        rows = rows.iloc[:0]
    spare = rows.expected_return - rows.min_return
    # The portfolio is optimal for every target up to its own mean, so the VaR stays level.
    flat = (rows.status == "certified") & (spare > 1e-4 * rows.expected_return.abs())
    columns = ["objective", "method", "min_return", "max_var", "value_at_risk", "expected_return"]
    frame = rows[[*SIZE, *study.varied, *columns, "status"]].assign(flat=flat)
    caption = (
        "Where flat is true, the lowest VaR is the same, within the gap, for every target from "
        "min_return to expected_return; maximising the return under that VaR skips them."
    )
    return Table("frontier", "Frontier", caption, frame)
