"""Reading stored results, while a sweep runs or after."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from orchestrator.console.text import listing
from orchestrator.errors import InputError, SweepError
from orchestrator.store.record import read_plan
from orchestrator.store.schema import FORMAT_VERSION, RESULTS, SCHEMA
from orchestrator.store.statuses import FAILED, KILLED

_PAUSES = (0.1, 0.5)
_logger = logging.getLogger(__name__)

OnDamage = Callable[[Path, str], None]
"""Is told of a file whose bytes were read and are no results, and why."""


class Stored(NamedTuple):
    status: str
    time_limit: float
    killed: bool
    verified: bool
    part: Path

    @classmethod
    def of(cls, row: Mapping[str, Any], part: Path) -> Self:
        killed = (row.get("message") or "").startswith(KILLED)
        return cls(row["status"], row["time_limit"], killed, bool(row.get("verified")), part)

    def settles(self, time_limit: float, lacks_certificate: bool = False) -> bool:
        """Whether there is no point in running the task again with this limit."""
        if self.status == "time_limit":
            # A certificate is not worth replacing a result that had more time.
            same = time_limit == self.time_limit and not lacks_certificate
            return (time_limit < self.time_limit or same) and not self.killed
        return self.status not in FAILED and not lacks_certificate


def load_results(path: str | os.PathLike[str], *, latest: bool = False) -> pd.DataFrame:
    """One row for each stored task of a sweep's output folder, or of its `results` folder.

    With `latest`, only the tasks that the latest command in that folder asked for, leaving out
    rows of other data or parameters. An unreadable file is skipped with a warning.

    The folder of a multirun gives the rows of all its runs, and the column `run` names each one's.
    `latest` then applies within each run.
    """
    if not (runs := runs_of(Path(path))):
        return as_frame(_planned(results_folder(Path(path)), latest))
    tables = {run.name: _planned(run / RESULTS, latest) for run in runs}
    names = pa.array([name for name, own in tables.items() for _ in range(len(own))], pa.string())
    return as_frame(pa.concat_tables(tables.values()).append_column("run", names))


def _planned(folder: Path, latest: bool) -> pa.Table:
    table = read_results(folder)
    if latest and (plan := read_plan(folder.parent)):
        return table.filter(pc.is_in(table["task_id"], plan[1]["task_id"].combine_chunks()))
    return table


def is_multirun(path: Path) -> bool:
    return not (path.expanduser() / RESULTS).is_dir() and bool(_inner_runs(path))


def runs_of(path: Path) -> list[Path]:
    """The output folders inside a multirun's; none if this folder has results of its own."""
    if is_multirun(path):
        return _inner_runs(path)
    if names := listing(run.name for run in _inner_runs(path)):
        _logger.warning(
            "%s has results of its own, so its subfolders %s are left out.", path, names
        )
    return []


def _inner_runs(path: Path) -> list[Path]:
    parts = path.expanduser().glob(f"*/{RESULTS}/part-*.parquet")
    return sorted({part.parents[1] for part in parts})


def as_frame(table: pa.Table) -> pd.DataFrame:
    """Text gets the type that this pandas prefers, which pyarrow knows only from version 19."""
    text = pd.Series([""]).dtype
    types = {pa.string(): text} if isinstance(text, pd.StringDtype) else {}
    return table.to_pandas(types_mapper=types.get)


def results_folder(path: Path) -> Path:
    path = path.expanduser()
    if (path / RESULTS).is_dir():
        return path / RESULTS
    if path.is_dir() and any(path.glob("part-*.parquet")):
        return path.resolve()
    raise InputError(f"{path} holds no results: give the output_dir of a sweep.")


def read_results(folder: Path, columns: list[str] = SCHEMA.names) -> pa.Table:
    tables = [table.select(columns) for _, table in _parts(folder, None)]
    return pa.concat_tables([SCHEMA.empty_table().select(columns), *tables])


def read_index(output: Path, damaged: OnDamage | None = None) -> dict[str, Stored]:
    """How each stored task ended, and in which file it is."""
    columns = ["task_id", "status", "time_limit", "message", "verified"]
    return {
        row["task_id"]: Stored.of(row, part)
        for part, table in _parts(output / RESULTS, damaged)
        for row in table.select(columns).to_pylist()
    }


def read_rows(output: Path, columns: list[str]) -> Iterator[dict[str, Any]]:
    """Skips damaged files silently: the writer, which opens after planning, deals with them."""
    for _, table in _parts(output / RESULTS, lambda *_: None):
        yield from table.select(columns).to_pylist()


def read_part(path: Path, damaged: OnDamage) -> pa.Table:
    """Read the whole file and verify its checksums, so that damage shows now and not later."""
    content = pa.BufferReader(_read_with_retries(path))
    try:
        file = pq.ParquetFile(content, page_checksum_verification=True)
        if (version := format_of(file.schema_arrow)) <= FORMAT_VERSION:
            return _migrated(file.read(use_threads=False))
    except MemoryError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        damaged(path, str(error).strip().splitlines()[0])
        return SCHEMA.empty_table()
    raise InputError(
        f"{path} has result format {version}, and this release reads up to "
        f"{FORMAT_VERSION}: upgrade var-orchestrator."
    )


def format_of(schema: pa.Schema) -> int:
    if (version := (schema.metadata or {}).get(b"var_orchestrator_format")) is None:
        raise ValueError("it is not a result file")
    return int(version)


def _migrated(table: pa.Table) -> pa.Table:
    """So far, each format has only added columns."""
    table = pa.concat_tables([SCHEMA.empty_table(), table], promote_options="default")
    return table.cast(SCHEMA)


def _read_with_retries(path: Path) -> bytes:
    """Network file systems fail now and then, which says nothing about the file."""
    for pause in _PAUSES:
        with suppress(OSError):
            return path.read_bytes()
        time.sleep(pause)
    return path.read_bytes()


def _parts(folder: Path, damaged: OnDamage | None) -> Iterator[tuple[Path, pa.Table]]:
    """With `damaged`, a failed read is an error: a writer would store that file's tasks twice."""
    for path in sorted(folder.glob("[!._]*.parquet")):
        try:
            yield path, read_part(path, damaged or _warn_of_damage)
        except OSError as error:
            if damaged:
                raise cannot_read(path, error) from None
            _logger.warning("%s cannot be read and is skipped (%s).", path, error.strerror)


def _warn_of_damage(path: Path, reason: str) -> None:
    advice = "the sweep's command solves its tasks again"
    _logger.warning("%s is unreadable and is skipped (%s); %s.", path, reason, advice)


def cannot_read(path: Path, error: OSError) -> SweepError:
    return SweepError(
        f"cannot read {path}: {error.strerror or error}. It was left as it is; put that right, "
        "and the same command carries on."
    )
