"""What a comparison shows, and what makes it doubtful, in sentences."""

from typing import Any

import pandas as pd

from orchestrator.console.text import counted, listing, printable
from orchestrator.report.against.pairing import Comparison
from orchestrator.report.findings import qualified, unfinished_pairs
from orchestrator.report.statistics import REFUTED
from orchestrator.report.tables import interval

_SETTINGS = {
    "time_limit": "time limits",
    "requested_gap": "requested gaps",
    "parameters": "parameters",
}


def cautions(comparison: Comparison) -> list[str]:
    pairs, lines = comparison.pairs, []
    if machines := _differing(pairs, "cpu_model") or _differing(pairs, "host"):
        lines.append(f"WARNING: the machines differ ({machines}), and so may their speed.")
    for column, what in _SETTINGS.items():
        for method, own in pairs.groupby("method", sort=False):
            if values := _differing(own, column):
                lines.append(f"WARNING: the {what} of {method} differ ({values}).")
    return [printable(line) for line in lines]


def _differing(pairs: pd.DataFrame, column: str) -> str | None:
    both = pairs[[column, f"{column}_old"]].dropna().drop_duplicates()
    changed = [f"{new} against {old}" for new, old in both.to_numpy() if new != old]
    return listing(changed, most=3) or None


def findings(comparison: Comparison) -> list[str]:
    pairs, new, old = comparison.pairs, comparison.new, comparison.old
    instances = counted(pairs.instance_id.nunique(), "instance")
    lines = [f"{counted(len(pairs), 'task')} paired, on {instances}."]
    for side, rows in (("new", new), ("old", old)):
        if alone := len(rows) - len(pairs):
            lines.append(f"The {side} folder has {counted(alone, 'task')} that the other lacks.")
    for stats in comparison.speedups.itertuples():
        own = pairs[pairs.method == stats.method]
        changes, worse = own.change.value_counts(), (own.portfolio == "worse").sum()
        of_which = f", {worse:,} of them with a worse portfolio" if worse else ""
        lines.append(
            f"{stats.method}: {_speed(stats)} {changes.get('gained', 0):,} gained, "
            f"{changes.get('lost', 0):,} lost{of_which}."
        )
    if comparison.contradictions.empty:
        lines.append("Cross-check: no portfolio of either folder beats a bound of either.")
    return [printable(line) for line in lines]


def _speed(stats: Any) -> str:
    if stats.kind == REFUTED:
        return "no speed-up, as the cross-check refutes the new runs."
    if not stats.pairs:
        return "no pair of runs gives a speed-up."
    mean = qualified(stats, stats.geometric_mean)
    text = f"the new runs are {mean} times as fast as the old"
    low, high = stats.interval_low, stats.interval_high
    if span := interval(low, high):
        verdict = ", so this may be chance" * (low <= 1 <= high)
        text += f" (95% interval {span}{verdict})"
    unfinished = unfinished_pairs(stats, "the new run", "the old run")
    return f"{text}, over {counted(stats.instances, 'instance')}.{unfinished}"
