"""Reading stored results, while a sweep runs or after."""

import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from orchestrator.errors import InputError
from orchestrator.store.record import read_plan
from orchestrator.store.schema import FORMAT_VERSION, RESULTS, SCHEMA

_logger = logging.getLogger(__name__)

Unreadable = Callable[[Path, str], None]


class Stored(NamedTuple):
    status: str
    time_limit: float
    part: Path


def load_results(path: str | os.PathLike[str], *, latest: bool = False) -> pd.DataFrame:
    """One row for each stored task of a sweep's output folder, or of its `results` folder.

    With `latest`, only the tasks that the latest command in that folder asked for, leaving out
    rows of other data or parameters. An unreadable file is skipped with a warning.
    """
    folder = results_folder(Path(path))
    table = read_results(folder)
    if latest and (plan := read_plan(folder.parent)):
        table = table.filter(pc.is_in(table["task_id"], plan[1].combine_chunks()))
    return table.to_pandas()


def results_folder(path: Path) -> Path:
    path = path.expanduser()
    if (path / RESULTS).is_dir():
        return path / RESULTS
    if path.is_dir() and any(path.glob("part-*.parquet")):
        return path.resolve()
    raise InputError(f"{path} holds no results: give the output_dir of a sweep.")


def read_results(folder: Path, columns: list[str] = SCHEMA.names) -> pa.Table:
    tables = [table.select(columns) for _, table in _parts(folder, _warn)]
    return pa.concat_tables([SCHEMA.empty_table().select(columns), *tables])


def read_index(output: Path, unreadable: Unreadable | None = None) -> dict[str, Stored]:
    """How each stored task ended, and in which file it is."""
    index = {}
    for part, table in _parts(output / RESULTS, unreadable or _warn):
        columns = (table[name].to_pylist() for name in ("task_id", "status", "time_limit"))
        for task, status, time_limit in zip(*columns, strict=True):
            index[task] = Stored(status, time_limit, part)
    return index


def read_part(path: Path) -> pa.Table:
    """Whole and against its checksums, so that damage shows now and not in a later analysis."""
    file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
    version = (file.schema_arrow.metadata or {}).get(b"var_orchestrator_format")
    if version is None:
        raise pa.ArrowInvalid("it is not a result file")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has result format {int(version)}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade var-orchestrator."
        )
    return file.read(use_threads=False).cast(SCHEMA)


def _parts(folder: Path, unreadable: Unreadable) -> Iterator[tuple[Path, pa.Table]]:
    for path in sorted(folder.glob("[!._]*.parquet")):
        try:
            yield path, read_part(path)
        except InputError:
            raise
        except (OSError, ValueError, pa.ArrowException) as error:
            unreadable(path, str(error).strip().splitlines()[0])


def _warn(path: Path, reason: str) -> None:
    _logger.warning(
        "%s is unreadable and is skipped (%s); the sweep's command solves its tasks again.",
        path,
        reason,
    )
