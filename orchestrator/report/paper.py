"""The paper's two tables, with our figures and the published ones side by side."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from orchestrator.console.text import counted
from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import Table, figure

_PUBLISHED = Path(__file__).parent / "published"
_ALPHA, _TIME_LIMIT = 0.01, 3600.0
_CREDIT = (
    " The columns marked paper are from Babat, Vera and Zuluaga, with Gurobi 6.5 on French's 100 "
    "size and book-to-market portfolios."
)


def lower_bound_table(study: Study) -> Table:
    """The paper's Table 1."""
    others = [name for name in study.methods if name not in study.baseline]
    methods = study.heuristics or others or study.methods
    excess, seconds, status = (
        study.of_each_method(column)[methods] for column in ("excess", "seconds", "status")
    )
    ratios = seconds.div(seconds.min(axis=1), axis=0)
    targets = study.minimized.dropna(subset="value_at_risk").groupby(SIZE).min_return
    frame = targets.agg(target_min="min", target_max="max")
    for method in methods:
        missing = excess[method].isna().groupby(SIZE).sum()
        timed_out = (status[method] == "time_limit").groupby(SIZE).sum()
        # A mean over the targets that it managed would reward it for the others.
        frame[f"{method}_gap_pct"] = excess[method].groupby(SIZE).mean().round(4).mask(missing > 0)
        frame[f"{method}_time_ratio"] = ratios[method].groupby(SIZE).mean().mask(missing > 0)
        for label, counts in (("no_portfolio", missing), ("timed_out", timed_out)):
            if counts.any():
                frame[f"{method}_{label}"] = counts
    caption = (
        f"On {study.source}: VaR in percent above the lowest that any method found, and time over "
        "that of the fastest method in this table, both averaged over the targets of a size. A "
        "time-out counts at its limit. A method that lacks a portfolio for any target has no means."
    )
    return Table("table1", "Table 1: quality of the portfolios", caption, frame.reset_index())


def extreme_runs(study: Study) -> pd.DataFrame:
    """The baseline's shortest and longest run of each size."""
    rows = study.minimized[study.minimized.status.isin(("certified", "time_limit"))]
    runs = rows[rows.method.isin(study.baseline)].sort_values("seconds")
    runs = runs.drop_duplicates("trial")
    ends = pd.concat([runs.drop_duplicates(SIZE), runs.drop_duplicates(SIZE, keep="last")])
    return ends.drop_duplicates("trial").sort_values([*SIZE, "seconds"])


def guarantee_table(study: Study) -> Table:
    """The paper's Table 2."""
    runs = extreme_runs(study).set_index("trial")
    frame, qualifiers = runs[[*SIZE, "min_return"]].copy(), {}
    provers = [m for m in study.methods if m not in (*study.baseline, *study.heuristics)]
    for method in [*study.baseline, *provers]:
        own = study.minimized[study.minimized.method == method].set_index("trial")
        for label, column in (("var", "value_at_risk"), ("seconds",) * 2, ("status",) * 2):
            frame[f"{method}_{label}"] = own[column].reindex(frame.index)
        qualifiers[f"{method}_seconds"] = f"{method}_status"
        if method in provers:
            pairs = study.pairs[study.pairs.method == method].set_index("trial")
            frame[f"{method}_speedup"] = pairs.ratio.reindex(frame.index)
            frame[f"{method}_speedup_kind"] = pairs.kind.reindex(frame.index)
            qualifiers[f"{method}_speedup"] = f"{method}_speedup_kind"
    frame["run"] = _run_names(frame)
    caption = (
        f"On {study.source}: the baseline's shortest and longest run of each size. VaR is a loss "
        f"({study.unit}). A time-out makes a time, and the speed-up that rests on it, a bound."
    )
    title = "Table 2: time to a guarantee"
    return Table("table2", title, caption, frame.reset_index(drop=True), qualifiers)


def published_table_1() -> pd.DataFrame:
    frame = pd.read_csv(_PUBLISHED / "table1.csv").assign(alpha=_ALPHA).set_index(SIZE)
    return frame.filter(regex="_(pct|ratio)$").add_prefix("paper_")


