"""A live bar on a terminal, plain lines in a batch log."""

import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from orchestrator.console.figures import figure
from orchestrator.console.terminal import console, say

_LINE_FOR_EACH_UP_TO = 1000
_SECONDS_BETWEEN_LINES = 5.0


class SweepProgress:
    def __init__(self, total: int) -> None:
        self._total, self._statuses, self._last_line = total, Counter[str](), time.monotonic()
        columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        self._bar = Progress(*columns, TextColumn("{task.description}"), console=console)
        self._live = console.is_terminal
        self._task = self._bar.add_task("starting", total=total)
        if self._live:
            self._bar.start()

    def add(self, row: Mapping[str, Any]) -> None:
        self._statuses[row["status"]] += 1
        done = self._statuses.total()
        if self._live:
            self._bar.update(self._task, completed=done, description=self._tally())
        elif self._total <= _LINE_FOR_EACH_UP_TO:
            say(f"[{done}/{self._total}] {describe(row)}")
        elif done == self._total or time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            say(f"[{done}/{self._total}] {self._tally()}")

    def close(self) -> None:
        if self._live:
            self._bar.stop()

    def _tally(self) -> str:
        return ", ".join(f"{count} {status}" for status, count in sorted(self._statuses.items()))


def describe(row: Mapping[str, Any]) -> str:
    line = f"{row['method']} n={row['assets']} m={row['scenarios']}"
    has_goals = row["objective"] in ("minimize", "maximize")
    if not has_goals:
        line += f" alpha={row['alpha']:g}"
    elif row["limits"]:
        line += f" levels={','.join(format(own['level'], 'g') for own in row['limits'])}"
    for key in ("min_return", "max_var"):
        if row[key] is not None:
            line += f" {key}={row[key]:.4g}"
    if row["window_end"]:
        line += f" to {row['window_end']}"
    line += "".join(f" {key}={row[key]}" for key in ("draw", "repeat") if row[key])
    line += f": {row['status']}"
    name, column = ("objective", "objective_value") if has_goals else ("VaR", "value_at_risk")
    if row.get(column) is not None:
        line += f", {name} {figure(row[column], None)}, {row['seconds']:.3g} s"
    return line + (f" ({row['message']})" if row.get("message") else "")
