"""What a sweep, a backtest and one run against another have in common."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from orchestrator.console.text import counted
from orchestrator.report import statistics
from orchestrator.store.record import RunRecord
from orchestrator.store.statuses import FAILED

_MOST_LISTED = 10


@dataclass(frozen=True, eq=False)
class Subject:
    """What a report is about."""

    kind: ClassVar[str]
    record: RunRecord
    stored: pd.DataFrame

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The stored rows, with refuted claims marked as such."""
        return statistics.mark_refuted(self.stored)

    @cached_property
    def methods(self) -> list[str]:
        present = list(self.rows.method.unique())
        return [name for name in dict.fromkeys([*self.record.methods, *present]) if name in present]

    @cached_property
    def contradictions(self) -> pd.DataFrame:
        return statistics.cross_check(self.stored)

    @property
    def source(self) -> str:
        return "SYNTHETIC data" if self.record.dataset == "synthetic" else self.record.dataset

    def refutations(self) -> Iterator[str]:
        for own in self.contradictions.head(_MOST_LISTED).itertuples():
            claim = "claim of infeasibility" if pd.isna(own.bound) else f"bound of {own.bound:.8g}"
            yield (
                f"CROSS-CHECK FAILED: a portfolio of {own.beaten_by}, at {own.value:.8g}, beats "
                f"{own.method}'s {claim} on instance {own.instance_id}."
            )
        if len(self.contradictions) > _MOST_LISTED:
            yield f"cross_check.csv lists all {len(self.contradictions):,} refuted claims."

    def cautions(self) -> Iterator[str]:
        """What else a reader must know before any figure."""
        failed = self.rows[self.rows.status.isin(FAILED)]
        for (method, status), rows in failed.groupby(["method", "status"]):
            yield (
                f"{counted(len(rows), 'task')} of {method} ended as {status} "
                f"({rows.message.iloc[0]}); the same command tries again."
            )
