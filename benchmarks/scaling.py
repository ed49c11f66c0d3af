"""An estimate of one proof's time on many cores, from the recorded time of each of its slices.

The real schedule and real workers, each with pools of its own, take turns on this core. A slice
ends, on a clock of the simulation's, as long after its start as it really took.

    python benchmarks/scaling.py PRICES ASSETS ROWS ALPHA CORES [CORES ...]
"""

import heapq
import sys
import time
from dataclasses import dataclass

from orchestrator.data import read_returns
from orchestrator.execution.ray_workers import STRETCH
from solvers import Budget, Tight
from solvers.building import state_with_doubts
from solvers.model.arrays import Indices
from solvers.tight.recorded import solve_recorded
from solvers.tight.schedule.messages import Report
from solvers.tight.schedule.scheduler import Schedule
from solvers.tight.schedule.worker import WorkerSetup

# For each request, a little above what benchmarks/overhead.py finds for a task.
DRIVER_SECONDS, TRAVEL_SECONDS = 0.0014, 0.0011


@dataclass
class SimulatedWorkers:
    cores: int
    now: float = 0.0
    core_seconds: float = 0.0

    def serve(self, schedule: Schedule, setup: WorkerSetup, stop: Indices) -> None:
        workers = [setup.worker(number) for number in range(self.cores)]
        idle, arrivals = list(range(self.cores)), list[tuple[float, int, Report]]()
        while not stop[0] and not schedule.finished:
            for number in list(idle):
                if request := schedule.request_for(number, STRETCH):
                    idle.remove(number)
                    started = time.thread_time()
                    report = workers[number].carry_out(request)
                    seconds = time.thread_time() - started
                    self.now += DRIVER_SECONDS
                    self.core_seconds += seconds
                    heapq.heappush(arrivals, (self.now + seconds + TRAVEL_SECONDS, number, report))
            arrival, number, report = heapq.heappop(arrivals)
            self.now = max(self.now, arrival)
            schedule.accept(number, report)
            idle.append(number)


def main() -> None:
    path, assets, rows, alpha, *sizes = sys.argv[1:]
    table = read_returns(path).iloc[: int(rows)].dropna(axis=1).iloc[:, : int(assets)]
    returns, names = table.to_numpy(), list(table.columns)
    problem = state_with_doubts(returns, float(alpha), None, None, {}, Budget()).problem
    for cores in map(int, sizes):
        remote = SimulatedWorkers(cores)
        result = solve_recorded(problem, Tight(), Budget(), names, remote=remote)
        print(
            f"{cores} cores: {result.status} in {result.phases['search'] + remote.now:.1f} s, with "
            f"{remote.core_seconds:.0f} core-seconds and {result.counts['nodes']:,} nodes",
            flush=True,
        )


if __name__ == "__main__":
    main()
