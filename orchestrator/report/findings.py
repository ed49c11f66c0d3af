"""What a sweep shows, in sentences."""

from typing import Any

import pandas as pd

from orchestrator.console.text import counted, listing, printable
from orchestrator.report.over_time import unfinished_table
from orchestrator.report.paper import extreme_runs
from orchestrator.report.study import Study
from orchestrator.report.tables import figure, interval
from orchestrator.report.traces import traced
from orchestrator.store.statuses import FAILED, TIMED

_PAPERS_GAPS = {"alg1": "0.06%", "larsen1": "3.0%", "larsen2": "2.5%"}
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
    for method in study.heuristics if len(study.methods) > 1 else ():
        excess = study.minimized.excess[study.minimized.method == method].mean()
        paper = f" (the paper: {_PAPERS_GAPS[method]})" if method in _PAPERS_GAPS else ""
        lines.append(
            f"{method} proves nothing; its VaR is {excess:.2f}% above the best found{paper}."
        )
    if (timed_out := (rows.status == "time_limit").sum()) > 0:
        lines.append(f"{counted(timed_out, 'task')} reached the time limit.")
        lines += _unfinished(study)
    if untraced := int(rows.status.isin(TIMED).sum()) - len(traced(rows)):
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


def _speedup(stats: Any, study: Study) -> str:
    text = f"{stats.method} against {stats.baseline}: "
    if stats.pairs:
        span = _bracketed(stats.interval_low, stats.interval_high)
        text += (
            f"speed-up {figure(stats.geometric_mean)} as a geometric mean{span} and "
            f"{figure(stats.arithmetic_mean)} as an arithmetic one, "
            f"over {counted(stats.pairs, 'exact pair')}"
        )
        text += (
            f" of {counted(stats.instances, 'instance')}." if stats.instances < stats.pairs else "."
        )
    else:
        text += "no pair in which both finished."
    if stats.lower_bounds:
        text += f" In {stats.lower_bounds:,} more the baseline timed out, giving lower bounds"
        at_least = figure(stats.geometric_mean_at_least)
        span = _bracketed(stats.at_least_low, stats.at_least_high)
        text += f"; with them the geometric mean is at least {at_least}{span}." if at_least else "."
    if stats.upper_bounds + stats.undecided:
        text += f" {stats.method} timed out in {stats.upper_bounds + stats.undecided:,}."
    if stats.pairs + stats.lower_bounds and not set(study.baseline) & set(study.heuristics):
        text += (
            f" It proves {_guarantee(stats.gap)}, the baseline {_guarantee(stats.baseline_gap)}."
        )
    if stats.different_cpus:
        text += f" CAUTION: {counted(stats.different_cpus, 'pair')} timed on different CPU models."
    if stats.method == "alg12" and study.baseline == ["milp"]:
        pairs = study.pairs[(study.pairs.method == "alg12") & (study.pairs.kind == "exact")]
        mean = pairs.ratio[pairs.trial.isin(extreme_runs(study).trial)].mean()
        if pd.notna(mean):
            text += f" Averaged as in the paper, over Table 2: {figure(mean)} (the paper: 14.03)."
    return text


def _bracketed(low: float, high: float) -> str:
    return f" (95% interval {span})" if (span := interval(low, high)) else ""


def _guarantee(gap: float) -> str:
    return f"a gap of {100 * gap:g}%" if gap else "optimality"
