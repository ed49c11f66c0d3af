"""Expanding the config's grid into instances, lazily and smallest first."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from orchestrator.config.schema import Config
from orchestrator.console.terminal import say
from orchestrator.console.text import counted, listing
from orchestrator.data.panel import Panel
from orchestrator.errors import InputError
from orchestrator.instances.blocks import Blocks, needed_assets
from orchestrator.instances.constraints import doubt_data, previous_weights
from orchestrator.instances.draws import further_draws, limited_assets
from orchestrator.instances.known_ids import KnownIds
from orchestrator.store.tasks import Block, Instance, Tables
from solvers.inputs.term_doubts import doubt_level
from solvers.lp.attainable import allows_single_assets, mean_range
from solvers.model.budget import Budget
from solvers.model.checks import ProblemError, checked_alpha, warn
from solvers.tight.search.var_range import var_range

_DIGITS_OF_A_TARGET = 10
_ERROR_OF_THE_SEARCH = 0.02
_UNDER_HALF = 0.45  # of a step, so that no two instances are taken for the same stored one


class Grid(Blocks):
    """An instance of n assets and m scenarios: the first m rows, and n columns without a gap.

    Further draws choose both at random. Making it tells the user what it leaves out or doubts.
    """

    def __init__(self, config: Config, data: Panel, known_ids: KnownIds) -> None:
        returns = data.frame
        if config.half_life is not None:
            data.require_equal_chances("half_life")
        self._known_ids = known_ids
        self._alphas = sorted({checked_alpha(alpha) for alpha in config.grid.alpha})
        scenarios = set(config.grid.scenarios or [len(returns)])
        if max(scenarios) > len(returns):
            raise InputError(
                f"grid.scenarios asks for {max(scenarios):,} rows but the data has "
                f"{len(returns):,}: lower it, or set it to null for all rows."
            )
        reach = len(returns) if config.grid.draws > 1 else max(scenarios)
        super().__init__(config, data.on(returns.iloc[:reach]))
        self.limits = replace(config.constraints, previous=previous_weights(config, self.names))
        self._gaps, assets = self.source.gaps(slice(None)), config.grid.assets or (None,)
        sizes = {(len(self.complete_columns(slice(m), n)), m) for m in scenarios for n in assets}
        self._sizes = sorted(sizes, key=lambda size: (size[0] * size[1], size))
        self._tell_of_gaps()
        doubt_data(config, data, config.dataset.accept)
        self._kept: dict[tuple[int, int], list[Block]] = {}
        self._doubt_levels()

    @property
    def tables(self) -> Tables:
        """What the workers need for all instances."""
        if not self._keeps_blocks:
            return np.asarray(self.source.table)
        blocks = (block for size in self._sizes for block in self._blocks(*size))
        return {block.key: (block.form or block.problem).tables for block in blocks}

    @property
    def _keeps_blocks(self) -> bool:
        """Where a worker cannot cut a block's tables from the source's by itself."""
        return bool(self.goals or self.source.data.is_sparse)

    def _blocks(self, assets: int, scenarios: int) -> Iterable[Block]:
        if self._keeps_blocks and (assets, scenarios) not in self._kept:
            self._kept[assets, scenarios] = list(self._draws(assets, scenarios))
        return self._kept.get((assets, scenarios)) or self._draws(assets, scenarios)

    def _tell_of_gaps(self) -> None:
        """Name the assets that some instance passes over."""
        skipped = np.zeros(len(self.names), dtype=bool)
        for n, m in self._sizes:
            reach = self.complete_columns(slice(m), n)[-1] if self._config.grid.assets else None
            skipped[:reach] |= self._gaps[:m, :reach].any(axis=0)
        if skipped.any():
            names = listing((self.names[column] for column in np.flatnonzero(skipped)), most=100)
            say(
                f"Left out {counted(skipped.sum(), 'asset')} with gaps in the rows used: {names}. "
                "dataset.gaps=rows leaves out those rows instead."
            )

    def _doubt_levels(self) -> None:
        """Of the targets and caps that were typed, on the largest instance."""
        grid, accept = self._config.grid, self._config.dataset.accept
        if (grid.min_return or grid.max_var) and not self.goals:
            problem = next(iter(self._blocks(*self._sizes[-1]))).problem
            for target in grid.min_return or ():
                doubt_level(problem.asking(min_return=target), accept)
            for cap in grid.max_var or ():
                doubt_level(problem.asking(max_var=cap), accept)

    def instances(self) -> Iterator[Instance]:
        levels = [goal.levels for goal in self._config.goals[1:]]
        for block in (block for size in self._sizes for block in self._blocks(*size)):
            if self.goals:
                yield from (
                    Instance(block, block.problem.alpha, levels=own) for own in product(*levels)
                )
                continue
            for alpha in self._alphas:
                for own, leeway in (*self._targets(block, alpha), *self._caps(block, alpha)):
                    yield self._known_ids.instance(own, leeway)

    def _draws(self, assets: int, scenarios: int) -> Iterator[Block]:
        first, wanted = self.complete_columns(slice(scenarios), assets), self._config.grid.draws
        yield (block := self.cut(slice(scenarios), first, self.limits))
        limited = limited_assets(self.limits).union(
            *needed_assets(self.options(self.limits)).values()
        )
        required = first[[name in limited for name in block.names]]
        keys, size = {block.key}, f"{counted(assets, 'asset')} by {counted(scenarios, 'row')}"
        further = islice(further_draws(first, scenarios, required, self._gaps), wanted - 1)
        for number, (rows, columns) in enumerate(further, 1):
            try:
                block = self.cut(rows, columns, self.limits, draw=number)
            except (InputError, ProblemError) as error:
                raise InputError(f"in draw {number} of {size}: {error}") from None
            if block.key not in keys:  # other rows may hold the same numbers
                keys.add(block.key)
                yield block
        if len(keys) < wanted:
            warn(
                f"the data gives only {counted(len(keys), 'draw')} of {size}, not {wanted}: choose "
                "a smaller size, or set repeats to run the same one in other orders."
            )

    def _targets(self, block: Block, alpha: float) -> list[tuple[Instance, float]]:
        """Each with how far off a stored one may be and still count as the same."""
        grid, leeway = self._config.grid, 0.0
        if grid.min_return:
            targets = [target + 0.0 for target in grid.min_return]
        elif not grid.targets:
            return [] if grid.has_caps else [(Instance(block, alpha), 0.0)]
        else:
            lowest, highest = mean_range(block.problem, Budget(time_limit=self._config.time_limit))
            numbers = grid.pick or range(1, grid.targets + 1)
            targets = [lowest + i / (grid.targets + 1) * (highest - lowest) for i in numbers]
            size = max(abs(lowest), abs(highest))
            if size and not allows_single_assets(block.problem):
                targets = [_rounded(target, highest, size) for target in targets]
                step = (highest - lowest) / (grid.targets + 1)
                leeway = min(100 * size * 10.0**-_DIGITS_OF_A_TARGET, _UNDER_HALF * step)
        return [(Instance(block, alpha, target), leeway) for target in sorted(set(targets))]

    def _caps(self, block: Block, alpha: float) -> list[tuple[Instance, float]]:
        grid, budget = self._config.grid, Budget(time_limit=self._config.time_limit)
        if grid.max_var or not grid.caps:
            leeways = {cap + 0.0: 0.0 for cap in grid.max_var or ()}
        else:
            lowest, highest = var_range(block.problem.with_risk(alpha=alpha), budget)
            # Denser near the lowest VaR, where the frontier bends.
            shares = (np.arange(1, grid.caps + 1) / grid.caps) ** 2
            # Rounded, so that the search's last digits cannot change a task's identity.
            caps = [float(f"{lowest + share * (highest - lowest):.6g}") for share in shares]
            steps = np.diff(shares, prepend=0) * abs(highest - lowest)
            search_errors = _ERROR_OF_THE_SEARCH * abs(lowest) * (1 - shares)
            leeways = dict(zip(caps, np.minimum(search_errors, _UNDER_HALF * steps), strict=True))
        return [(Instance(block, alpha, max_var=cap), leeways[cap]) for cap in sorted(leeways)]


def _rounded(target: float, highest: float, size: float) -> float:
    """Without an LP's last digits, which differ by platform, and still within reach."""
    places = _DIGITS_OF_A_TARGET - math.ceil(math.log10(3 * size))
    nearest = round(target, places) + 0.0
    return nearest if nearest <= highest + 1e-14 * size else round(nearest - 10.0**-places, places)
