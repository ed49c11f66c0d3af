"""What a sweep shows, in sentences."""

from typing import Any

import pandas as pd

from orchestrator.console.text import counted, listing, printable
from orchestrator.report import paper
from orchestrator.report.over_time import unfinished_table
from orchestrator.report.statistics import REFUTED
from orchestrator.report.study import Study
from orchestrator.report.tables import figure, interval
from orchestrator.report.traces import traced
from orchestrator.store.statuses import FAILED, TIMED

_AS_A_BOUND = {"lower_bound": "at least ", "upper_bound": "at most "}
_MOST_LISTED = 10


def alarms(results: pd.DataFrame, contradictions: pd.DataFrame) -> list[str]:
    """Refuted claims first, then failures."""
    lines = []
    for wrong in contradictions.head(_MOST_LISTED).itertuples():
        claim = "claim of infeasibility" if pd.isna(wrong.bound) else f"bound of {wrong.bound:.8g}"
        lines.append(
            f"CROSS-CHECK FAILED: a portfolio of {wrong.beaten_by}, at {wrong.value:.8g}, beats "
            f"{wrong.method}'s {claim} on instance {wrong.instance_id}."
        )
    if len(contradictions) > _MOST_LISTED:
        lines.append(f"cross_check.csv lists all {len(contradictions):,} refuted claims.")
    failed = results[results.status.isin(FAILED)]
    for (method, status), rows in failed.groupby(["method", "status"]):
        lines.append(
            f"{counted(len(rows), 'task')} of {method} ended as {status} ({rows.message.iloc[0]}); "
            "the same command tries again."
        )
    return [printable(line) for line in lines]


def findings(study: Study) -> list[str]:
    rows = study.rows
    lines = [f"{len(rows):,} of {counted(study.planned, 'task')} stored, on {study.source}."]
    if study.left_out:
        lines.append(f"{counted(study.left_out, 'stored row')} of other commands left out.")
    for stats in study.speedups.itertuples():
        if not stats.no_proof:
            lines.append(_speedup(stats, study))
    if not study.baseline and len(study.methods) > 1:
        lines.append("There is no speed-up without milp in the sweep, or another baseline.")
    if len(study.methods) > 1:
        lines += [_heuristic(method, study) for method in study.heuristics]
    if (timed_out := (rows.status == "time_limit").sum()) > 0:
        lines.append(f"{counted(timed_out, 'task')} reached the time limit.")
        lines += _unfinished(study)
    if untraced := (rows.status.isin(TIMED) & ~rows.task_id.isin(traced(rows).task_id)).sum():
        lines.append(
            f"{counted(untraced, 'row')} of an earlier release, without a trace, left out of the "
            "tables and figures over time."
        )
    infeasible = rows[rows.status == "infeasible"].drop_duplicates("instance_id")
    if len(infeasible):
        first = infeasible.message.iloc[0]
        lines.append(f"{counted(len(infeasible), 'instance')} infeasible; in the first, {first}")
    if verified := rows.verified.eq(True).sum():
        lines.append(f"{counted(verified, 'certificate')} accepted by the checker.")
    claims = rows.bound.notna() | rows.return_bound.notna()
    if study.contradictions.empty and claims.any() and len(study.methods) > 1:
        lines.append(f"Cross-check: no portfolio beats any of the {claims.sum():,} bounds.")
    return [printable(line) for line in lines]


def _unfinished(study: Study) -> list[str]:
    integrals = unfinished_table(study).frame.set_index("method")["primal integral s"].sort_values()
    each = listing(f"{method} {figure(seconds)} s" for method, seconds in integrals.items())
    return [f"Mean primal integrals, the best first: {each}."] * (len(integrals) > 1)


def _heuristic(method: str, study: Study) -> str:
    excess = study.of_each_method("excess")[method]
    if excess.empty:
        return f"{method} proves nothing."
    if missing := excess.isna().sum():
        return (
            f"{method} proves nothing, and has no portfolio for {missing:,} of "
            f"{counted(len(excess), 'instance')}, so it gets no mean VaR."
        )
    text = f"{method} proves nothing; its VaR is {excess.mean():.2f}% above the best found."
    if means := paper.mean_gaps(study, method):
        text += f" Averaged as in the paper, over Table 1: {_beside_the_paper(means, '%')}."
    return text


def _speedup(stats: Any, study: Study) -> str:
    if stats.kind == REFUTED:
        return f"{stats.method} has no speed-up, as the cross-check refutes it."
    text = f"{stats.method} against {stats.baseline}: "
    if not stats.pairs:
        return f"{text}no pair of runs gives a speed-up."
    text += (
        f"speed-up {qualified(stats, stats.geometric_mean)} as a geometric mean"
        f"{_bracketed(stats.interval_low, stats.interval_high)} and "
        f"{qualified(stats, stats.arithmetic_mean)} as an arithmetic one, "
        f"over {counted(stats.pairs, 'pair')}"
    )
    if stats.instances < stats.pairs:
        text += f" of {counted(stats.instances, 'instance')}"
    text += f".{unfinished_pairs(stats, stats.method, 'the baseline')}"
    if stats.exact_pairs + stats.lower_bounds and not set(study.baseline) & set(study.heuristics):
        text += (
            f" It proves {_guarantee(stats.gap)}, the baseline {_guarantee(stats.baseline_gap)}."
        )
    if stats.different_cpus:
        text += f" CAUTION: {counted(stats.different_cpus, 'pair')} timed on different CPU models."
    if stats.method == "alg12" and (means := paper.mean_speedups(study)):
        text += (
            " Averaged as in the paper, over the finished pairs of Table 2: "
            f"{_beside_the_paper(means)}."
        )
    return text


def qualified(stats: Any, mean: float) -> str:
    """One of the means in a row of `speedups`, said to be a bound if it is one."""
    return _AS_A_BOUND.get(stats.kind, "") + figure(mean)


def unfinished_pairs(stats: Any, method: str, baseline: str) -> str:
    """A sentence on the pairs in a row of `speedups` that count at the time limit, if any do."""
    own = stats.pairs - stats.exact_pairs - stats.lower_bounds
    counts = {f"only {baseline}": stats.lower_bounds, method: own}
    sides = [f"{count:,} that {who} did not finish" for who, count in counts.items() if count]
    doubt = ", so the true figure may lie on either side" * (stats.kind == "capped")
    return f" Counted at the time limit: {', and '.join(sides)}{doubt}." if sides else ""


def _beside_the_paper(means: paper.Means, unit: str = "") -> str:
    ours, theirs = (figure(mean) + unit for mean in (means.ours, means.theirs))
    return f"{ours} (the paper, on the same {counted(means.sizes, 'size')}: {theirs})"


def _bracketed(low: float, high: float) -> str:
    return f" (95% interval {span})" if (span := interval(low, high)) else ""


def _guarantee(gap: float) -> str:
    return f"a gap of {100 * gap:g}%" if gap else "optimality"
