"""Knowing a folder's stored tasks again where their ids would now be spelled differently.

Release 0.1.0 hashed rows of constraints in the order typed, 1.0 apart from 1, and targets to the
last bit. And caps come from a search, which may end elsewhere on another CPU or in another release.
A stored spelling is taken over only if it gives that row's very id.
"""

import json
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

from orchestrator.config.methods import MethodSpec
from orchestrator.hashing import as_json, digest, plain_numbers
from orchestrator.store.reading import read_rows
from orchestrator.store.tasks import Instance

_OF_THE_INSTANCE = ["instance_id", "data_hash", "alpha", "min_return", "max_var"]
_OF_THE_TASK = ["method", "parameters", "task_id"]


class KnownIds:
    def __init__(self, output: Path | None) -> None:
        """Without a folder it knows none."""
        self._instance_ids = set[str]()
        self._odd_spellings = defaultdict[tuple[str, str], list[tuple[str, str, str]]](list)
        levels = defaultdict[tuple[str, float, bool], set[float]](set)
        for row in read_rows(output, _OF_THE_INSTANCE + _OF_THE_TASK) if output else ():
            instance, data, alpha, target, cap, method, parameters, task = row.values()
            self._instance_ids.add(instance)
            if (level := target if cap is None else cap) is not None:
                levels[data, alpha, cap is not None].add(level)
            if parameters and (plain := _plain(parameters)) != parameters:
                self._odd_spellings[method, plain].append((parameters, instance, task))
        self._levels = {key: sorted(values) for key, values in levels.items()}

    def key_of(self, method: MethodSpec) -> str:
        for parameters, instance, task in self._odd_spellings[method.name, method.identity]:
            if digest(instance, key := method.key_with(parameters)) == task:
                return key
        return method.key

    def instance(self, instance: Instance, leeway: float) -> Instance:
        """The stored instance with the nearest target or cap, if one is within the leeway."""
        if not self._instance_ids or instance.id in self._instance_ids:
            return instance
        for near in self._near(instance, leeway):
            for key in (instance.block.key, instance.block.key_as_typed):
                if (stored := replace(near, stored_key=key)).id in self._instance_ids:
                    return stored
        return instance

    def _near(self, instance: Instance, leeway: float) -> list[Instance]:
        capped = instance.max_var is not None
        own = instance.max_var if capped else instance.min_return
        if own is None:
            return [instance]
        levels = self._levels.get((instance.block.data_hash, instance.alpha, capped), [])
        close = levels[bisect_left(levels, own - leeway) : bisect_right(levels, own + leeway)]
        return [
            replace(instance, max_var=level) if capped else replace(instance, min_return=level)
            for level in sorted(close, key=lambda level: abs(level - own))
        ]


@cache
def _plain(parameters: str) -> str:
    return as_json(plain_numbers(json.loads(parameters)))
