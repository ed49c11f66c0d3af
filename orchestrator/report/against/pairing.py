"""The runs of two folders side by side, and what follows from that."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from orchestrator.errors import InputError
from orchestrator.report import statistics
from orchestrator.report.against.spellings import same_instances
from orchestrator.report.statistics import REFUTED, TRIAL, objective_values
from orchestrator.report.study import Study
from orchestrator.store.record import RunRecord
from orchestrator.store.statuses import FAILED

_TASK = [*TRIAL, "method"]
# A change of status is a gain where it leads to a higher rank.
_RANKS = {
    "certified": 3,
    "infeasible": 3,
    "feasible": 2,
    "time_limit": 1,
    "not_found": 1,
} | dict.fromkeys((*FAILED, REFUTED), 0)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The latest command of each folder. Equal instances have equal ids in `new` and `old`."""

    record: RunRecord
    source: str
    new: pd.DataFrame
    old: pd.DataFrame

    @classmethod
    def load(cls, new_folder: Path, old_folder: Path) -> Self:
        study, old = Study.load(new_folder), Study.load(old_folder).stored
        new = study.stored
        for folder, rows in ((new_folder, new), (old_folder, old)):
            if rows.duplicated(_TASK).any():
                raise InputError(
                    f"{folder} has several runs of one method on one instance: give one of its "
                    f"subfolders, such as {rows.run.max()}."
                )
        renamed = same_instances(new, new_folder, old, old_folder)
        old = old.assign(instance_id=old.instance_id.map(lambda own: renamed.get(own, own)))
        if not new.instance_id.isin(old.instance_id).any():
            raise InputError(
                f"{new_folder} and {old_folder} have no instance in common, as they differ in "
                f"{_first_difference(new, old)}: run the same grid on the same data in both."
            )
        return cls(study.record, study.source, new, old)

    @cached_property
    def stored(self) -> pd.DataFrame:
        return pd.concat([self.new.assign(side="new"), self.old.assign(side="old")])

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The rows of both folders, with the claims that either refutes marked as such."""
        return statistics.mark_refuted(self.stored)

    @cached_property
    def methods(self) -> list[str]:
        return list(self.pairs.method.unique())

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """One row for each task that both have. The old run's columns end in `_old`.

        `portfolio` is `better` or `worse` where the objectives differ by more than rounding, or
        only one run has a portfolio. `change` is `lost` if that or the status is worse, and else
        `gained` if either is better.
        """
        rows = self.rows.assign(value=objective_values(self.rows))
        new, old = (rows[rows.side == side] for side in ("new", "old"))
        pairs = new.merge(old, on=_TASK, suffixes=("", "_old"))
        rise = pairs.status.map(_RANKS).astype(float) - pairs.status_old.map(_RANKS).astype(float)
        gain = (pairs.value_old - pairs.value) * np.where(pairs.objective == "min_var", 1, -1)
        noise = pairs.tolerance.fillna(0) + 1e-6 * pairs.value.abs()
        better = (gain > noise) | (pairs.value.notna() & pairs.value_old.isna())
        worse = (gain < -noise) | (pairs.value.isna() & pairs.value_old.notna())
        return pairs.assign(
            change=np.select([worse | (rise < 0), better | (rise > 0)], ["lost", "gained"], ""),
            portfolio=np.select([better, worse], ["better", "worse"], ""),
        )

    @cached_property
    def speedups(self) -> pd.DataFrame:
        """As from `speedups`, with each method's old runs as its baseline."""
        each = [
            statistics.speedups(own.assign(method=own.side), "old").assign(method=method)
            for method, own in self.rows.groupby("method", sort=False)
            if method in self.methods
        ]
        return pd.concat(each or [statistics.speedups(self.new.iloc[:0])], ignore_index=True)

    @cached_property
    def contradictions(self) -> pd.DataFrame:
        """Across all methods of both folders."""
        named = self.stored.method.astype(object) + " (" + self.stored.side.astype(object) + ")"
        return statistics.cross_check(self.stored.assign(method=named.to_numpy()))


def _first_difference(new: pd.DataFrame, old: pd.DataFrame) -> str:
    if new.empty or old.empty:
        return "that one has no rows yet"
    keys: list[str] = []
    for more, what in (
        (["assets", "scenarios"], "their sizes"),
        (["data_hash"], "their returns or the assets' names"),
        (["alpha"], "alpha"),
        (["min_return", "max_var"], "their targets or caps"),
    ):
        keys += more
        if new[keys].drop_duplicates().merge(old[keys].drop_duplicates()).empty:
            return what
    return "their constraints, mandates or expected returns"
