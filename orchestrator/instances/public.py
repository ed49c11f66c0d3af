"""Chance-constrained programs from the literature, each as a highest mean under a VaR cap."""

import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.console.text import counted, listing
from orchestrator.data import read_returns
from orchestrator.errors import InputError
from orchestrator.store.tasks import Block, Instance
from solvers import Budget
from solvers.building import state_one_var
from solvers.inputs.scenario_table import ScenarioTable
from solvers.model.arrays import Floats

_MALFORMED = (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile)


def _capped(
    name: str, table: Floats, means: Floats | None, upper: Any, alphas: list[float], cap: float
) -> list[Instance]:
    """One for each alpha. `means` is the objective, and by default the mean return."""
    options: dict[str, Any] = {"upper": upper, "expected_returns": means}
    stated = state_one_var(ScenarioTable(table), alphas[0], None, None, Budget(), **options)
    block = Block(stated, slice(len(table)), np.arange(table.shape[1]), {"dataset": name})
    return [Instance(block, alpha, max_var=cap) for alpha in alphas]


def _probportfolio(path: Path) -> Iterator[Instance]:
    """The lowest cost on the simplex, with a return of 1.1 in nine tenths of the scenarios."""
    with np.load(path) as arrays:
        yield from _capped(path.stem, arrays["returns"], -arrays["cost"], 1.0, [0.1], -1.1)


def _knapsacks(path: Path) -> Iterator[Instance]:
    """The highest c x with 0 <= x <= 1 and A x <= b: the weights are x / n, and what is left."""
    with np.load(path) as arrays:
        knapsacks = zip(arrays["A"], arrays["b"], arrays["c"], strict=True)
        for number, (sizes, capacity, values) in enumerate(knapsacks, 1):
            items = len(values)
            room = capacity - items * np.column_stack([sizes, np.zeros(len(sizes))])
            objective, upper = np.append(items * values, 0), np.append(np.full(items, 1 / items), 1)
            yield from _capped(f"knapsack_{number:02}", room, objective, upper, [0.1, 0.2], 0.0)


def _weekly_stocks(path: Path) -> Iterator[Instance]:
    returns = read_returns(path, kind="returns").to_numpy()
    yield from _capped(path.stem, returns, None, 1.0, [0.05], 0.038)


_READERS: dict[str, Callable[[Path], Iterator[Instance]]] = {
    "probportfolio.npz": _probportfolio,
    "knapsacks.npz": _knapsacks,
    "bruni_dowjones.parquet": _weekly_stocks,
    "bruni_nasdaq100.parquet": _weekly_stocks,
}


def read_public(path: Path) -> tuple[list[Instance], Floats, str]:
    """The instances of a folder or a file, a panel of their scenarios side by side, and a note."""
    files = [path / name for name in _READERS] if path.is_dir() else [path]
    files = [file for file in files if file.name in _READERS and file.is_file()]
    if not files:
        raise InputError(
            f"{path} is not one of {listing(_READERS)}, or a folder that holds any of them."
        )
    instances = list[Instance]()
    for file in files:
        try:
            instances += _READERS[file.name](file)
        except _MALFORMED as error:
            raise InputError(f"{file} is not the published set: {error}") from None
    blocks = dict.fromkeys(instance.block for instance in instances)
    rows = max(block.problem.scenarios for block in blocks)
    panel, first = np.zeros((rows, sum(len(block.names) for block in blocks))), 0
    for block in blocks:
        block.columns, first = block.columns + first, first + len(block.names)
        panel[block.rows, block.columns] = block.problem.returns
    names = listing(file.name for file in files)
    return instances, panel, f"Data: {counted(len(instances), 'published instance')}, from {names}."
