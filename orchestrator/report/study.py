"""The rows that a sweep's report is about."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from orchestrator.console.text import counted, listing
from orchestrator.errors import InputError
from orchestrator.report import statistics
from orchestrator.report.statistics import TRIAL
from orchestrator.report.subject import Subject
from orchestrator.store.reading import as_frame, read_results, results_folder, runs_of
from orchestrator.store.record import RunRecord, read_config, read_plan
from orchestrator.store.schema import SCHEMA
from orchestrator.store.statuses import FAILED, TIMED

SIZE = ["assets", "scenarios", "alpha"]
_LISTS = ("weights", "asset_names", "cross_validated")
_PAPERS_FILE = "100_portfolios_10x10_daily"


@dataclass(frozen=True, eq=False)
class Study(Subject):
    """The latest command's tasks, so that rows of other data or parameters never mix in.

    Beside the stored columns, `stored` has the `output` folder and its name, `run`; `trial`,
    which is the same for the methods that met one instance in one order; and `unfinished`.
    """

    kind = "VaR sweep"
    planned: int
    left_out: int = 0
    on_papers_data: bool = False
    baseline: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, output: Path, baseline: list[str] | None = None) -> Self:
        """From one output folder, or from all those of a multirun."""
        runs = [_read_run(results_folder(run)) for run in runs_of(output) or [output]]
        record = _pooled_record(output, [run.record for run in runs])
        rows = pd.concat([run.stored for run in runs], ignore_index=True)
        methods = list(dict.fromkeys([*record.methods, *sorted(rows.method.unique())]))
        if unknown := [name for name in baseline or () if name not in methods]:
            raise InputError(f"{unknown[0]!r} is not a method of this sweep: {listing(methods)}.")
        baseline = [name for name in baseline or record.baseline or ["milp"] if name in methods]
        rows = rows.fillna({"draw": 0, "repeat": 0}).astype({"draw": int, "repeat": int})
        rows = rows.assign(
            rank=rows.method.map({name: at for at, name in enumerate(methods)}),
            trial=rows.groupby(TRIAL).ngroup(),
            unfinished=rows.status.isin(("time_limit", *FAILED)),
        )
        order = [*SIZE, "run", "draw", "min_return", "max_var", "repeat", "rank"]
        rows = rows.sort_values(order, ignore_index=True).drop(columns="rank")
        planned, left_out = sum(run.planned for run in runs), sum(run.left_out for run in runs)
        on_papers_data = all(run.on_papers_data for run in runs) and rows.mandate.isna().all()
        return cls(record, rows, planned, left_out, on_papers_data, baseline)

    @cached_property
    def heuristics(self) -> list[str]:
        found = statistics.heuristics(self.rows)
        return [name for name in self.methods if name in found]

    @cached_property
    def varied(self) -> list[str]:
        """The columns that tell apart the runs of one size, target and method."""
        return [name for name in ("run", "draw", "repeat") if self.rows[name].nunique() > 1]

    @cached_property
    def provers(self) -> list[str]:
        unproved = [*self.heuristics, *statistics.refuted_methods(self.rows)]
        return [name for name in self.methods if name not in unproved]

    @cached_property
    def race(self) -> pd.DataFrame:
        """The provers' runs, if several ran and any finished. Without a proof, the limit counts."""
        rows = run_by_all(self.rows[self.rows.status.isin((*TIMED, *FAILED))], self.provers)
        unfinished = rows.status != "certified"
        seconds = rows.seconds.mask(unfinished, np.fmax(rows.seconds, rows.time_limit))
        rows = rows.assign(seconds=seconds, unfinished=unfinished)
        return rows if rows.method.nunique() > 1 and not unfinished.all() else rows.iloc[:0]

    @cached_property
    def minimized(self) -> pd.DataFrame:
        """All but the rows under a cap, with `excess`: percent from the instance's best."""
        rows = self.rows[self.rows.objective != "max_return"]
        values = statistics.signs(rows) * statistics.objective_values(rows)
        best = values.groupby(rows.instance_id).transform("min")
        size = best.abs().clip(lower=100 * rows.tolerance)
        return rows.assign(excess=100 * (values - best) / size)

    @cached_property
    def has_goals(self) -> bool:
        return bool(statistics.has_goals(self.rows).any())

    def of_each_method(self, column: str) -> pd.DataFrame:
        """A column of `minimized`, by size and trial, with a column for each method.

        It has the trials in which any method found a portfolio, and is empty where one did not.
        """
        found = self.minimized.dropna(subset="excess")
        table = found.groupby([*SIZE, "trial", "method"])[column].first().unstack()
        return table.reindex(columns=self.methods)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return statistics.speedup_pairs(self.rows, self.baseline)

    @cached_property
    def speedups(self) -> pd.DataFrame:
        return statistics.speedups(self.rows, self.baseline)

    @property
    def unit(self) -> str:
        return "%" if self.record.unit == "percent" else self.record.unit or "unit of the data"

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        if mixed := (self.rows.groupby("trial").cpu_model.nunique() > 1).sum():
            yield f"CAUTION: {counted(mixed, 'comparison')} timed on different CPU models."


def run_by_all(rows: pd.DataFrame, methods: list[str]) -> pd.DataFrame:
    """Only trials that each of them ran, or one that lacks the hard ones would look good."""
    rows = rows[rows.method.isin(methods)]
    ran = rows.groupby("trial").method.transform("size")
    return rows[ran == rows.method.nunique()].reset_index(drop=True)


def _read_run(folder: Path) -> Study:
    output = folder.parent
    columns = [name for name in SCHEMA.names if name not in _LISTS]
    stored = as_frame(read_results(folder, columns)).assign(output=output, run=output.name)
    if plan := read_plan(output):
        rows = stored[stored.task_id.isin(plan[1]["task_id"].to_pandas())]
        dataset = (read_config(output, plan[0].run_id) or {}).get("dataset", {})
        on_papers_data = _PAPERS_FILE in (dataset.get("path") or dataset.get("url") or "").lower()
        return Study(plan[0], rows, len(plan[1]), len(stored) - len(rows), on_papers_data)
    sizes = stored.groupby(["assets", "scenarios", stored.draw.fillna(0)])
    if (sizes.data_hash.nunique() > 1).any():
        raise InputError(f"{folder} mixes data sets, and plan.parquet is missing beside it.")
    record = RunRecord(output.name, listing(stored.dataset.unique()))
    return Study(record, stored, len(stored))


def _pooled_record(output: Path, records: list[RunRecord]) -> RunRecord:
    if len(records) == 1:
        return records[0]
    units = {record.unit for record in records}
    return RunRecord(
        name=output.resolve().name,
        dataset=listing(dict.fromkeys(record.dataset for record in records)),
        data=f"The {len(records):,} runs of a multirun, pooled.",
        unit=units.pop() if len(units) == 1 else None,
        methods=list(dict.fromkeys(name for record in records for name in record.methods)),
        baseline=records[0].baseline,
        backtest=next((record.backtest for record in records if record.backtest), None),
    )
