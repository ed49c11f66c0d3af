"""A proof by boxes and its check, on one core and on more.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.cores DATA [CORES]
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.inputs import simulated
from solvers import minimize_var, verify_certificate

_CASES = ((8, 200_000, 0.01), (10, 200_000, 0.015), (8, 1_000_000, 0.015))


def main(data: Path, cores: int) -> None:
    minimize_var(simulated(3, 50_000, data), 0.005)  # loads the kernels
    print("| Case | Gap | Cores | Proof in s | Check in s |\n|---|---|---|---|---|")
    for assets, scenarios, gap in _CASES:
        returns = simulated(assets, scenarios, data)
        for threads in (1, cores):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "proof.npz")
                result = minimize_var(returns, 0.005, gap=gap, threads=threads, certificate=path)
                began = time.perf_counter()
                verify_certificate(path, threads=threads)
            seconds = f"{result.seconds:.3g} | {time.perf_counter() - began:.3g}"
            print(f"| {assets} by {scenarios:,} | {gap:.1%} | {threads} | {seconds} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 2)
