"""Expanding the config's grid into instances, lazily and smallest first."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from orchestrator.config.schema import Config
from orchestrator.errors import InputError
from orchestrator.instances.constraints import constrained_problem
from orchestrator.tasks import Block, Instance
from orchestrator.text import counted, listing
from solvers.arrays import Indices
from solvers.checks import checked_alpha
from solvers.ranges import mean_range, var_range


class Grid:
    """An instance of n assets and m scenarios: the first m rows, and n columns without a gap."""

    def __init__(self, config: Config, returns: pd.DataFrame) -> None:
        self._config = config
        self._alphas = sorted({checked_alpha(alpha) for alpha in config.grid.alpha})
        self._names = list(returns.columns)
        scenarios = set(config.grid.scenarios or [len(returns)])
        if max(scenarios) > len(returns):
            raise InputError(
                f"grid.scenarios asks for {max(scenarios):,} rows but the data has "
                f"{len(returns):,}: lower it, or set it to null for all rows."
            )
        self.panel = np.ascontiguousarray(returns.to_numpy(dtype=float)[: max(scenarios)])
        gaps = np.isnan(self.panel)
        self._first_gap = np.where(gaps.any(axis=0), gaps.argmax(axis=0), len(gaps))
        sizes = {
            (len(self._columns(n, m)), m) for m in scenarios for n in config.grid.assets or [0]
        }
        self._sizes = sorted(sizes, key=lambda size: (size[0] * size[1], size))

    def left_out(self) -> str | None:
        """Which assets some instance passes over for their gaps."""
        skipped = np.zeros(len(self._names), dtype=bool)
        for n, m in self._sizes:
            reach = self._columns(n, m)[-1] if self._config.grid.assets else len(skipped)
            skipped[:reach] |= self._first_gap[:reach] < m
        if not skipped.any():
            return None
        names = listing((self._names[column] for column in np.flatnonzero(skipped)), most=100)
        return f"Left out {counted(skipped.sum(), 'asset')} with gaps in the rows used: {names}."

    def instances(self) -> Iterator[Instance]:
        for n, m in self._sizes:
            block = self._block(n, m)
            for alpha in self._alphas:
                for target in self._targets(block):
                    yield Instance(block, alpha, min_return=target)
                for cap in self._caps(block, alpha):
                    yield Instance(block, alpha, max_var=cap)

    def _columns(self, assets: int, scenarios: int) -> Indices:
        complete = np.flatnonzero(self._first_gap >= scenarios)
        if len(complete) >= max(assets, 1):
            return complete[: assets or None]
        if len(complete) == len(self._names):
            raise InputError(
                f"grid.assets asks for {assets} assets but the data has {len(complete)}: "
                "lower it, or set it to null for all assets."
            )
        raise InputError(
            f"only {len(complete)} of the {len(self._names)} assets have no gap in the first "
            f"{scenarios:,} rows, and the grid needs {max(assets, 1)}: set dataset.gaps=rows, "
            "a later dataset.start or fewer grid.assets."
        )

    def _block(self, assets: int, scenarios: int) -> Block:
        columns = self._columns(assets, scenarios)
        names = [self._names[column] for column in columns]
        returns = np.take(self.panel[:scenarios], columns, axis=1)
        absent = set(self._names) - set(names)
        return Block(constrained_problem(self._config, returns, names, absent), columns, names)

    def _targets(self, block: Block) -> list[float | None]:
        grid = self._config.grid
        if grid.min_return:
            return [*sorted({target + 0.0 for target in grid.min_return})]
        if not grid.targets:
            return [] if grid.has_caps else [None]
        lowest, highest = mean_range(block.problem)
        numbers = grid.pick or range(1, grid.targets + 1)
        return [*sorted({lowest + i / (grid.targets + 1) * (highest - lowest) for i in numbers})]

    def _caps(self, block: Block, alpha: float) -> list[float]:
        grid = self._config.grid
        if grid.max_var or not grid.caps:
            return sorted({cap + 0.0 for cap in grid.max_var or ()})
        lowest, highest = var_range(replace(block.problem, alpha=alpha))
        # Denser near the lowest VaR, where the frontier bends.
        shares = (np.arange(1, grid.caps + 1) / grid.caps) ** 2
        # Rounded, so that the search's last digits cannot change a task's identity.
        return sorted({float(f"{lowest + share * (highest - lowest):.6g}") for share in shares})
