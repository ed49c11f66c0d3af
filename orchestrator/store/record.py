"""What is kept beside the results: the config, the versions, the data's hash and the plan."""

import io
import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from orchestrator.errors import InputError
from orchestrator.files import disk_errors, write_bytes, write_text

RUNS = "runs"
_CONFIG, _RUN, _PLAN = RECORD_FILES = "config.yaml", "run.json", "plan.parquet"


def _new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{secrets.token_hex(3)}"


@dataclass(frozen=True)
class RunRecord:
    name: str
    dataset: str
    data: str = ""
    data_hash: str | None = None
    file_hash: str | None = None
    unit: str | None = None
    methods: list[str] = field(default_factory=list)
    baseline: list[str] | None = None
    versions: dict[str, str] = field(default_factory=dict)
    backtest: dict[str, Any] | None = None
    run_id: str = field(default_factory=_new_run_id)


def write_record(output: Path, record: RunRecord, config: str, plan: pa.Table) -> None:
    history = output / RUNS / record.run_id
    history.mkdir(parents=True)
    for folder in (history, output):
        write_text(folder / _CONFIG, config)
        write_text(folder / _RUN, _as_json(record))
    write_plan(output, record, plan)


def write_plan(output: Path, record: RunRecord, plan: pa.Table) -> None:
    """The plan carries its record, so that a reader never pairs it with another run's."""
    content = io.BytesIO()
    pq.write_table(plan.replace_schema_metadata({"record": _as_json(record)}), content)
    with disk_errors(output):
        write_bytes(output / _PLAN, content.getvalue())


def _as_json(record: RunRecord) -> str:
    return json.dumps(asdict(record), indent=2)


def read_plan(output: Path) -> tuple[RunRecord, pa.Table] | None:
    """The latest run's record and its tasks, unless the folder holds results alone."""
    path = output / _PLAN
    if not path.exists():
        return None
    with read_errors(path, "sweep"):
        plan = pq.ParquetFile(pa.BufferReader(path.read_bytes())).read()
        stored = json.loads(plan.schema.metadata[b"record"])
        known = {entry.name for entry in fields(RunRecord)} & set(stored)
        return RunRecord(**{key: stored[key] for key in known}), plan


@contextmanager
def read_errors(path: Path, mode: str) -> Iterator[None]:
    """For a file that the command of this mode writes anew each time."""
    try:
        yield
    except (OSError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is unreadable ({error}): run the {mode}'s command again to rewrite it."
        ) from None


def read_config(output: Path, run_id: str) -> dict[str, Any] | None:
    """The resolved config of one command, or None if it can no longer be read."""
    try:
        config = yaml.safe_load((output / RUNS / run_id / _CONFIG).read_bytes())
    except (OSError, yaml.YAMLError):
        return None
    return config if isinstance(config, dict) else None
