"""Running the pending tasks into the store."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from orchestrator.config.schema import Config
from orchestrator.console.progress import SweepProgress
from orchestrator.console.signals import Stop
from orchestrator.errors import SweepError
from orchestrator.execution.executor import Finished
from orchestrator.execution.inline import CutShort, run_inline
from orchestrator.execution.protocol import CARRIED, Answer
from orchestrator.instances.plan import Plan
from orchestrator.store.proofs import certificate_of, store_certificate
from orchestrator.store.record import RunRecord
from orchestrator.store.statuses import FAILED
from orchestrator.store.tasks import Task
from orchestrator.store.writer import Store
from solvers.model.arrays import Floats
from solvers.model.budget import Progress

_FAILURES_TO_STOP = 5


class Observer:
    """What a mode may want to know while its tasks run. By default, nothing.

    Attributes:
        watch: Is told of an inline solve's progress.
        splits_proof: Whether its one task runs on all workers of a cluster at once.
    """

    watch: Progress | None = None
    splits_proof = False

    def on_start(self) -> None:
        """Before the first task."""

    def on_row(self, row: Mapping[str, Any]) -> None:
        """After a result has gone to the store."""

    def on_cut_short(self, answer: Answer) -> None:
        """A signal ended a watched solve. Its answer is not stored: another may have more time."""

    def on_end(self) -> None:
        """After the last task, or whatever else ended them."""


@contextmanager
def _observed_by(observer: Observer) -> Iterator[None]:
    observer.on_start()
    try:
        yield
    except CutShort as cut_short:
        observer.on_cut_short(cut_short.answer)
        raise
    finally:
        observer.on_end()


def execute(
    config: Config,
    panel: Floats,
    plan: Plan,
    store: Store,
    record: RunRecord,
    stop: Stop,
    observer: Observer,
) -> int:
    """Runs the plan's pending tasks, and returns how many failed.

    Whatever ends the loop, all that arrived is written first.
    """
    labels = {"dataset": record.dataset, "run_id": record.run_id}
    early_failures, failures = _EarlyFailures(config.methods), 0
    with (
        _observed_by(observer),
        stop.deferred(),
        closing(_results(config, panel, plan.tasks(), stop, observer)) as batches,
        closing(SweepProgress(plan.pending)) as progress,
    ):
        try:
            for batch in batches:
                rows = []
                for task, answer in batch:
                    row = {**labels, **task.describe(), **answer, "finished_at": datetime.now(UTC)}
                    _place_certificate(row, config.output)
                    early_failures.note(row, is_retry=task.id in store.index)
                    must_prove = task.method.certifies and bool(row.get("weights"))
                    failures += row["status"] in FAILED or (must_prove and not row.get("verified"))
                    store.add(row)
                    progress.add(row)
                    rows.append(row)
                # Only now, with the whole batch in the store: this may end the sweep.
                for row in rows:
                    plan.note(row)
                    observer.on_row(row)
                store.flush_if_due()
                stop.check()
                early_failures.check()
        finally:
            store.flush()
    return failures


def _place_certificate(row: dict[str, Any], output: Path) -> None:
    if CARRIED in row:
        store_certificate(output, row["task_id"], row.pop(CARRIED))
    if "verified" in row:
        row["certificate"] = str(certificate_of(Path(), row["task_id"]))


def _results(
    config: Config,
    panel: Floats,
    tasks: Iterator[Task],
    stop: Stop,
    observer: Observer,
) -> Finished:
    if observer.splits_proof:
        from orchestrator.execution.ray_workers import run_split

        return run_split(config, panel, tasks, stop, observer.watch)
    if config.executor == "inline":
        return run_inline(config, panel, tasks, stop, observer.watch)
    from orchestrator.execution.ray_executor import run_on_ray

    return run_on_ray(config, panel, tasks, stop)


class _EarlyFailures:
    """Notices that the first tasks, of every method, all fail in the same way."""

    def __init__(self, methods: list[str]) -> None:
        self._methods_unseen, self._kinds = set(methods), set[str]()
        self._failures, self._example = 0, ""

    def note(self, row: dict[str, Any], is_retry: bool) -> None:
        failed = row["status"] in FAILED
        # Tasks that failed before come first on a resume, and must not block the rest for ever.
        if failed and is_retry:
            return
        self._kinds.add(row["message"].partition(":")[0] if failed else "")
        self._methods_unseen.discard(row["method"])
        if failed:
            self._failures += 1
            self._example = row.get("error") or row["message"]

    def check(self) -> None:
        if (
            self._failures >= _FAILURES_TO_STOP
            and len(self._kinds) == 1
            and not self._methods_unseen
        ):
            raise SweepError(
                f"the first {self._failures} tasks all failed alike, so the sweep stops:\n"
                + self._example.rstrip()
            )
