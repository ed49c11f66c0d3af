"""The tables of docs/performance.md, as Markdown, from whatever its sweeps have stored."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from benchmarks.sweeps import PERFORMANCE
from orchestrator import load_results, speedup_pairs, speedups
from solvers.model.risk import tail_count

Runs = dict[str, pd.DataFrame]


def performance_tables(output: Path) -> str:
    stored = [name for name in PERFORMANCE if (output / name / "plan.parquet").exists()]
    runs = {name: load_results(output / name, latest=True) for name in stored}
    parts = []
    for prefix, table in _TABLES.items():
        own = {name.split("/")[-1]: rows for name, rows in runs.items() if name.startswith(prefix)}
        if own := {name: rows for name, rows in own.items() if len(rows)}:
            parts += [f"## {prefix}", *table(own)]
    return "\n\n".join(parts) + "\n"


def _lead(runs: Runs) -> Iterator[str]:
    rows = runs["lead"]
    others = [name for name in rows.method.unique() if name != "tight"]
    stats, ours = speedups(rows, others).iloc[0], rows.seconds[rows.method == "tight"]
    if late := (rows.status[rows.method == "tight"] != "certified").sum():
        yield f"`tight` did not finish {late} of {len(ours)} instances, so there is no headline."
        return
    finished = speedups(rows[rows.status == "certified"], others).iloc[0]
    yield (
        f"On {len(ours)} instances `tight` takes {_number(ours.median())} s at the median and "
        f"{_number(ours.max())} s at most. Over the fastest baseline on each, its speed-up is "
        f"{_speedup(rows, others)} (95% interval {_number(stats.interval_low)} to "
        f"{_number(stats.interval_high)}); on the {finished.instances} that one of them finishes, "
        f"it is {_number(finished.geometric_mean)} ({_number(finished.interval_low)} to "
        f"{_number(finished.interval_high)})."
    )
    for key, label in (("scenarios", "m"), ("draw", "Draw")):
        by_key = {value: _speedup(own, others) for value, own in rows.groupby(key)}
        yield _markdown([label, *by_key], [["Speed-up of `tight`", *by_key.values()]])
    yield _baselines(rows)


def _baselines(rows: pd.DataFrame) -> str:
    others = [name for name in rows.method.unique() if name != "tight"]
    pairs = speedup_pairs(rows, others)
    fastest = pairs.baseline_method[pairs.baseline_status == "certified"].value_counts()
    means = {name: speedups(rows, name).set_index("method").loc["tight"] for name in others}
    lines = []
    for name in sorted(others, key=lambda name: means[name].geometric_mean):
        proved = rows.status[rows.method == name] == "certified"
        counts = f"{proved.sum()} of {len(proved)}", fastest.get(name, 0)
        lines.append([f"`{name}`", *counts, _speedup(rows, [name])])
    return _markdown(["Baseline", "Certified", "Fastest on", "Speed-up of `tight`"], lines)


def _long(runs: Runs) -> Iterator[str]:
    lines = []
    for name, rows in runs.items():
        by_method = rows.set_index("method").reindex(["tight", "cvar", "milp_strong"])
        ours, cvar, milp = by_method.itertuples()
        above = [own.value_at_risk / ours.value_at_risk - 1 for own in (cvar, milp)]
        above = ["" if pd.isna(share) else f"{share:+.1%}" for share in above]
        size = rows.iloc[0]
        lines.append(
            [
                *(name, f"{size.assets} by {size.scenarios:,}"),
                f"{tail_count(float(size.alpha), int(size.scenarios)):,}",
                *(_seconds_or_gap(ours), f"{_number(ours.verify_seconds)} s"),
                *(f"{_number(cvar.seconds)} s", above[0], _seconds_or_gap(milp), above[1]),
            ]
        )
    headers = ["Case", "Assets by scenarios", "Tail", "`tight`", "Check", "`cvar`", "Its VaR"]
    yield _markdown([*headers, "`milp_strong`", "Its VaR"], lines)


def _mandates(runs: Runs) -> Iterator[str]:
    lines = []
    for name, rows in runs.items():
        for assets, own in rows.groupby("assets"):
            ours, milps = own[own.method == "tight"], own[own.method != "tight"]
            if len(ours) and len(milps):
                # A proof comes first, and the quickest; then the narrowest gap.
                milps = milps.assign(left=milps.gap.mask(milps.status == "certified", 0))
                best = milps.sort_values(["left", "seconds"]).iloc[0]
                cells = _seconds_or_gap(ours.iloc[0]), _seconds_or_gap(best)
                lines.append([name, assets, *cells, _speedup(own, list(milps.method))])
    yield _markdown(["Mandate", "Stocks", "`tight`", "MILP", "Speed-up"], lines)


def _by_size(runs: Runs) -> Iterator[str]:
    [rows] = runs.values()
    labels = [f"m = {row.scenarios:,}" for row in rows.itertuples()]
    if rows.alpha.nunique() > 1:
        labels = [
            f"{label}, alpha {alpha}" for label, alpha in zip(labels, rows.alpha, strict=True)
        ]
    rows = rows.assign(label=labels, cell=[*map(_seconds_or_gap, rows.itertuples())])
    order = rows.sort_values(["scenarios", "alpha"]).label.unique()
    table = rows.pivot(index="assets", columns="label", values="cell")[order].fillna("")
    yield _markdown(["Assets", *order], table.itertuples())


def _public(runs: Runs) -> Iterator[str]:
    rows = runs["public"].assign(cell=[*map(_seconds_or_gap, runs["public"].itertuples())])
    table = rows.pivot(index=["dataset", "alpha"], columns="method", values="cell").fillna("")
    yield _markdown(["Instance", "alpha", *table], table.reset_index().to_numpy())


def _speedup(rows: pd.DataFrame, baseline: list[str]) -> str:
    stats = speedups(rows, baseline).set_index("method").reindex(["tight"]).iloc[0]
    if stats.kind not in ("exact", "lower_bound"):
        return "`tight` timed out"
    return "≥ " * bool(stats.lower_bounds) + _number(stats.geometric_mean)


def _seconds_or_gap(row: pd.Series) -> str:
    if row.status == "certified":
        return f"{_number(row.seconds)} s"
    return "nothing" if pd.isna(row.gap) else f"**{_number(100 * row.gap)}%**"


def _number(value: float) -> str:
    if pd.isna(value):
        return "unknown"
    return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}"


def _markdown(headers: list[object], lines: Iterable[Iterable[object]]) -> str:
    rows = ["| " + " | ".join(map(str, cells)) + " |" for cells in (headers, *lines)]
    return "\n".join([rows[0], "|---" * len(headers) + "|", *rows[1:]])


_TABLES = {
    "long": _long,
    "reach": _by_size,
    "lead": _lead,
    "slower": lambda runs: [_baselines(runs["slower"])],
    "public": _public,
    "desk": _by_size,
    "mandates": _mandates,
    "shorts": _by_size,
}
