"""How time and memory grow from 100,000 to a million scenarios, on one thread.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.growth DATA
"""

import multiprocessing
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.inputs import simulated
from solvers import minimize_var


def resident_bytes(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def seconds_and_memory(path: str, alpha: float) -> tuple[float, float]:
    """From the file on, in a new process whose kernels are loaded. Memory is over the data's."""
    minimize_var(np.random.default_rng(0).normal(size=(3000, 3)), 0.05)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, began = resident_bytes("VmRSS"), time.perf_counter()
    returns = np.load(path)
    minimize_var(returns, alpha)
    return time.perf_counter() - began, (resident_bytes("VmHWM") - before) / returns.nbytes


def main(data: Path) -> None:
    processes = multiprocessing.get_context("spawn")
    for alpha, scenarios in product((0.005, 0.05), (100_000, 1_000_000)):
        with tempfile.NamedTemporaryFile(suffix=".npy") as file, processes.Pool(1) as pool:
            np.save(file.name, simulated(5, scenarios, data))
            seconds, memory = pool.apply(seconds_and_memory, (file.name, alpha))
        print(f"alpha {alpha}, {scenarios:,} by 5: {seconds:.2g} s, {memory:.1f} times the data")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
