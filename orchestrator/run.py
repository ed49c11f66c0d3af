"""The life cycle that all modes share: plan, open the store, execute what is pending, present."""

from collections.abc import Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from orchestrator.config.compose import as_yaml
from orchestrator.config.methods import Purpose, build_methods
from orchestrator.config.schema import Config
from orchestrator.console.activity import doing
from orchestrator.console.progress import SweepProgress
from orchestrator.console.signals import Stop
from orchestrator.console.terminal import say
from orchestrator.data.datasets import load_dataset
from orchestrator.data.panel import Panel
from orchestrator.execution.compiling import compile_apart
from orchestrator.execution.executor import TICK, Finished, bytes_of
from orchestrator.execution.failures import Failures
from orchestrator.execution.inline import CutShort, run_inline
from orchestrator.execution.protocol import CARRIED, Answer
from orchestrator.execution.ray_executor import run_on_ray
from orchestrator.execution.ray_session import on_ray
from orchestrator.execution.ray_workers import RayWorkers
from orchestrator.files import disk_errors
from orchestrator.hashing import digest
from orchestrator.instances.known_ids import KnownIds
from orchestrator.instances.plan import Plan
from orchestrator.store.folder import put_away_earlier_command, refuse_to_harm_files
from orchestrator.store.proofs import certificate_of, store_certificate
from orchestrator.store.reading import read_index
from orchestrator.store.record import RunRecord, write_record
from orchestrator.store.tasks import Tables, Task
from orchestrator.store.writer import Store
from orchestrator.version import library_versions
from solvers import Resampled, Tight
from solvers.model.budget import Progress

_SOLVERS = ("pyscipopt", "highspy", "gurobipy")
_LIBRARIES = ("clarabel", "hydra-core", "numba", "numpy", "pandas", "pyarrow", *_SOLVERS, "ray")


class Runner:
    """One mode. Making it reads the data and plans the tasks, and so refuses any mistake.

    Attributes:
        plan: Its tasks.
        tables: The data of all its tasks.
        record: What is stored about the command.
        watch: Is told of an inline solve's progress.
        splits_proof: Whether its one task runs on all workers of a cluster at once.
    """

    plan: Plan
    tables: Tables
    record: RunRecord
    watch: Progress | None = None
    splits_proof = False

    def __init__(self, config: Config, config_dir: Path | None, purpose: Purpose) -> None:
        self.config = config
        self.methods = build_methods(config, config_dir, purpose)
        self.known_ids = KnownIds(config.output)
        for method in self.methods:
            method.key = self.known_ids.key_of(method)

    def files(self) -> list[str]:
        """Those that it will write in the output folder, beside its record and its report."""
        return []

    def write_record(self) -> None:
        write_record(self.config.output, self.record, as_yaml(self.config), self.plan.table())

    def next_task(self) -> Task | None:
        return self.plan.next_task()

    def on_start(self) -> None:
        """Before the first task."""

    def on_row(self, row: Mapping[str, Any]) -> None:
        """After a result has gone to the store."""

    def on_cut_short(self, answer: Answer) -> None:
        """A signal ended a watched solve. Its answer is not stored: another may have more time."""

    def on_end(self) -> None:
        """After the last task, or whatever else ended them."""

    def present(self, stop: Stop) -> bool:
        """Show what is stored. False if it has a fault, such as a refuted claim."""
        from orchestrator.report.build import publish  # loads Matplotlib

        return publish(self.config.output)


def run(runner: Runner, stop: Stop) -> int:
    """Carry out a command and return its exit code."""
    config, plan = runner.config, runner.plan
    if config.dry_run:
        plan.resume(read_index(config.output))
        plan.show_dry_run()
        return 0
    with disk_errors(config.output):
        refuse_to_harm_files(config, runner.files())
    with closing(Store(config.output)) as store:
        plan.resume(store.index)
        with disk_errors(config.output):
            put_away_earlier_command(config.output, runner.record.run_id)
            runner.write_record()
        say(f"{plan.summary()}; results go to {config.output}")
        failures = Failures(config.methods)
        if plan.pending:
            store.prepare(config.certificates)
            runner.on_start()
            try:
                with doing("solving") if runner.watch else nullcontext():
                    _execute(runner, store, stop, failures)
            except CutShort as cut_short:
                runner.on_cut_short(cut_short.answer)
                raise
            finally:
                runner.on_end()
        return 0 if runner.present(stop) and not failures.any else 1


def _execute(runner: Runner, store: Store, stop: Stop, failures: Failures) -> None:
    """Run the pending tasks. Whatever ends the loop, all that arrived is written first."""
    config, record, batches = runner.config, runner.record, _results(runner, stop)
    uses_kernels = any(isinstance(own.method, Tight | Resampled) for own in runner.methods)
    if uses_kernels and config.executor == "ray" and not config.ray.address:
        compile_apart()  # now, so that the user is told once, and no method is timed beside it
    labels = {"dataset": record.dataset, "run_id": record.run_id}
    with stop.deferred(), closing(batches), closing(SweepProgress(runner.plan.pending)) as progress:
        try:
            for batch in batches:
                rows = []
                for task, answer in batch:
                    row: Answer = labels | task.describe(answer.get("weights")) | answer
                    row["finished_at"] = datetime.now(UTC)
                    if CARRIED in row:
                        store_certificate(config.output, task.id, row.pop(CARRIED))
                    if "verified" in row:
                        row["certificate"] = str(certificate_of(Path(), task.id))
                    failures.note(row, task.method.certifies, is_retry=task.id in store.index)
                    store.add(row)
                    progress.add(row)
                    rows.append(row)
                # Only now, with the whole batch in the store: this may end the sweep.
                for row in rows:
                    runner.on_row(row)
                store.flush_if_due()
                stop.check()
                failures.check()
        finally:
            store.flush()


def _results(runner: Runner, stop: Stop) -> Finished:
    config, tables, next_task = runner.config, runner.tables, runner.next_task
    if config.executor == "inline":
        yield from run_inline(config, tables, next_task, stop, runner.watch)
        return
    with on_ray(config, bytes_of(tables), stop):
        if runner.splits_proof:
            workers = RayWorkers(config.workers)
            while not workers.start_actors(TICK):  # before the clock starts
                yield []
            yield from run_inline(config, tables, next_task, stop, runner.watch, workers)
        else:
            yield from run_on_ray(config, tables, next_task)


def read_data(config: Config) -> tuple[Panel, RunRecord]:
    """The config's data set, of which the user is told, and the record of a command on it."""
    with doing("reading the data"):
        data = load_dataset(config, config.dataset)
    say("\n".join([data.summary(), *data.notes]))
    numbers = data.table() if data.is_sparse else data.frame.fillna(float("inf")).to_numpy()
    record = new_record(config, data.name, data.summary(), digest(numbers, data.names))
    return data, replace(record, file_hash=data.file_hash, unit=data.unit)


def new_record(config: Config, dataset: str, summary: str, data_hash: str) -> RunRecord:
    return RunRecord(
        name=config.name,
        dataset=dataset,
        data=summary,
        data_hash=data_hash,
        methods=config.methods,
        baseline=config.baseline,
        versions=library_versions(*_LIBRARIES),
    )
