"""Instances and tasks, identified by their content."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orchestrator.config.methods import MethodSpec
from orchestrator.hashing import digest
from solvers import Problem
from solvers.building import Statement
from solvers.model.arrays import Indices
from solvers.model.region import Region


class Block:
    """Some rows of some columns of the panel, with the constraints on those assets.

    `labels` are further columns of its results, such as the `mandate` and the `draw`.
    """

    def __init__(
        self, stated: Statement, rows: slice | Indices, columns: Indices, labels: dict[str, Any]
    ) -> None:
        self.rows, self.columns, self.labels = rows, columns, labels
        self.names, self.constraints = list(stated.names), stated.constraints
        self._as_typed = typed = stated.problem
        self.problem = typed.within(typed.constraints.in_order())

    @cached_property
    def data_hash(self) -> str:
        return digest(self.problem.returns, self.names)

    @cached_property
    def key(self) -> str:
        return self._key_with(self.problem.constraints)

    @cached_property
    def key_as_typed(self) -> str:
        """That of release 0.1.0, which did not sort the rows of constraints."""
        return self._key_with(self._as_typed.constraints)

    def _key_with(self, region: Region) -> str:
        limits = (region.lower, region.upper, region.rows, region.floors)
        terms = (part for term in self.problem.mandate.items() for part in term)
        return digest(self.data_hash, self.problem.means, *limits, *terms)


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
            "window_end": None,
            "draw": 0,
            "repeat": self.repeat,
            "method": self.method.name,
            "parameters": self.method.parameters,
            "requested_gap": self.method.gap,
            "time_limit": self.time_limit,
        } | block.labels
