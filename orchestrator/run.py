"""The whole path: config, data, grid, execution, store, report."""

from contextlib import closing
from functools import partial
from pathlib import Path

import pandas as pd

from orchestrator.config.compose import as_yaml
from orchestrator.config.methods import build_methods
from orchestrator.config.schema import Config
from orchestrator.data.datasets import load_dataset
from orchestrator.execution.inline import CutShort
from orchestrator.grid import Grid
from orchestrator.plan import Plan
from orchestrator.portfolio import (
    present_portfolio,
    refuse_unattainable,
    show_progress,
    split_holdout,
)
from orchestrator.signals import Stop
from orchestrator.store.reading import load_results, read_index
from orchestrator.store.record import RunRecord, write_record
from orchestrator.store.schema import SCHEMA
from orchestrator.store.writer import Store
from orchestrator.sweep import execute
from orchestrator.tasks import digest
from orchestrator.terminal import say
from orchestrator.version import library_versions
from solvers.inputs.doubts import question_returns
from solvers.inputs.tables import Scenarios

_LIBRARIES = ("hydra-core", "numba", "numpy", "pandas", "pyarrow", "pyscipopt", "highspy", "ray")


def run(config: Config, config_dir: Path | None, stop: Stop) -> int:
    """Carry out a command and return its exit code."""
    methods = build_methods(config, config_dir)
    data = load_dataset(config.dataset)
    say("\n".join([data.summary(), *data.notes]))
    returns, held_out = split_holdout(data.frame, config.holdout)
    grid = Grid(config, returns, methods)
    if left_out := grid.left_out():
        say(f"{left_out} {data.advice_on_gaps('dataset.gaps')}")
    if config.dataset.kind == "returns":
        question_returns(Scenarios(grid.panel, tuple(returns.columns), labelled=True, dated=True))
    if config.mode == "portfolio":
        refuse_unattainable(next(grid.instances()).problem, data)
    plan, output = Plan(grid), Path(config.output_dir).expanduser()
    if config.dry_run:
        plan.show(plan.pending(read_index(output), config.time_limit), config.time_limit)
        return 0

    record = RunRecord(
        name=config.name,
        dataset=data.name,
        data=data.summary(),
        data_hash=digest(data.frame.fillna(float("inf")).to_numpy(), list(data.frame.columns)),
        file_hash=data.file_hash,
        unit=data.unit,
        methods=config.methods,
        baseline=config.baseline,
        versions=library_versions(*_LIBRARIES),
    )
    with closing(Store(output)) as store:
        write_record(output, record, as_yaml(config), plan.task_ids)
        pending = plan.pending(store.index, config.time_limit)
        say(f"{plan.summary(pending)}; results go to {output}")
        failures, single = 0, next(grid.tasks()) if config.mode == "portfolio" else None
        if pending:
            labels = {"dataset": data.name, "run_id": record.run_id}
            tasks = plan.tasks(pending)
            watch = partial(show_progress, single.instance.problem, data.sign) if single else None
            try:
                failures = execute(
                    config, grid.panel, tasks, len(pending), store, labels, stop, watch
                )
            except CutShort as cut_short:
                # Not stored: it could take the place of a result that had more time.
                if single and cut_short.answer.get("weights"):
                    row = pd.Series(dict.fromkeys(SCHEMA.names) | cut_short.answer)
                    present_portfolio(row, single, data, held_out, output)
                raise
        if single:
            row = load_results(output, latest=True).iloc[0]
            return present_portfolio(row, single, data, held_out, output)

        from orchestrator.report.build import publish

        sound = publish(output)
        return 0 if sound and not failures else 1