def published_table_2() -> pd.DataFrame:
    """Its empty cells are time-outs."""
    runs = pd.read_csv(_PUBLISHED / "table2.csv").assign(alpha=_ALPHA)
    runs = runs.assign(run=_run_names(runs)).set_index([*SIZE, "run"])
    frame = pd.DataFrame(index=runs.index)
    for method in ("milp", "alg12"):
        seconds = runs[f"{method}_seconds"]
        frame[f"{method}_seconds"] = seconds.fillna(_TIME_LIMIT)
        frame[f"{method}_status"] = np.where(seconds.isna(), "time_limit", "certified")
    frame["speedup"] = runs.speedup.fillna(_TIME_LIMIT / runs.alg12_seconds)
    kinds = pd.Series(np.where(runs.speedup.isna(), "lower_bound", "exact"), runs.index)
    frame["speedup_kind"] = kinds.mask(frame.speedup.isna(), "undecided")
    return frame.add_prefix("paper_")


def comparable_runs(study: Study) -> pd.DataFrame:
    """The paper's Table 2 at our sizes, if we too time alg12 against the MILP on its data."""
    runs = published_table_2().reset_index().merge(study.minimized[SIZE].drop_duplicates())
    is_alike = study.on_papers_data and study.baseline == ["milp"] and "alg12" in study.methods
    return runs if is_alike else runs.iloc[:0]


def mean_speedups(study: Study) -> str | None:
    """Mean speed-ups of alg12 as in the paper: over the pairs of Table 2 that both finished."""
    pairs = study.pairs[(study.pairs.method == "alg12") & (study.pairs.kind == "exact")]
    ours = extreme_runs(study).merge(pairs[["trial", "ratio"]]).set_index(SIZE).ratio
    runs = comparable_runs(study).query("paper_speedup_kind == 'exact'").set_index(SIZE)
    return _both_means(ours, runs.paper_milp_seconds / runs.paper_alg12_seconds)


def mean_gaps(study: Study, method: str) -> str | None:
    """The mean of a heuristic's VaR, in percent above the best."""
    theirs = published_table_1().get(f"paper_{method}_gap_pct")
    if theirs is None or not study.on_papers_data:
        return None
    return _both_means(study.of_each_method("excess")[method].groupby(SIZE).mean(), theirs, "%")


def _both_means(ours: pd.Series, theirs: pd.Series, unit: str = "") -> str | None:
    """In words, over the sizes that both have."""
    ours, theirs = ours[ours.index.isin(theirs.index)], theirs[theirs.index.isin(ours.index)]
    if ours.empty:
        return None
    paper = f"the paper, on the same {counted(len(set(ours.index)), 'size')}"
    return f"{figure(ours.mean())}{unit} ({paper}: {figure(theirs.mean())}{unit})"


def beside_the_paper(ours: Table, every_size: bool) -> Table:
    """With `every_size`, the paper's rows that this sweep did not run follow ours."""
    theirs = published_table_1() if ours.name == "table1" else published_table_2()
    keys = list(theirs.index.names)
    frame = ours.frame.join(theirs, keys)
    if every_size and len(frame):
        others = theirs[~theirs.index.isin(ours.frame.set_index(keys).index)]
        frame = pd.concat([frame, others.reset_index()], ignore_index=True)
    if frame[theirs.columns].isna().all(axis=None):
        return ours
    qualifiers = {
        "paper_milp_seconds": "paper_milp_status",
        "paper_alg12_seconds": "paper_alg12_status",
        "paper_speedup": "paper_speedup_kind",
    }
    qualifiers = ours.qualifiers | {name: own for name, own in qualifiers.items() if name in frame}
    return replace(ours, caption=ours.caption + _CREDIT, frame=frame, qualifiers=qualifiers)


def _run_names(runs: pd.DataFrame) -> pd.Series:
    return runs.groupby(SIZE).cumcount().map({0: "shortest", 1: "longest"}).astype("str")
