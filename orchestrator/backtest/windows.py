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
    constrained_problem,
    mandate_as_json,
    split_off_index,
    without_gaps,
    without_holdings,
)
from orchestrator.tasks import Block
from solvers import ProblemError


class Windows:
    """Each is known by its first row. They are counted from the start, so new rows move none."""

    def __init__(self, config: Config, frame: pd.DataFrame) -> None:
        self._config, self.length = config, config.backtest.window
        if len(frame) <= self.length:
            raise InputError(
                f"backtest.window is {self.length:,} and the data has {len(frame):,} rows, which "
                "leaves none to test on: lower it."
            )
        assets, index = split_off_index(config, frame)
        self.names, self._dates = list(assets.columns), frame.index
        self.panel = np.ascontiguousarray(assets.to_numpy(dtype=float))
        self._index = None if index is None else without_gaps(index)
        self.starts = range(0, len(frame) - self.length, config.backtest.step)

    def block(self, start: int, previous: Mapping[str, float] | None) -> Block:
        """Without previous weights all is bought, and no limit on turnover applies."""
        end = label_of(self._dates[start + self.length - 1])
        try:
            return replace(self._block(start, previous), first_row=start, window_end=end)
        except (InputError, ProblemError) as error:
            raise InputError(f"in the window that ends at {end}, {error}") from None

    def _block(self, start: int, previous: Mapping[str, float] | None) -> Block:
        config, rows = copy(self._config), slice(start, start + self.length)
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
        config.constraints = replace(config.constraints, max_turnover=max_turnover)
        returns = np.take(self.panel[rows], columns, axis=1)
        index = None if self._index is None else self._index[rows]
        problem = constrained_problem(config, returns, names, absent, index, previous)
        problem = replace(problem, constraints=problem.constraints.in_order())
        return Block(problem, columns, names, mandate=mandate_as_json(config, previous))
