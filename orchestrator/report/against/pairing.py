"""The runs of two folders side by side, and what follows from that."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from orchestrator.console.text import listing
from orchestrator.errors import InputError
from orchestrator.report import statistics
from orchestrator.report.against.spellings import same_instances
from orchestrator.report.statistics import REFUTED, TRIAL, objective_values, signs
from orchestrator.report.study import Study
from orchestrator.report.subject import Subject
from orchestrator.store.statuses import FAILED

_TASK = [*TRIAL, "method"]
_SETTINGS = {"time_limit": "time limits", "requested_gap": "gaps", "parameters": "parameters"}
# A change of status is a gain where it leads to a higher rank.
_RANKS = {
    "certified": 3,
    "infeasible": 3,
    "feasible": 2,
    "time_limit": 1,
    "not_found": 1,
} | dict.fromkeys((*FAILED, REFUTED), 0)


@dataclass(frozen=True, eq=False)
class Comparison(Subject):
    """The latest command of each folder, told apart by `side`. Equal instances have equal ids."""

    kind = "One run against another"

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
        renamed = same_instances(new, old)
        old = old.assign(instance_id=old.instance_id.map(lambda own: renamed.get(own, own)))
        if not new.instance_id.isin(old.instance_id).any():
            raise InputError(
                f"{new_folder} and {old_folder} have no instance in common, as they differ in "
                f"{_first_difference(new, old)}: run the same grid on the same data in both."
            )
        return cls(study.record, pd.concat([new.assign(side="new"), old.assign(side="old")]))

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
        gain = (pairs.value_old - pairs.value) * signs(pairs)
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
            if method in set(self.pairs.method)
        ]
        return pd.concat(each or [statistics.speedups(self.rows.iloc[:0])], ignore_index=True)

    @cached_property
    def contradictions(self) -> pd.DataFrame:
        """Across all methods of both folders."""
        named = self.stored.method.astype(object) + " (" + self.stored.side.astype(object) + ")"
        return statistics.cross_check(self.stored.assign(method=named.to_numpy()))

    def cautions(self) -> Iterator[str]:
        if machines := _differing(self.pairs, "cpu_model") or _differing(self.pairs, "host"):
            yield f"WARNING: the machines differ ({machines}), and so may their speed."
        for column, what in _SETTINGS.items():
            for method, own in self.pairs.groupby("method", sort=False):
                if values := _differing(own, column):
                    yield f"WARNING: the {what} of {method} differ ({values})."


def _differing(pairs: pd.DataFrame, column: str) -> str:
    both = pairs[[column, f"{column}_old"]].dropna().drop_duplicates()
    return listing((f"{new} against {old}" for new, old in both.to_numpy() if new != old), most=3)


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
