"""Writing results so that a reader never sees a broken file or a task twice.

Files appear by rename, and a task's row stays in one file for life: a retry rewrites that file.
Nothing is compacted, because a reader who listed the folder just before would lose or double rows.
"""

import fcntl
import logging
import os
import re
import secrets
import socket
import time
from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TextIO

import pyarrow as pa
import pyarrow.parquet as pq

from orchestrator.errors import InputError
from orchestrator.files import atomic_write, disk_errors, remove_leftovers
from orchestrator.files.earlier_releases import PART
from orchestrator.store.proofs import CERTIFICATES
from orchestrator.store.reading import Stored, cannot_read, format_of, read_index, read_part
from orchestrator.store.schema import FORMAT_VERSION, RESULTS, SCHEMA

_SECONDS_BETWEEN_FILES = 0.75
_PROVED = ("certified", "infeasible")
_logger = logging.getLogger(__name__)


def replaces(retry: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    """A retry erases no portfolio with none, and no finished proof unless it has refused that."""
    if retry.get("weights") is None and stored["weights"] is not None:
        return False
    is_decisive = retry["status"] in _PROVED or retry.get("verified") is False
    return is_decisive or stored["status"] not in _PROVED


class Store:
    """The one writer of an output folder."""

    def __init__(self, output: Path) -> None:
        self._output, self._results = output, output / RESULTS
        self._rows: list[dict[str, Any]] = []
        self._flushed = -_SECONDS_BETWEEN_FILES
        try:
            self._results.mkdir(parents=True, exist_ok=True)
            self._lock = _lock(output)
        except OSError as error:
            raise InputError(f"output_dir {output} cannot be used: {error.strerror}.") from None
        try:
            with disk_errors(output):
                remove_leftovers(output)
                remove_leftovers(output / CERTIFICATES)
                self.index = read_index(output, self._set_aside)
                if not any(self._results.glob("*.parquet")):
                    # Gives readers the columns before the first result.
                    self._write(self._new_part(), SCHEMA.empty_table())
        except BaseException:
            self.close()
            raise

    def prepare(self, certificates: bool) -> None:
        """Migrate old files before adding rows: pandas and DuckDB go by the first file's schema."""
        with disk_errors(self._output):
            if certificates:
                (self._output / CERTIFICATES).mkdir(exist_ok=True)
            # The first file goes last, so that a reader meanwhile finds its columns in all.
            for part in sorted(self._results.glob("[!._]*.parquet"), reverse=True):
                if format_of(pq.read_schema(part)) < FORMAT_VERSION:
                    self._write(part, read_part(part, self._set_aside))

    def add(self, row: dict[str, Any]) -> None:
        self._rows.append(row | {"format_version": FORMAT_VERSION})

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed >= _SECONDS_BETWEEN_FILES:
            self.flush()

    def flush(self) -> None:
        if not self._rows:
            return
        self._flushed, new_part = time.monotonic(), self._new_part()
        by_part = defaultdict(list)
        for row in self._rows:
            earlier = self.index.get(row["task_id"])
            by_part[earlier.part if earlier else new_part].append(row)
        self._rows = []
        # New rows first: they must not be lost to an old file that cannot be read.
        for part in sorted(by_part, key=lambda part: part != new_part):
            with disk_errors(self._output):
                rows = by_part[part] if part == new_part else self._merged(part, by_part[part])
                self._write(part, pa.Table.from_pylist(rows, schema=SCHEMA))
            self.index |= {row["task_id"]: Stored.of(row, part) for row in by_part[part]}

    def close(self) -> None:
        self._lock.close()

    def _merged(self, part: Path, fresh: list[dict[str, Any]]) -> list[dict[str, Any]]:
        try:
            rows = {row["task_id"]: row for row in read_part(part, self._set_aside).to_pylist()}
        except FileNotFoundError:
            return fresh
        except OSError as error:
            raise cannot_read(part, error) from None
        for row in fresh:
            if (task := row["task_id"]) not in rows or replaces(row, rows[task]):
                rows[task] = row
        return list(rows.values())

    def _new_part(self) -> Path:
        stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        return self._results / f"part-{stamp}-{secrets.token_hex(3)}.parquet"

    def _write(self, part: Path, table: pa.Table) -> None:
        with atomic_write(part, scratch=self._output) as file:
            pq.write_table(table, file, compression="zstd", write_page_checksum=True)

    def _set_aside(self, part: Path, reason: str) -> None:
        if not PART.fullmatch(part.name):
            raise InputError(f"{part} is no result of ours ({reason}): move it, or set output_dir.")
        aside = self._output / "unreadable"
        aside.mkdir(exist_ok=True)
        part.rename(aside / part.name)
        what = f"it was moved to {aside} and its tasks run again"
        _logger.warning("%s is unreadable (%s); %s.", part, reason, what)


def _lock(output: Path) -> TextIO:
    """The kernel drops this lock when its holder dies, so a dead driver never blocks."""
    path = output / ".lock"
    if path.exists() and not re.fullmatch(rb"(process \d+ on .*)?", path.read_bytes()):
        raise InputError(f"{path} is another program's: set another output_dir.")
    file = path.open("a+")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with file:
            file.seek(0)
            holder = file.read()
        raise InputError(
            f"another sweep ({holder}) is running in {output}: wait for it, or set output_dir."
        ) from None
    file.truncate(0)
    os.write(file.fileno(), f"process {os.getpid()} on {socket.gethostname()}".encode())
    return file
