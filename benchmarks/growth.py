"""The tables on many scenarios in docs/performance.md, as Markdown. Each solve has one thread.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.many_scenarios DATA grid|given|map|growth [NAME ...]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.long_cases import GIVEN_SETS, LONG_GRID, simulated
from solvers import Result, minimize_var, verify_certificate
from solvers.model.risk import tail_count

TIME_LIMIT, PATIENCE, MOST_BYTES = 30, 45, 9 * 10**9
ASSETS, SCENARIOS = (4, 6, 8, 10, 12, 20), (10_000, 50_000, 200_000, 1_000_000)
PROCESSES = multiprocessing.get_context("spawn")


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def seconds_or_gap(result: Result | None) -> str:
    if result is None or result.gap is None:
        return "nothing"
    return f"{result.seconds:.2g} s" if result.status == "certified" else f"**{result.gap:.1%}**"


def excess(result: Result | None, best: Result) -> str:
    if result is None or result.value_at_risk is None:
        return ""
    return f"{result.value_at_risk / best.value_at_risk - 1:+.1%}"


def strong_milp(case: dict) -> Result | None:
    """In a process of its own: at these sizes it may take far more time or memory than it has."""
    limit = (resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    options = case | {"method": "milp_strong", "time_limit": TIME_LIMIT}
    with PROCESSES.Pool(1, resource.setrlimit, limit) as pool:
        try:
            return pool.apply_async(minimize_var, (), options).get(PATIENCE)
        except Exception:  # SCIP says no more than that when memory runs out
            return None


def beside_the_baselines(cases: dict[str, Callable[[Path], dict]], data: Path) -> None:
    line("Case", "Tail", "`tight`", "Check", "`cvar`", "Its VaR", "`milp_strong`", "Its VaR")
    for name, load in cases.items():
        case = load(data)
        with tempfile.TemporaryDirectory() as folder:
            ours = minimize_var(**case, time_limit=TIME_LIMIT, certificate=f"{folder}/proof.npz")
            began = time.perf_counter()
            verify_certificate(ours.certificate)
            checking = time.perf_counter() - began
        cvar, milp = minimize_var(**case, method="cvar"), strong_milp(case)
        line(
            *(name, tail_count(case["alpha"], len(case["returns"]))),
            *(seconds_or_gap(ours), f"{checking:.2g} s"),
            *(f"{cvar.seconds:.2g} s", excess(cvar, ours)),
            *(seconds_or_gap(milp), excess(milp, ours)),
        )


def where_it_ends(data: Path) -> None:
    line("Tail (scenarios)", *ASSETS)
    for scenarios in SCENARIOS:
        cases = (simulated(assets, scenarios, 0.005, data) for assets in ASSETS)
        cells = [seconds_or_gap(minimize_var(**case, time_limit=TIME_LIMIT)) for case in cases]
        line(f"{scenarios // 200:,} ({scenarios:,})", *cells)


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


def growth(data: Path) -> None:
    line("alpha", "Scenarios of 5 assets", "Seconds", "Memory, over the data")
    for alpha, scenarios in product((0.005, 0.05), (100_000, 1_000_000)):
        with tempfile.NamedTemporaryFile(suffix=".npy") as file, PROCESSES.Pool(1) as pool:
            np.save(file.name, simulated(5, scenarios, alpha, data)["returns"])
            seconds, memory = pool.apply(seconds_and_memory, (file.name, alpha))
        line(alpha, f"{scenarios:,}", f"{seconds:.2g}", f"{memory:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, table, *names = sys.argv[1:]
    if table in ("grid", "given"):
        every = LONG_GRID if table == "grid" else GIVEN_SETS
        beside_the_baselines({name: every[name] for name in names or every}, Path(folder))
    else:
        {"map": where_it_ends, "growth": growth}[table](Path(folder))
