"""Knowing a folder's stored tasks again where their ids would now be spelled differently.

Release 0.1.0 hashed rows of constraints in the order typed, 1.0 apart from 1, and targets to the
last bit. And caps come from a search, which may end elsewhere on another CPU or in another release.
A stored spelling is taken over only if it gives that row's very id.
"""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from orchestrator.store.reading import read_rows
from orchestrator.tasks import Instance, MethodSpec, as_json, digest, plain_numbers

_COLUMNS = [
    "instance_id",
    "data_hash",
    "alpha",
    "min_return",
    "max_var",
    "method",
    "parameters",
    "task_id",
]


class Recall:
    def __init__(self, output: Path) -> None:
        self._instances = defaultdict[tuple[str, float, bool], dict[str, float | None]](dict)
        self._methods = defaultdict[str, dict[str, list[tuple[str, str]]]](dict)
        for row in read_rows(output, _COLUMNS):
            instance, data, alpha, target, cap, method, parameters, task = row.values()
            self._instances[data, alpha, cap is not None][instance] = target if cap is None else cap
            self._methods[method].setdefault(parameters, []).append((instance, task))

    def method(self, method: MethodSpec) -> MethodSpec:
        for parameters, ids in self._methods[method.name].items():
            if as_json(plain_numbers(json.loads(parameters))) == method.identity != parameters:
                stored = replace(method, identity=parameters)
                if any(digest(instance, stored.key) == task for instance, task in ids):
                    return stored
        return method

    def instance(self, instance: Instance, key_as_typed: str, within: float) -> Instance:
        """The stored instance with the nearest target or cap, if one is that close."""
        block, capped = instance.block, instance.max_var is not None
        stored = self._instances.get((block.data_hash, instance.alpha, capped), {})
        if instance.id in stored or (not within and key_as_typed == block.key):
            return instance
        own = instance.max_var if capped else instance.min_return
        close = {value for value in stored.values() if _distance(value, own) <= within}
        for value in sorted(close, key=lambda value: _distance(value, own)):
            for key in (block.key, key_as_typed):
                target, cap = (None, value) if capped else (value, None)
                if (earlier := Instance(block, instance.alpha, target, cap, key)).id in stored:
                    return earlier
        return instance


def _distance(one: float | None, other: float | None) -> float:
    if one is None or other is None:
        return 0.0 if one is other else float("inf")
    return abs(one - other)
