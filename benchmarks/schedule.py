"""Whether `tight` as a whole keeps up with the best of its kinds of proof alone, on one thread.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.schedule DATA [--only TEXT ...] [--time-limit 30]

Each kind gets two thirds of the time that the whole took. So the whole is within 1.5 times of it
unless the kind finishes in that, or proves a smaller gap.
"""

import argparse
import multiprocessing
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import desks
from benchmarks.inputs import simulated
from solvers import Result, minimize_var, optimize
from solvers.tight import engine
from solvers.tight.kinds import kinds_for
from solvers.tight.lifted import Lifted
from solvers.tight.schedule.proof_kind import ProofKind

_KINDS = ("boxes", "groups", "conflicts", "hulls")
_SLACK = 1.5

Solve = Callable[..., Result]


def _grid(assets: int, scenarios: int, data: Path) -> Solve:
    return partial(minimize_var, simulated(assets, scenarios, data).to_numpy(), 0.005)


def _industries(seed: int, data: Path) -> Solve:
    """Eight at random, with the mean of the third best of them as the target."""
    returns = pd.read_parquet(data / "ff49_industries.parquet").dropna(axis=1)
    returns = returns.sample(8, axis=1, random_state=seed)
    return partial(minimize_var, returns, 0.05, np.sort(returns.mean())[-3], upper=0.35)


def _desk(book: Callable[..., desks.Arguments], *sizes: object) -> Solve:
    return partial(optimize, **book(*sizes))


def cases(data: Path) -> Iterator[tuple[str, Callable[[], Solve]]]:
    for assets, rows in product((4, 6, 8, 10, 12, 20), (10_000, 50_000, 200_000, 1_000_000)):
        yield f"{assets} by {rows:,}", partial(_grid, assets, rows, data)
    for seed in range(10):
        yield f"Industries, seed {seed}", partial(_industries, seed, data)
    for treaties, limits in product((7, 30, 300), (desks.SIX_LIMITS, ("aep100",))):
        name = f"Desk, {treaties} treaties, {'six limits' if limits[1:] else 'one VaR'}"
        yield name, partial(_desk, desks.reinsurance, treaties, 50_000, limits)
    for classes in (12, 18):
        yield f"Desk, solvency of {classes} classes", partial(_desk, desks.solvency, classes)
    yield "Desk, hedge", partial(_desk, desks.bank_hedge)


def _cell(result: Result) -> str:
    if result.status in ("certified", "infeasible"):
        return f"{result.seconds:.2g} s"
    return "nothing" if result.gap is None else f"**{100 * result.gap:.3g}%**"


def _row(time_limit: float, case: tuple[str, Callable[[], Solve]]) -> str:
    minimize_var(np.random.default_rng(0).normal(size=(3000, 3)), 0.05)  # loads the kernels
    name, solve, offered = case[0], case[1](), set[str]()

    def kinds(lifted: Lifted, wanted: tuple[str, ...]) -> list[ProofKind]:
        every = kinds_for(lifted)
        offered.update(kind.name for kind in every)
        return [kind for kind in every if kind.name in wanted] or every

    def run(seconds: float, *wanted: str) -> Result:
        with patch.object(engine, "kinds_for", partial(kinds, wanted=wanted)):
            return solve(time_limit=seconds)

    whole = run(time_limit)
    alone = (_cell(run(whole.seconds / _SLACK, own)) if own in offered else "" for own in _KINDS)
    return f"| {' | '.join([name, _cell(whole), *alone])} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.schedule", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the publishers' files")
    parser.add_argument("--only", nargs="+", default=[""], help="the cases with this in their name")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--cores", type=int, default=1, help="how many cases run at once")
    arguments = parser.parse_args()
    chosen = [own for own in cases(arguments.data) if any(map(own[0].count, arguments.only))]
    print(f"| Case | The whole | {' | '.join(_KINDS)} |\n{'|---' * (2 + len(_KINDS))}|")
    with multiprocessing.get_context("spawn").Pool(arguments.cores) as pool:
        for row in pool.imap(partial(_row, arguments.time_limit), chosen):
            print(row, flush=True)


if __name__ == "__main__":
    main()
