"""The life cycle that all modes share: plan, open the store, execute what is pending, present."""

from abc import ABC, abstractmethod
from contextlib import closing
from pathlib import Path

from orchestrator.config.compose import as_yaml
from orchestrator.config.methods import Purpose, build_methods
from orchestrator.config.schema import Config
from orchestrator.console.signals import Stop
from orchestrator.console.terminal import say
from orchestrator.data.datasets import load_dataset
from orchestrator.data.panel import Panel
from orchestrator.execution.streaming import Observer, execute
from orchestrator.hashing import digest
from orchestrator.instances.known_ids import KnownIds
from orchestrator.instances.plan import Plan
from orchestrator.store.folder import put_away_earlier_command, refuse_to_harm_files
from orchestrator.store.reading import read_index
from orchestrator.store.record import RunRecord, write_record
from orchestrator.store.writer import Store
from orchestrator.version import library_versions
from solvers.model.arrays import Floats

_SOLVERS = ("pyscipopt", "highspy", "gurobipy")
_LIBRARIES = ("clarabel", "hydra-core", "numba", "numpy", "pandas", "pyarrow", *_SOLVERS, "ray")


class Runner(Observer, ABC):
    """One mode. Making it reads the data and plans the tasks, and so refuses any mistake.

    Attributes:
        plan: Its tasks.
        panel: The table of returns from which each task's rows and columns are cut.
        record: What is stored about the command.
    """

    plan: Plan
    panel: Floats
    record: RunRecord

    def __init__(self, config: Config, config_dir: Path | None, purpose: Purpose) -> None:
        self.config = config
        methods = build_methods(config, config_dir, purpose)
        self.known_ids = KnownIds(config.output)
        self.methods = [self.known_ids.method(method) for method in methods]

    def files(self) -> list[str]:
        """Those that it will write in the output folder, beside its record and its report."""
        return []

    def write_record(self) -> None:
        write_record(self.config.output, self.record, as_yaml(self.config), self.plan.table())

    @abstractmethod
    def present(self) -> bool:
        """Show what is stored. False if it has a fault, such as a refuted claim."""


def run(runner: Runner, stop: Stop) -> int:
    """Carry out a command and return its exit code."""
    config, plan = runner.config, runner.plan
    if config.dry_run:
        plan.resume(read_index(config.output))
        plan.show_dry_run()
        return 0
    refuse_to_harm_files(config, runner.files())
    with closing(Store(config.output)) as store:
        plan.resume(store.index)
        put_away_earlier_command(config.output, runner.record.run_id)
        runner.write_record()
        say(f"{plan.summary()}; results go to {config.output}")
        failures = 0
        if plan.pending:
            store.prepare(config.certificates)
            failures = execute(config, runner.panel, plan, store, runner.record, stop, runner)
        return 0 if runner.present() and not failures else 1


def read_data(config: Config) -> tuple[Panel, RunRecord]:
    """The config's data set, of which the user is told, and the record of a command on it."""
    data = load_dataset(config)
    say("\n".join([data.summary(), *data.notes]))
    data_hash = digest(data.frame.fillna(float("inf")).to_numpy(), list(data.frame.columns))
    return data, new_record(config, data.name, data.summary(), data_hash, data.file_hash, data.unit)


def new_record(
    config: Config,
    dataset: str,
    summary: str,
    data_hash: str,
    file_hash: str | None = None,
    unit: str | None = None,
) -> RunRecord:
    return RunRecord(
        name=config.name,
        dataset=dataset,
        data=summary,
        data_hash=data_hash,
        file_hash=file_hash,
        unit=unit,
        methods=config.methods,
        baseline=config.baseline,
        versions=library_versions(*_LIBRARIES),
    )
