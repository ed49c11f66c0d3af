"""What a sweep shows, in sentences. The first says who won."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from orchestrator.console.text import counted, listing
from orchestrator.report import paper
from orchestrator.report.over_time import primal_integral_table
from orchestrator.report.statistics import REFUTED, refuted_methods, speedups
from orchestrator.report.study import Study
from orchestrator.report.tables import figure, interval
from orchestrator.report.traces import traced
from orchestrator.store.statuses import TIMED

_AS_A_BOUND = {"lower_bound": "at least ", "upper_bound": "at most "}
_REFUTED = "{} has no speed-up, as the cross-check refutes it."


def findings(study: Study) -> Iterator[str]:
    rows, compares = study.rows, len(study.methods) > 1
    if compares:
        yield from _race(study)
        yield from _heuristics(study)
        yield from map(_REFUTED.format, refuted_methods(rows))
    if means := paper.mean_speedups(study):
        yield f"Speed-up of alg12, averaged as in the paper over Table 2's finished pairs: {means}."
    yield f"{len(rows):,} of {counted(study.planned, 'task')} stored, on {study.source}."
    if study.left_out:
        yield f"{counted(study.left_out, 'stored row')} of other commands left out."
    if untraced := (rows.status.isin(TIMED) & ~rows.task_id.isin(traced(rows).task_id)).sum():
        yield f"Figures over time leave out {counted(untraced, 'row')} stored without a trace."
    if len(why := rows[rows.status == "infeasible"].drop_duplicates("instance_id").message):
        yield f"{counted(len(why), 'instance')} infeasible; in the first, {why.iloc[0]}"
    if verified := rows.verified.eq(True).sum():
        yield f"{counted(verified, 'certificate')} accepted by the checker."
    claims = (rows.bound.notna() | rows.return_bound.notna()).sum()
    if study.contradictions.empty and claims and compares:
        yield f"Cross-check: no portfolio beats any of the {claims:,} bounds."


def _race(study: Study) -> Iterator[str]:
    """The fastest to a proof, against the next and the baseline; or else the best portfolios."""
    if (runs := study.race).empty:
        if (study.rows.status == "time_limit").any():
            means = primal_integral_table(study).frame.set_index("method")["primal integral s"]
            if each := [f"{name} {figure(own)} s" for name, own in means.sort_values().items()]:
                yield f"Mean primal integrals, the best first: {listing(each)}."
        return
    winner, second = np.log(runs.seconds).groupby(runs.method).mean().sort_values().index[:2]
    [lead] = speedups(study.rows[study.rows.method.isin((winner, second))], second).itertuples()
    unfinished = runs.pivot(index="trial", columns="method", values="unfinished")
    fell_behind = (unfinished[winner] & ~unfinished[second]).any()
    if not fell_behind and np.fmin(lead.geometric_mean, lead.interval_low) > 1:
        yield f"{winner} wins: {speedup(lead._replace(method='it'))}"
    else:
        yield f"No clear winner: {speedup(lead)}"
    if study.baseline != [second]:
        yield from map(speedup, study.speedups[study.speedups.method == winner].itertuples())
    if (gaps := runs.groupby("method").requested_gap.max()).nunique() > 1:
        each = [f"{name} {100 * gap:g}%" for name, gap in gaps.items()]
        yield f"The methods were asked for different gaps: {listing(each)}."


def _heuristics(study: Study) -> Iterator[str]:
    """The best first."""
    excess = study.of_each_method("excess")[study.heuristics]
    for method, mean in excess.mean(skipna=False).sort_values().items():
        text = f"{method} proves nothing"
        if missing := excess[method].isna().sum():
            text += f", and has no portfolio for {missing:,} of {counted(len(excess), 'instance')}"
        elif len(excess):
            text += f"; its {'objective' if study.has_goals else 'VaR'} is {mean:.2f}% "
            text += "from the best found on average" if study.has_goals else "above the best found"
            if means := paper.mean_excess(study, method):
                text += f". Averaged as in the paper, over Table 1: {means}"
        yield f"{text}."


def speedup(stats: Any) -> str:
    """A row of `speedups`, with what its unfinished runs make of it."""
    if stats.kind == REFUTED:
        return _REFUTED.format(stats.method)
    if not stats.pairs:
        return f"{stats.method} against {stats.baseline}: no pair of runs gives a speed-up."
    times = _AS_A_BOUND.get(stats.kind, "") + figure(stats.geometric_mean)
    text = f"{stats.method} is {times} times as fast as {stats.baseline}"
    text += f" on {counted(stats.instances, 'instance')}"
    low, high = stats.interval_low, stats.interval_high
    if span := interval(low, high):
        text += f" (95% interval {span}{', so this may be chance' * (low <= 1 <= high)})"
    if stats.kind == "capped":
        text += ". Both have unfinished runs, so the true figure may lie on either side"
    return f"{text}."
