"""What a backtest keeps beside its results, so that its report needs the folder alone."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from orchestrator.data.doubts import plain_unit
from orchestrator.files import atomic_write
from orchestrator.store.record import RunRecord, read_errors

PLAN_SCHEMA = pa.schema(
    {
        "task_id": pa.string(),
        "method": pa.string(),
        "alpha": pa.float64(),
        "tested_from": pa.int64(),
        "obstacle": pa.string(),  # why a window has no task: its mandate cannot be met
    }
)


class Terms(NamedTuple):
    """The settings that are needed to replay the stored portfolios."""

    window: int
    step: int | str
    tasks: int
    folds: int
    volatility_half_life: float | None
    relative_to: str | None
    costs: float | dict[str, float]
    previous: dict[str, float] | None
    unit: str | None = None  # as stated, or as the first window makes plain
    drift: bool = False
    periods_per_year: float | None = None
    from_prices: bool = False
    # A window's rows overlap. The tested ones, which `step` counts, are every span-th.
    span: int = 1

    @property
    def held_for(self) -> str:
        return f"{self.step * self.span:,}" if isinstance(self.step, int) else f"a {self.step}"


def predates_corrections(record: RunRecord) -> bool:
    """Release 0.1.0 stored a guess at the unit, and returns without the moves across gaps."""
    return "in_percent" in (record.backtest or {})


def read_terms(record: RunRecord, moves: pd.DataFrame) -> Terms:
    stored = dict(record.backtest or {})
    if not predates_corrections(record):
        return Terms(**stored)
    del stored["in_percent"]
    return Terms(**stored, unit=record.unit or plain_unit(moves.iloc[: stored["window"]]))


def write_returns(output: Path, record: RunRecord, frame: pd.DataFrame) -> None:
    with atomic_write(_returns_of(output, record)) as file:
        frame.to_parquet(file, write_page_checksum=True)


def forget_other_returns(output: Path, record: RunRecord) -> None:
    """Delete the returns of earlier backtests. Call it only once the new plan is written."""
    for path in output.glob(f"tested-{'[0-9a-f]' * 32}.parquet"):
        if path != _returns_of(output, record):
            path.unlink()


def read_returns(output: Path, record: RunRecord) -> pd.DataFrame:
    path = _returns_of(output, record)
    with read_errors(path, "backtest"):
        return pd.read_parquet(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)


def _returns_of(output: Path, record: RunRecord) -> Path:
    return output / f"tested-{record.data_hash}.parquet"
