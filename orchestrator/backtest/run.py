"""`+sweep=backtest`: windows, execution, store, report."""

import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.backtest.walk import Walk
from orchestrator.backtest.windows import Windows
from orchestrator.config.compose import as_yaml
from orchestrator.config.schema import Config
from orchestrator.data.panel import Panel
from orchestrator.instances.constraints import previous_weights
from orchestrator.signals import Stop
from orchestrator.store.backtest import Terms, forget_other_returns, plan_of, write_returns
from orchestrator.store.reading import read_index
from orchestrator.store.record import RunRecord, write_plan, write_record
from orchestrator.store.writer import Store
from orchestrator.sweep import execute
from orchestrator.tasks import MethodSpec
from orchestrator.terminal import say
from orchestrator.text import counted
from solvers.inputs.doubts import question_returns
from solvers.inputs.tables import Scenarios

_SECONDS_BETWEEN_PLANS = 2.0
_LARGEST_TYPICAL_FRACTION = 0.15


def run_backtest(
    config: Config, data: Panel, methods: list[MethodSpec], record: RunRecord, stop: Stop
) -> int:
    output, windows = config.output, Windows(config, data.frame)
    if config.dataset.kind == "returns":
        question_returns(Scenarios(windows.panel, tuple(windows.names), labelled=True, dated=True))
    walk = Walk(config, windows, methods)
    say(
        f"{counted(len(windows.starts), 'window')} of {windows.length:,} rows, each held for "
        f"{config.backtest.step:,}{', and solved in order' * walk.in_order}."
    )
    if config.dry_run:
        pending = walk.resume(read_index(output))
        seconds = config.seconds_of_a_task * methods[0].threads
        say(f"{_summary(walk, pending)}: at most {pending * seconds / 3600:,.1f} core-hours.")
        return 0

    record = replace(record, backtest=_terms(config, data, walk)._asdict())
    with closing(Store(output)) as store:
        pending, failures, saved = walk.resume(store.index), 0, time.monotonic()
        write_returns(output, record, data.frame)
        write_record(output, record, as_yaml(config), plan_of(walk.planned))
        forget_other_returns(output, record)
        say(f"{_summary(walk, pending)}; results go to {output}")

        def on_row(row: Mapping[str, Any]) -> None:
            """In order, a task's id is known only once the window before has its result."""
            nonlocal saved
            walk.note(row)
            if walk.in_order and time.monotonic() - saved > _SECONDS_BETWEEN_PLANS:
                write_plan(output, record, plan_of(walk.planned))
                saved = time.monotonic()

        if pending:
            store.prepare(config.certificates)
            labels = {"dataset": record.dataset, "run_id": record.run_id}
            try:
                failures = execute(
                    config, windows.panel, walk, pending, store, labels, stop, on_row=on_row
                )
            finally:
                write_plan(output, record, plan_of(walk.planned))

        from orchestrator.report.build import publish

        return 0 if publish(output) and not failures else 1


def _summary(walk: Walk, pending: int) -> str:
    return (
        f"{counted(walk.total, 'task')}, {walk.total - pending:,} already done, {pending:,} to run"
    )


def _terms(config: Config, data: Panel, walk: Walk) -> Terms:
    returns = data.frame.to_numpy()
    too_large = np.nanmedian(np.abs(returns)) > _LARGEST_TYPICAL_FRACTION or np.nanmin(returns) < -1
    return Terms(
        window=config.backtest.window,
        step=config.backtest.step,
        tasks=walk.total,
        folds=config.forecast.folds,
        volatility_half_life=config.forecast.volatility_half_life,
        relative_to=config.relative_to,
        costs=config.constraints.costs or 0.0,
        previous=previous_weights(config),
        in_percent=data.unit == "percent" or bool(too_large),
    )
