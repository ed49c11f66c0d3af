"""How many CPUs a Ray cluster has, as nodes join and leave."""

import time
from concurrent.futures import Future, wait

from orchestrator.console.terminal import say
from orchestrator.execution.abandonable import in_background

_SECONDS_BETWEEN_COUNTS, _SECONDS_TO_WAIT = 2.0, 1.0


class Census:
    """Tells the user of each change, and whether any node has the `threads` that a task needs."""

    def __init__(self, threads: int = 1) -> None:
        self._threads, self._counted = threads, -_SECONDS_BETWEEN_COUNTS
        self._cpus: int | None = None
        self._asked: Future[list[int]] | None = None

    def cpus(self) -> int:
        """The last count. Asking a head that has ended takes a minute, so it is not waited for."""
        if self._asked is None and time.monotonic() - self._counted >= _SECONDS_BETWEEN_COUNTS:
            self._asked = in_background(_cpus_by_node)
            wait([self._asked], _SECONDS_TO_WAIT)
        if self._asked is not None and self._asked.done():
            by_node, self._asked, self._counted = self._asked.result(), None, time.monotonic()
            if sum(by_node) != self._cpus:
                self._cpus, enough = sum(by_node), max(by_node, default=0) >= self._threads
                node = f"a node with {self._threads} CPUs" if self._threads > 1 else "a node"
                shortage = "" if enough else f"; waiting for {node} to join"
                say(f"Ray has {self._cpus} CPUs{shortage}")
        return self._cpus or 0


def _cpus_by_node() -> list[int]:
    import ray

    return [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]
