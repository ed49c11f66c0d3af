"""What a backtest keeps beside its results, so that its report needs the folder alone."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from orchestrator.errors import InputError
from orchestrator.files import atomic_write, disk_errors
from orchestrator.store.record import RunRecord


class Terms(NamedTuple):
    window: int
    step: int
    tasks: int
    folds: int
    volatility_half_life: float | None
    relative_to: str | None
    costs: float | dict[str, float]
    previous: dict[str, float] | None
    in_percent: bool


class Slot(NamedTuple):
    """The place of a task in the backtest."""

    method: str
    alpha: float
    tested_from: int


def plan_of(planned: Mapping[Slot, str]) -> pa.Table:
    return pa.Table.from_pylist(
        [{"task_id": own, **slot._asdict()} for slot, own in planned.items()]
    )


def write_returns(output: Path, record: RunRecord, frame: pd.DataFrame) -> None:
    with disk_errors(output), atomic_write(_returns_of(output, record)) as file:
        frame.to_parquet(file, write_page_checksum=True)


def forget_other_returns(output: Path, record: RunRecord) -> None:
    """Once the plan names the new copy."""
    with disk_errors(output):
        for path in set(output.glob(f"tested-{'[0-9a-f]' * 32}.parquet")):
            if path != _returns_of(output, record):
                path.unlink()


def read_returns(output: Path, record: RunRecord) -> pd.DataFrame:
    path = _returns_of(output, record)
    try:
        return pd.read_parquet(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(
            f"{path} is unreadable ({error}): run the backtest's command again to rewrite it."
        ) from None


def _returns_of(output: Path, record: RunRecord) -> Path:
    return output / f"tested-{record.data_hash}.parquet"
