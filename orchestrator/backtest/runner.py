"""`+sweep=backtest`: each method on window after window, and then the report."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from orchestrator.backtest.walk import Strategy, Walk, WalkInOrder
from orchestrator.config.methods import Purpose
from orchestrator.config.schema import Config
from orchestrator.console.terminal import say
from orchestrator.console.text import counted
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import WHOLE
from orchestrator.errors import InputError
from orchestrator.instances.constraints import doubt_data, previous_weights
from orchestrator.instances.walk_forward.market import Market
from orchestrator.instances.walk_forward.windows import Windows
from orchestrator.run import Runner, read_data
from orchestrator.store.backtest import Terms, forget_other_returns, write_returns
from orchestrator.store.record import write_plan
from solvers.model.checks import checked_alpha

_SECONDS_BETWEEN_PLANS = 2.0


class BacktestRunner(Runner):
    def __init__(self, config: Config, config_dir: Path | None) -> None:
        data, record = read_data(config)
        purpose = Purpose(folds=config.forecast.folds, overlap=data.span - 1)
        super().__init__(config, config_dir, purpose)
        data.require_equal_chances("a backtest")
        windows = Windows(config, data)
        alphas = sorted({checked_alpha(alpha) for alpha in config.grid.alpha})
        strategies = [Strategy(method, alpha) for alpha in alphas for method in self.methods]
        doubt_data(config, data, config.dataset.accept)
        terms, moves = _terms(config, data, windows, len(strategies)), data.moves()
        self._moves, self._plan_written = moves.iloc[windows.tested], time.monotonic()
        market = Market(self._moves, terms)
        in_order = bool(market.costs.any()) or config.constraints.max_turnover is not None
        self.plan = (WalkInOrder if in_order else Walk)(config, windows, market, strategies)
        self.tables, self.record = windows.source.table, replace(record, backtest=terms._asdict())
        say(
            f"{counted(len(windows.spans), 'window')} of {windows.length:,} rows, each held for "
            f"{terms.held_for}{', and solved in order' * in_order}."
        )
        if data.span > 1:
            row = data.period.name
            say(f"Each tested row is a {row}, and none overlaps with another or its fit.")
        if not moves.equals(data.frame):
            say("No fit sees a move across a gap or missing rows, but what is held bears it.")

    def write_record(self) -> None:
        write_returns(self.config.output, self.record, self._moves)
        super().write_record()
        forget_other_returns(self.config.output, self.record)

    def on_row(self, row: Mapping[str, Any]) -> None:
        if isinstance(self.plan, WalkInOrder):
            self.plan.note(row)
            if time.monotonic() - self._plan_written > _SECONDS_BETWEEN_PLANS:
                self.on_end()

    def on_end(self) -> None:
        """In order, the plan grows: a task is known only once the one before has its result."""
        write_plan(self.config.output, self.record, self.plan.table())
        self._plan_written = time.monotonic()


def _terms(config: Config, data: Panel, windows: Windows, strategies: int) -> Terms:
    spans, half_life = windows.spans, config.forecast.volatility_half_life
    if config.backtest.drift and data.unit not in WHOLE:
        raise InputError("backtest.drift compounds the returns, so they cannot be money.")
    return Terms(
        window=config.backtest.window,
        step=windows.step,
        tasks=strategies * len(spans),
        folds=config.forecast.folds,
        volatility_half_life=half_life if data.shows_volatility else None,
        relative_to=config.relative_to,
        costs=config.constraints.costs or 0.0,
        previous=previous_weights(config, windows.names),
        unit=data.unit,
        drift=config.backtest.drift,
        periods_per_year=data.period_of_moves(spans[0].start).per_year,
        from_prices=data.prices is not None,
        span=data.span,
    )
