"""Instances and tasks, identified by their content."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator.config.method_spec import MethodSpec
from orchestrator.hashing import digest
from solvers import Problem
from solvers.constraints.constraint import Constraint
from solvers.model.arrays import Indices
from solvers.model.region import Region


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows of some columns of the panel, with the constraints on those assets."""

    problem: Problem
    columns: Indices
    names: list[str]
    constraints: Sequence[Constraint] = ()  # as they were stated
    dataset: str | None = None  # where each block has its own
    mandate: str | None = None  # as the results record it
    first_row: int = 0
    window_end: str | None = None  # in a backtest
    draw: int = 0
    rows: Indices | None = None  # of a draw; else they follow one another from the first

    @cached_property
    def data_hash(self) -> str:
        return digest(self.problem.returns, self.names)

    @cached_property
    def key(self) -> str:
        return self.key_with(self.problem.constraints)

    def key_with(self, region: Region) -> str:
        limits = (region.lower, region.upper, region.rows, region.floors)
        terms = (part for term in self.problem.mandate.items() for part in term)
        return digest(self.data_hash, self.problem.means, *limits, *terms)

    @cached_property
    def pickled(self) -> bytes:
        """The problem without its returns, which are cut from the panel."""
        return pickle.dumps(self.problem.with_risk(table=np.empty(0)))


@dataclass(frozen=True)
class Instance:
    block: Block
    alpha: float
    min_return: float | None = None
    max_var: float | None = None
    stored_key: str | None = None  # in place of the block's, to go on with stored results

    @cached_property
    def id(self) -> str:
        return digest(self.stored_key or self.block.key, self.alpha, self.min_return, self.max_var)

    @cached_property
    def problem(self) -> Problem:
        return self.block.problem.with_risk(alpha=self.alpha).asking(self.min_return, self.max_var)


@dataclass(frozen=True)
class Task:
    instance: Instance
    method: MethodSpec
    time_limit: float
    repeat: int = 0  # from 1, the method sees the rows and columns in another order

    @cached_property
    def id(self) -> str:
        """Without the time limit: a finished result holds under any."""
        repeat = [self.repeat] if self.repeat else []
        return digest(self.instance.id, self.method.key, *repeat)

    def describe(self) -> dict[str, Any]:
        """The columns of its row that are known before it runs."""
        instance, block = self.instance, self.instance.block
        return {
            "task_id": self.id,
            "instance_id": instance.id,
            "data_hash": block.data_hash,
            "assets": block.problem.assets,
            "scenarios": block.problem.scenarios,
            "asset_names": block.names,
            "alpha": instance.alpha,
            "objective": "min_var" if instance.max_var is None else "max_return",
            "min_return": instance.min_return,
            "max_var": instance.max_var,
            "mandate": block.mandate,
            "window_end": block.window_end,
            "draw": block.draw,
            "repeat": self.repeat,
            "method": self.method.name,
            "parameters": self.method.parameters,
            "requested_gap": self.method.gap,
            "time_limit": self.time_limit,
        } | ({"dataset": block.dataset} if block.dataset else {})
