"""One proof on all cores of a cluster. The driver keeps the schedule; each actor is a worker."""

import pickle
import time
from itertools import count
from typing import TYPE_CHECKING, Any

from orchestrator.console.terminal import say
from orchestrator.console.text import counted
from orchestrator.errors import InputError
from orchestrator.execution.ray_census import Census
from orchestrator.execution.ray_fitness import fitness_check
from solvers.model.arrays import Indices
from solvers.tight.method import ENGINE

if TYPE_CHECKING:  # the worker loads Numba
    from solvers.tight.schedule.scheduler import Schedule
    from solvers.tight.schedule.worker import WorkerSetup

STRETCH = 12
"""Scales a request to about a quarter of a second, well above its latency of 1 to 2 ms."""
_SECONDS_BETWEEN_STARTS, _POLL_SECONDS = 2.0, 0.02


class RayWorkers:
    def __init__(self, wanted: int | None) -> None:
        import ray

        options: dict[str, Any] = {"num_cpus": 1, "max_restarts": 0, "enable_task_events": False}
        self._actor_class: Any = ray.remote(**options)(_actor_class())
        self._wanted, self._numbers = wanted, count(1)
        self._actors: dict[int, Any] = {}
        self._starting: dict[Any, int] = {}  # numbers, by the call that says they are ready
        self._new: list[int] = []  # ready, and not yet set up
        self._census, self._started = Census(), -_SECONDS_BETWEEN_STARTS

    def start_actors(self, seconds: float) -> bool:
        """Ask for the actors that are missing. Returns whether any is ready and new.

        One that finds no CPU waits in Ray, where an autoscaler sees it as demand.
        """
        cpus = self._census.cpus()
        if time.monotonic() - self._started >= _SECONDS_BETWEEN_STARTS:
            self._started = time.monotonic()
            for _ in range((self._wanted or max(cpus, 1)) - len(self._actors)):
                number = next(self._numbers)
                self._actors[number] = self._actor_class.remote()
                self._starting[self._actors[number].mismatch.remote()] = number
        for call in _ready(self._starting, seconds):
            number = self._starting.pop(call)
            if reason := self._result(call, number):
                raise InputError(reason)
            if number in self._actors:
                self._new.append(number)
        return bool(self._new)

    def serve(self, schedule: "Schedule", setup: "WorkerSetup", stop: Indices) -> None:
        import ray

        # As bytes: Ray would hand over the arrays read-only, which the kernels do not take.
        shared, idle = ray.put(pickle.dumps(setup)), list[int]()
        busy: dict[Any, int] = {}  # numbers, by their calls
        try:
            while not stop[0] and not schedule.finished:
                self.start_actors(0)
                busy |= {self._actors[n].set_up.remote(shared, n): n for n in self._new}
                self._new = []
                for number in list(idle):
                    if request := schedule.request_for(number, STRETCH):
                        busy[self._actors[number].carry_out.remote(pickle.dumps(request))] = number
                        idle.remove(number)
                for call in _ready(busy, _POLL_SECONDS):
                    number = busy.pop(call)
                    if report := self._result(call, number):
                        schedule.accept(number, pickle.loads(report))
                    if number in self._actors:
                        idle.append(number)
                    else:
                        schedule.lose(number)
                        left = counted(len(self._actors) - len(self._starting), "worker")
                        say(f"A worker was lost; its part goes to the others ({left} left).")
        finally:
            # Now, not after the certificate is checked, so that the cluster can shrink meanwhile.
            for actor in self._actors.values():
                ray.kill(actor)
            self._actors, self._starting, self._new = {}, {}, []

    def _result(self, call: Any, number: int) -> Any:
        """None if the actor is lost. A fault of our own code is raised."""
        import ray

        try:
            return ray.get(call)
        except ray.exceptions.RayTaskError:
            raise
        except ray.exceptions.RayError:
            ray.kill(self._actors.pop(number))
            return None


def _ready(calls: dict[Any, int], seconds: float) -> list[Any]:
    """Wait for the first call to end or for the timeout, and return all that have ended."""
    import ray

    if not calls:
        time.sleep(seconds)
        return []
    ray.wait(list(calls), timeout=seconds)
    return list(ray.wait(list(calls), num_returns=len(calls), timeout=0)[0])


def _actor_class() -> type:
    """A local class, so that Ray pickles it by value and a node without our package can load it."""
    check = fitness_check(ENGINE)

    class ProofWorker:
        def mismatch(self) -> str | None:
            return check()

        def set_up(self, setup: bytes, number: int) -> None:
            self._worker = pickle.loads(setup).worker(number)

        def carry_out(self, request: bytes) -> bytes:
            return pickle.dumps(self._worker.carry_out(pickle.loads(request)))

    return ProofWorker
