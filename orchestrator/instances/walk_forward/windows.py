"""The windows of a backtest. Nothing about one depends on a row after it."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config
from orchestrator.data.columns import label_of
from orchestrator.errors import InputError
from orchestrator.instances.constraints import (
    mandate_as_json,
    split_off_index,
    stated_problem,
    without_gaps,
    without_holdings,
)
from orchestrator.instances.walk_forward.schedule import holding_spans, rows_of_a_step
from orchestrator.store.tasks import Block
from solvers import ProblemError


class Impossible(InputError):
    """No portfolio of this window's assets meets the mandate."""


class Windows:
    """Each is known by its span: the `tested` rows on which its portfolio is held.

    Where a row overlaps with the `stride` - 1 before it, a fit sees all rows, but only every
    stride-th is tested. None of those shares a day with another, or with the fit before it.
    """

    def __init__(self, config: Config, frame: pd.DataFrame, stride: int = 1) -> None:
        self._config, self.length, step = config, config.backtest.window, config.backtest.step
        self.step = step = max(round(step / stride), 1) if isinstance(step, int) else step
        self.tested = slice((self.length - 1) % stride, None, stride)
        self.spans = holding_spans(frame.index[self.tested], -(-self.length // stride), step)
        if not self.spans:
            raise InputError(
                f"backtest.window is {self.length:,} and the data has {len(frame):,} rows, which "
                f"leaves {'none' if isinstance(step, int) else f'no new {step}'} to test on: "
                "lower it."
            )
        assets, index = split_off_index(config, frame)
        self.names, self._dates = list(assets.columns), frame.index
        self.panel = np.ascontiguousarray(assets.to_numpy(dtype=float))
        self._index = None if index is None else without_gaps(index)

    def block(self, span: range, previous: Mapping[str, float] | None, freed: float = 0.0) -> Block:
        """Without previous weights all is bought, and no limit on turnover applies."""
        last = self.tested.start + (span.start - 1) * self.tested.step
        rows, end = slice(last + 1 - self.length, last + 1), label_of(self._dates[last])
        try:
            return replace(self._block(rows, previous, freed), first_row=rows.start, window_end=end)
        except (InputError, ProblemError) as error:
            raise Impossible(f"in the window that ends at {end}, {error}") from None

    def _block(self, rows: slice, previous: Mapping[str, float] | None, freed: float) -> Block:
        config = copy(self._config)
        wanted = config.grid.assets[0] if config.grid.assets else None
        columns = np.flatnonzero(~np.isnan(self.panel[rows]).any(axis=0))[:wanted]
        if len(columns) < (wanted or 1):
            raise InputError(
                f"{len(columns)} assets have no gap, and it needs {wanted or 1}: set "
                "dataset.gaps=rows, a later dataset.start or fewer grid.assets."
            )
        names = [self.names[column] for column in columns]
        absent, max_turnover = set(self.names).difference(names), None
        if previous is not None:
            previous, max_turnover = without_holdings(
                previous, absent, config.constraints.max_turnover
            )
        config.constraints = replace(
            config.constraints,
            max_turnover=None if max_turnover is None else max_turnover + freed,
            holding_period=self._holding_period(rows),
        )
        returns = np.take(self.panel[rows], columns, axis=1)
        index = None if self._index is None else self._index[rows]
        problem = stated_problem(config, returns, names, absent, index, previous).problem
        problem = problem.within(problem.constraints.in_order())
        return Block(problem, columns, names, mandate=mandate_as_json(config, previous))

    def _holding_period(self, rows: slice) -> float | None:
        config = self._config
        if config.constraints.holding_period or not config.constraints.costs:
            return config.constraints.holding_period
        rows_held = rows_of_a_step(self._dates[rows], self.step, config.dataset.periods_per_year)
        return rows_held if isinstance(self.step, int) else max(rows_held / self.tested.step, 1)
