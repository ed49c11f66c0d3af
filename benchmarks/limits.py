"""Problems with several limits: `tight` beside the expert's method and the strong MILPs.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.limits DATA [--only TEXT ...] [...]

Each solve has one thread, and a fresh process whose peak memory includes the problem's tables.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

from benchmarks import desks, knapsacks
from solvers import ProblemError, optimize, verify_certificate
from solvers.tight.method import load_engine

_METHODS = ("tight", "cvar", "gurobi_strong", "milp_strong")
_FOR_KNAPSACKS = {"gurobi_strong": knapsacks.QuantileGurobi, "milp_strong": knapsacks.QuantileScip}
_SECONDS_TO_STOP = 40
_MOST_BYTES = 9 * 10**9


class Case(NamedTuple):
    name: str
    arguments: Callable[[], desks.Arguments]
    time_limit: float


def least_var() -> desks.Arguments:
    book = desks.reinsurance(300, 50_000, ("aep100",))
    profit, (limit,) = book.pop("maximize"), book["subject_to"]
    return book | {"minimize": limit.measure, "subject_to": [profit >= 40]}


def cases(data: Path) -> Iterator[Case]:
    limits = {"six limits": desks.SIX_LIMITS, "five VaRs": desks.FIVE_VARS, "one VaR": ("aep100",)}
    for (treaties, years, seconds), name in product(
        ((300, 50_000, 10), (2000, 100_000, 45)), limits
    ):
        book = partial(desks.reinsurance, treaties, years, limits[name])
        yield Case(f"{treaties:,} treaties, {name}", book, seconds)
    yield Case("300 treaties, least VaR", least_var, 10)
    for (name, knapsack), alpha in product(knapsacks.published(data / "public"), (0.1, 0.2)):
        seconds = 60 if name.startswith("Joint") else 10
        yield Case(f"{name}, {alpha:.0%}", partial(knapsacks.stated, knapsack, alpha), seconds)
    for seed in range(1, 6):
        yield Case(f"Hedge, seed {seed}", partial(desks.bank_hedge, seed=seed), 10)
    for classes in (12, 18, 25):
        yield Case(f"Solvency, {classes} classes", partial(desks.solvency, classes), 20)
    yield from _in_whole_units(data)


def _whole(arguments: Callable[[], desks.Arguments]) -> desks.Arguments:
    return arguments() | {"step": 1}


def _in_whole_units(data: Path) -> Iterator[Case]:
    for count, seed in product((15, 25, 40), range(1, 6)):
        hedge = partial(_whole, partial(desks.bank_hedge, count, seed))
        yield Case(f"Whole hedge, {count} instruments, seed {seed}", hedge, 30)
    for treaties, years, step, seconds in (
        (300, 50_000, 0, 10),
        (2000, 100_000, 0, 60),
        (7, 50_000, 0.05, 20),
        (30, 50_000, 0.05, 20),
    ):
        book = partial(desks.reinsurance, treaties, years, step=step)
        yield Case(f"Whole lines, {treaties:,} treaties", book, seconds)
    for (name, knapsack), alpha in product(knapsacks.published(data / "public"), (0.1, 0.2)):
        if name.startswith("Joint"):
            items = partial(_whole, partial(knapsacks.stated, knapsack, alpha))
            yield Case(f"Whole items, {name.lower()}, {alpha:.0%}", items, 240)


def _solved(case: Case, method: str) -> str:
    """The cells of one row. The seconds leave out the writing of the certificate."""
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    load_engine()
    arguments = case.arguments() | {"method": method, "time_limit": case.time_limit}
    rehearsal = desks.bank_hedge(8) | {"method": method}  # loads what the method needs
    if "knapsack" in case.name and method in _FOR_KNAPSACKS:
        rehearsal = arguments = arguments | {"method": _FOR_KNAPSACKS[method]()}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.npz") if method == "tight" else None
        try:
            optimize(**rehearsal | {"time_limit": 1})
            result = optimize(**arguments, certificate=path)
        except ProblemError as error:
            return f"refused: {error}"
        except MemoryError:
            return "out of memory"
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        began = time.monotonic()
        claim = path and verify_certificate(path)
        if claim and result.status != "infeasible" and claim.bound != result.bound:
            return "the certificate proves another bound"
        check = f"{time.monotonic() - began:.2g}" if path else ""
    seconds = result.seconds - result.phases.get("certificate", 0)
    if result.status == "infeasible":  # without the search for the limits that conflict
        seconds = sum(own for name, own in result.phases.items() if name != "certificate")
    figures = (result.objective, result.bound, result.gap and 100 * result.gap)
    shown = ("" if own is None else f"{own:.7g}" for own in figures)
    return " | ".join([result.status, f"{seconds:.3g}", *shown, f"{megabytes:.0f}", check])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.limits", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the publishers' files")
    parser.add_argument("--only", nargs="+", default=[""], help="the cases with this in their name")
    parser.add_argument("--methods", nargs="+", default=_METHODS)
    parser.add_argument("--time-limit", type=float, help="in place of each case's own")
    arguments, processes = parser.parse_args(), multiprocessing.get_context("spawn")
    print(
        "| Case | Method | Status | Seconds | Objective | Bound | Gap in % | Peak MB | Check in s |"
    )
    print("|---" * 9 + "|")
    for case, method in product(cases(arguments.data), arguments.methods):
        if any(text in case.name for text in arguments.only):
            case = case._replace(time_limit=arguments.time_limit or case.time_limit)
            with processes.Pool(1) as pool:
                try:
                    row = pool.apply_async(_solved, (case, method)).get(
                        2 * case.time_limit + _SECONDS_TO_STOP
                    )
                except multiprocessing.TimeoutError:
                    row = "did not stop"
            print(f"| {case.name} | {method} | {row} |", flush=True)


if __name__ == "__main__":
    main()
