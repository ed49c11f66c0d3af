"""The paper's two tables, with our figures and the published ones side by side."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import Table

_PUBLISHED = Path(__file__).parent / "published"
_ALPHA, _TIME_LIMIT = 0.01, 3600.0
_CREDIT = (
    " The columns marked paper are from Babat, Vera and Zuluaga, with Gurobi 6.5 on French's 100 "
    "size and book-to-market portfolios."
)


def lower_bound_table(study: Study) -> Table:
    """The paper's Table 1."""
    rows = study.minimized.dropna(subset="value_at_risk")
    others = [name for name in study.methods if name not in study.baseline]
    methods = study.heuristics or others or study.methods
    rows = rows[rows.method.isin(methods)]
    rows = rows.assign(ratio=rows.seconds / rows.groupby("trial").seconds.transform("min"))
    frame = rows.groupby(SIZE).min_return.agg(target_min="min", target_max="max")
    for method in methods:
        means = rows[rows.method == method].groupby(SIZE)[["excess", "ratio"]].mean()
        frame[f"{method}_gap_pct"] = means.excess.round(4)
        frame[f"{method}_time_ratio"] = means.ratio
    caption = (
        f"On {study.source}: VaR in percent above the lowest that any method found, and time over "
        "that of the fastest method in this table, both averaged over the targets of a size."
    )
    if timed_out := (rows.status == "time_limit").sum():
        caption += f" {timed_out:,} of these runs stopped at the time limit."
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
