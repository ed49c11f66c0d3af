"""The windows of a backtest. Nothing about one depends on a row after it."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from orchestrator.config.schema import CALENDAR_STEPS, Config
from orchestrator.data.columns import label_of
from orchestrator.data.panel import Panel
from orchestrator.data.series.calendar import period_of
from orchestrator.errors import InputError
from orchestrator.instances.blocks import Blocks
from orchestrator.instances.constraints import without_holdings
from orchestrator.instances.walk_forward.market import holding_spans
from orchestrator.store.tasks import Block
from solvers import ProblemError


class Impossible(InputError):
    """No portfolio of this window's assets meets the mandate."""


class Windows(Blocks):
    """Each is known by its span: the `tested` rows on which its portfolio is held.

    Where a row overlaps with the `stride` - 1 before it, a fit sees all rows, but only every
    stride-th is tested. None of those shares a day with another, or with the fit before it.
    """

    def __init__(self, config: Config, data: Panel) -> None:
        super().__init__(config, data)
        frame, stride = data.frame, data.span
        self._dates, self.length, step = frame.index, config.backtest.window, config.backtest.step
        self.step = step = max(round(step / stride), 1) if isinstance(step, int) else step
        self.tested = slice((self.length - 1) % stride, None, stride)
        self.spans = holding_spans(frame.index[self.tested], self.length, stride, step)
        if not self.spans:
            raise InputError(
                f"backtest.window is {self.length:,} and the data has {len(frame):,} rows, which "
                f"leaves {'none' if isinstance(step, int) else f'no new {step}'} to test on: "
                "lower it."
            )

    def block(self, span: range, previous: Mapping[str, float] | None, freed: float = 0.0) -> Block:
        """Without previous weights all is bought, and no limit on turnover applies."""
        last = self.tested.start + (span.start - 1) * self.tested.step
        rows, end = slice(last + 1 - self.length, last + 1), label_of(self._dates[last])
        limits, assets, turnover = self._config.constraints, self._config.grid.assets, None
        try:
            columns = self.complete_columns(rows, assets[0] if assets else None)
            if previous is not None:
                gone = set(self.names) - {self.names[column] for column in columns}
                previous, turnover = without_holdings(previous, gone, limits.max_turnover)
            limits = replace(
                limits,
                previous=previous,
                max_turnover=None if turnover is None else turnover + freed,
                holding_period=limits.holding_period or self._rows_held(rows),
            )
            return self.cut(rows, columns, limits, window_end=end)
        except (InputError, ProblemError) as error:
            raise Impossible(f"in the window that ends at {end}, {error}") from None

    def _rows_held(self, rows: slice) -> float | None:
        """Those over which a cost is spread. A coming month's are not known, so the usual count."""
        if not self._config.constraints.costs:
            return None
        if isinstance(self.step, int):
            return self.step
        dates = self._dates[rows]
        if not (per_year := period_of(dates, self._config.dataset.periods_per_year).per_year):
            years = (dates[-1] - dates[0]) / pd.Timedelta(days=365.25)
            per_year = round((len(dates) - 1) / years)
        return max(per_year * CALENDAR_STEPS[self.step] / 12 / int(self.tested.step), 1)
