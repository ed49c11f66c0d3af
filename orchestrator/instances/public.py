"""Chance-constrained programs from the literature, each as a highest mean under a VaR cap."""

import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orchestrator.console.text import counted, listing
from orchestrator.data import read_returns
from orchestrator.errors import InputError
from orchestrator.store.tasks import Block, Instance
from solvers import Budget
from solvers.building import state_one_var
from solvers.inputs.scenario_table import ScenarioTable
from solvers.model.arrays import Floats


class _Program(NamedTuple):
    name: str
    returns: Floats
    objective: Floats | None  # None is the mean return
    upper: Floats | float
    alphas: tuple[float, ...]
    cap: float


def _probportfolio(path: Path) -> Iterator[_Program]:
    """The lowest cost on the simplex, with a return of 1.1 in nine tenths of the scenarios."""
    with np.load(path) as arrays:
        yield _Program(path.stem, arrays["returns"], -arrays["cost"], 1.0, (0.1,), -1.1)


def _knapsacks(path: Path) -> Iterator[_Program]:
    """The highest c x with 0 <= x <= 1 and A x <= b: the weights are x / n, and what is left."""
    with np.load(path) as arrays:
        knapsacks = zip(arrays["A"], arrays["b"], arrays["c"], strict=True)
        for number, (sizes, capacity, values) in enumerate(knapsacks, 1):
            items = len(values)
            room = capacity - items * np.column_stack([sizes, np.zeros(len(sizes))])
            objective, upper = np.append(items * values, 0), np.append(np.full(items, 1 / items), 1)
            yield _Program(f"knapsack_{number:02}", room, objective, upper, (0.1, 0.2), 0.0)


def _weekly_stocks(path: Path) -> Iterator[_Program]:
    returns = read_returns(path, kind="returns").to_numpy()
    yield _Program(path.stem, returns, None, 1.0, (0.05,), 0.038)


_READERS: dict[str, Callable[[Path], Iterator[_Program]]] = {
    "probportfolio.npz": _probportfolio,
    "knapsacks.npz": _knapsacks,
    "bruni_dowjones.parquet": _weekly_stocks,
    "bruni_nasdaq100.parquet": _weekly_stocks,
}


class PublicInstances:
    """Those of a folder, or of one file. The panel holds their scenarios side by side."""

    def __init__(self, path: Path) -> None:
        files = [path / name for name in _READERS] if path.is_dir() else [path]
        self._files = [file for file in files if file.name in _READERS and file.is_file()]
        if not self._files:
            raise InputError(
                f"{path} is not one of {listing(_READERS)}, or a folder that holds any of them."
            )
        self._instances: list[Instance] = []
        for file in self._files:
            try:
                for program in _READERS[file.name](file):
                    self._add(program)
            except (
                OSError,
                EOFError,
                KeyError,
                TypeError,
                ValueError,
                zipfile.BadZipFile,
            ) as error:
                raise InputError(f"{file} is not the published set: {error}") from None
        blocks = [instance.block for instance in self._instances]
        rows = max(block.problem.scenarios for block in blocks)
        self.panel = np.zeros((rows, self._width))
        for block in blocks:
            self.panel[: block.problem.scenarios, block.columns] = block.problem.returns

    def summary(self) -> str:
        names = listing(file.name for file in self._files)
        return f"Data: {counted(len(self._instances), 'published instance')}, from {names}."

    def instances(self) -> Iterator[Instance]:
        return iter(self._instances)

    @property
    def _width(self) -> int:
        return int(self._instances[-1].block.columns[-1]) + 1 if self._instances else 0

    def _add(self, program: _Program) -> None:
        table = ScenarioTable(program.returns)
        options: dict[str, Any] = {"upper": program.upper, "expected_returns": program.objective}
        problem = state_one_var(table, program.alphas[0], None, None, Budget(), **options).problem
        columns = self._width + np.arange(problem.assets)
        block = Block(problem, columns, list(table.names), dataset=program.name)
        self._instances += [Instance(block, alpha, max_var=program.cap) for alpha in program.alphas]
