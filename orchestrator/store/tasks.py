"""Instances and tasks, identified by their content."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator.config.methods import MethodSpec
from orchestrator.hashing import digest
from solvers import Problem
from solvers.building import Statement
from solvers.model.arrays import Floats, Indices, Table
from solvers.model.region import Region
from solvers.model.standard_form import StandardForm

Tables = Floats | dict[str, list[Table]]
"""The panel from which blocks are cut, or else the tables of each block by its key."""


class Block:
    """Some rows of some columns of the panel, with the constraints on those assets.

    `labels` are further columns of its results, such as the `mandate` and the `draw`. Where the
    config states goals, `form` is what is solved, and `problem` only describes its portfolios.
    """

    def __init__(
        self,
        stated: Statement,
        rows: slice | Indices,
        columns: Indices,
        labels: dict[str, Any],
        described: Problem | None = None,
    ) -> None:
        self.rows, self.columns, self.labels = rows, columns, labels
        self.names, self.constraints = list(stated.names), stated.constraints
        self._as_typed = typed = described or stated.problem
        self.problem = typed.within(typed.constraints.in_order())
        self.form = described and stated.form.within(self.problem.constraints)

    @cached_property
    def data_hash(self) -> str:
        return digest(self.problem.risk.table, self.names)

    @cached_property
    def key(self) -> str:
        key = self._key_with(self.problem.constraints)
        return key if self.form is None else digest(key, *_contents(self.form))

    @cached_property
    def key_as_typed(self) -> str:
        """That of release 0.1.0, which did not sort the rows of constraints."""
        return self._key_with(self._as_typed.constraints)

    def _key_with(self, region: Region) -> str:
        limits = (region.lower, region.upper, region.rows, region.floors)
        terms = (part for term in self.problem.mandate.items() for part in term)
        return digest(self.data_hash, self.problem.means, *limits, *terms)


def _contents(form: StandardForm) -> Iterator[Any]:
    """All that its measures consist of, but not the limits' names and levels."""
    distinct = {id(table): table for table in form.tables}
    digests = {key: digest(table) for key, table in distinct.items()}
    for own in form.measures:
        yield from (
            own.sign,
            own.means,
            own.constant,
            *(part for cost in own.costs for part in cost),
        )
        if risk := own.risk:
            yield from (digests[id(risk.table)], risk.alpha, risk.is_cvar)
            yield from (risk.probabilities, risk.relative_to, risk.first_rows)


@dataclass(frozen=True)
class Instance:
    block: Block
    alpha: float
    min_return: float | None = None
    max_var: float | None = None
    stored_key: str | None = None  # in place of the block's, to go on with stored results
    levels: tuple[float, ...] = ()  # in place of those of the limits in force
    start: Floats | None = field(default=None, compare=False)

    @cached_property
    def id(self) -> str:
        key = self.stored_key or self.block.key
        return digest(key, self.alpha, self.min_return, self.max_var, *self.levels)

    @cached_property
    def form(self) -> StandardForm:
        """What is solved."""
        form = self.block.form or self.problem
        if self.levels:
            each = zip(form.limits_in_force, self.levels, strict=True)
            limits = (own._replace(floor=own.expression.as_stated(level)) for own, level in each)
            form = replace(form, limits=tuple(limits), initial=self.start)
        return form

    @cached_property
    def problem(self) -> Problem:
        return self.block.problem.with_risk(alpha=self.alpha).asking(self.min_return, self.max_var)


@dataclass(frozen=True)
class Task:
    instance: Instance
    method: MethodSpec
    time_limit: float
    repeat: int = 0  # from 1, the method sees the rows and columns in another order
    seconds: float | None = None  # for the solve, where other work shares the time limit

    @cached_property
    def id(self) -> str:
        """Without the time limit: a finished result holds under any."""
        repeat = [self.repeat] if self.repeat else []
        return digest(self.instance.id, self.method.key, *repeat)

    def describe(self, weights: Sequence[float] | None) -> dict[str, Any]:
        """The columns of its row that need no more of the solve than its weights."""
        instance, block = self.instance, self.instance.block
        objective = "min_var" if instance.max_var is None else "max_return"
        if block.form:
            objective = "minimize" if block.form.objective.sign < 0 else "maximize"
        return {
            "task_id": self.id,
            "instance_id": instance.id,
            "data_hash": block.data_hash,
            "assets": block.problem.assets,
            "scenarios": block.problem.scenarios,
            "asset_names": block.names,
            "alpha": instance.alpha,
            "objective": objective,
            "limits": _limits_at(instance.form, weights),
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


def _limits_at(form: StandardForm, weights: Sequence[float] | None) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "side": "max" if own.sign < 0 else "min",
            "level": own.as_stated(floor),
            "value": None if weights is None else own.as_stated(own.value(np.array(weights))),
        }
        for own, floor, name in form.limits_in_force
    ]
