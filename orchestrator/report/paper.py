"""The paper's two tables, with our figures and the published ones side by side."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from orchestrator.console.text import counted
from orchestrator.report.statistics import TRIAL
from orchestrator.report.study import SIZE, Study
from orchestrator.report.tables import Table, figure, of_method, qualifiers_of

_PUBLISHED = Path(__file__).parent / "published"
_ALPHA, _TIME_LIMIT = 0.01, 3600.0
_CREDIT = (
    " The columns marked paper are from Babat, Vera and Zuluaga, with Gurobi 6.5 on French's 100 "
    "size and book-to-market portfolios, so compare findings, not digits."
)


def table_1(study: Study) -> Table:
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
    ours = Table("table1", frame.reset_index(), "Table 1: quality of the portfolios", caption)
    return _beside(study, ours, published_table_1())


def table_2(study: Study) -> Table:
    pairs = study.pairs.rename(columns={"ratio": "speedup", "kind": "speedup_kind"})
    rows = study.minimized.rename(columns={"value_at_risk": "var"})
    rows = rows.merge(pairs[[*TRIAL, "method", "speedup", "speedup_kind"]], "left")
    frame = _extreme_runs(study).set_index("trial")[[*SIZE, "min_return"]]
    for method in study.baseline:
        frame = frame.join(of_method(rows, method, "var", "seconds", "status"))
    for method in study.methods:
        if method not in (*study.baseline, *study.heuristics):
            columns = ("var", "seconds", "status", "speedup", "speedup_kind")
            frame = frame.join(of_method(rows, method, *columns))
    frame = frame.assign(run=_run_names(frame)).reset_index(drop=True)
    caption = (
        f"On {study.source}: the baseline's shortest and longest run of each size. VaR is a loss "
        f"({study.unit}). A time-out makes a time, and the speed-up that rests on it, a bound. In "
        "the paper, a speed-up is that of alg12 over its MILP, run to optimality."
    )
    ours = Table("table2", frame, "Table 2: time to a guarantee", caption)
    return _beside(study, ours, published_table_2())


def _extreme_runs(study: Study) -> pd.DataFrame:
    """The baseline's shortest and longest run of each size."""
    rows = study.minimized[study.minimized.status.isin(("certified", "time_limit"))]
    runs = rows[rows.method.isin(study.baseline)].sort_values("seconds")
    runs = runs.drop_duplicates("trial")
    ends = pd.concat([runs.drop_duplicates(SIZE), runs.drop_duplicates(SIZE, keep="last")])
    return ends.drop_duplicates("trial").sort_values([*SIZE, "seconds"])


def _beside(study: Study, ours: Table, theirs: pd.DataFrame) -> Table:
    """With the paper's columns, if this is its sweep or its data, and it has any of these sizes."""
    is_papers = study.record.name == "paper" or study.on_papers_data
    frame = ours.frame.join(theirs, list(theirs.index.names))
    if is_papers and frame[theirs.columns].notna().any(axis=None):
        ours = replace(ours, frame=frame, caption=ours.caption + _CREDIT)
    return replace(ours, qualifiers=qualifiers_of(ours.frame))


def for_the_page(tables: list[Table]) -> Iterator[Table]:
    """Those with the paper's columns. On the page, what Table 1 calls a gap is the excess."""
    for table in tables:
        if table.frame.filter(regex="^paper_").size:
            frame = table.frame.rename(columns=lambda name: name.replace("_gap_pct", "_excess_%"))
            yield replace(table, frame=frame)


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


def mean_speedups(study: Study) -> str | None:
    """Mean speed-ups of alg12 as in the paper: over the pairs of Table 2 that both finished."""
    if not study.on_papers_data or study.baseline != ["milp"]:
        return None
    pairs = study.pairs[(study.pairs.method == "alg12") & (study.pairs.kind == "exact")]
    ours = _extreme_runs(study).merge(pairs[[*TRIAL, "ratio"]]).set_index(SIZE).ratio
    runs = published_table_2().query("paper_speedup_kind == 'exact'").droplevel("run")
    return _both_means(ours, runs.paper_milp_seconds / runs.paper_alg12_seconds)


def mean_excess(study: Study, method: str) -> str | None:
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


def _run_names(runs: pd.DataFrame) -> pd.Series:
    return runs.groupby(SIZE).cumcount().map({0: "shortest", 1: "longest"}).astype("str")
