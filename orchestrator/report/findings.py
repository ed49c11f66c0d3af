"""What a sweep shows, in sentences."""

from collections.abc import Iterator
from typing import Any

from orchestrator.console.text import counted, listing
from orchestrator.report import paper
from orchestrator.report.over_time import unfinished_table
from orchestrator.report.statistics import REFUTED
from orchestrator.report.study import Study
from orchestrator.report.tables import figure, interval
from orchestrator.report.traces import traced
from orchestrator.store.statuses import TIMED

_AS_A_BOUND = {"lower_bound": "at least ", "upper_bound": "at most "}


def findings(study: Study) -> Iterator[str]:
    rows, compares = study.rows, len(study.methods) > 1
    yield f"{len(rows):,} of {counted(study.planned, 'task')} stored, on {study.source}."
    if study.left_out:
        yield f"{counted(study.left_out, 'stored row')} of other commands left out."
    for stats in study.speedups.itertuples():
        if not stats.no_proof:
            yield speedup(stats, stats.method, stats.baseline) + _terms_of_the_race(stats, study)
    if compares:
        if not study.baseline:
            yield "There is no speed-up without milp in the sweep, or another baseline."
        yield from (_heuristic(method, study) for method in study.heuristics)
    if timed_out := (rows.status == "time_limit").sum():
        yield f"{counted(timed_out, 'task')} reached the time limit."
        integrals = unfinished_table(study).frame.set_index("method")["primal integral s"]
        if len(integrals) > 1:
            each = (f"{name} {figure(own)} s" for name, own in integrals.sort_values().items())
            yield f"Mean primal integrals, the best first: {listing(each)}."
    if untraced := (rows.status.isin(TIMED) & ~rows.task_id.isin(traced(rows).task_id)).sum():
        yield (
            f"{counted(untraced, 'row')} of an earlier release, without a trace, left out of the "
            "tables and figures over time."
        )
    if len(why := rows[rows.status == "infeasible"].drop_duplicates("instance_id").message):
        yield f"{counted(len(why), 'instance')} infeasible; in the first, {why.iloc[0]}"
    if verified := rows.verified.eq(True).sum():
        yield f"{counted(verified, 'certificate')} accepted by the checker."
    claims = (rows.bound.notna() | rows.return_bound.notna()).sum()
    if study.contradictions.empty and claims and compares:
        yield f"Cross-check: no portfolio beats any of the {claims:,} bounds."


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
        text += f" Averaged as in the paper, over Table 1: {means}."
    return text


def speedup(stats: Any, method: str, baseline: str) -> str:
    """A row of `speedups`, with what its unfinished runs make of it."""
    if stats.kind == REFUTED:
        return f"{method} has no speed-up, as the cross-check refutes it."
    if not stats.pairs:
        return f"{method} against {baseline}: no pair of runs gives a speed-up."
    bound, low, high = _AS_A_BOUND.get(stats.kind, ""), stats.interval_low, stats.interval_high
    text = f"{method} against {baseline}: speed-up {bound}{figure(stats.geometric_mean)}"
    text += " as a geometric mean"
    if span := interval(low, high):
        text += f" (95% interval {span}{', so this may be chance' * (low <= 1 <= high)})"
    text += (
        f" and {bound}{figure(stats.arithmetic_mean)} as an arithmetic one, "
        f"over {counted(stats.pairs, 'pair')} on {counted(stats.instances, 'instance')}."
    )
    own = stats.pairs - stats.exact_pairs - stats.lower_bounds
    counts = {f"only {baseline}": stats.lower_bounds, method: own}
    if sides := [f"{count:,} that {who} did not finish" for who, count in counts.items() if count]:
        doubt = ", so the true figure may lie on either side" * (stats.kind == "capped")
        text += f" Counted at the time limit: {', and '.join(sides)}{doubt}."
    if stats.different_cpus:
        text += f" CAUTION: {counted(stats.different_cpus, 'pair')} timed on different CPU models."
    return text


def _terms_of_the_race(stats: Any, study: Study) -> str:
    """What each side has proved, and the paper's figure for the same race."""
    text = ""
    if stats.exact_pairs + stats.lower_bounds and not set(study.baseline) & set(study.heuristics):
        text = f" It proves {_guarantee(stats.gap)}, the baseline {_guarantee(stats.baseline_gap)}."
    if stats.method == "alg12" and (means := paper.mean_speedups(study)):
        text += f" Averaged as in the paper, over the finished pairs of Table 2: {means}."
    return text


def _guarantee(gap: float) -> str:
    return f"a gap of {100 * gap:g}%" if gap else "optimality"
