"""A table of returns, with the account of how it was read."""

from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from orchestrator.errors import InputError
from orchestrator.text import counted, listing, printable


@dataclass(frozen=True, eq=False)
class Reading:
    name: str
    frame: pd.DataFrame
    kind: str
    unit: str | None
    notes: list[str] = field(default_factory=list)
    file_hash: str | None = None

    def summary(self) -> str:
        index = self.frame.index
        dates = "no dates"
        if isinstance(index, pd.DatetimeIndex):
            dates = f"{label_of(index[0])} to {label_of(index[-1])}"
        kind = {
            "prices": "prices, turned into simple returns in percent",
            "returns": f"returns in {self.unit or 'the unit of the file'}",
            "synthetic": "SYNTHETIC returns in percent, not market data",
        }[self.kind]
        size = f"{counted(len(index), 'row')}, {counted(self.frame.shape[1], 'asset')}"
        return f"Data {printable(self.name)}: {size}, {dates}, {kind}."

    def between(self, start: str | None, end: str | None) -> Self:
        if start is None and end is None:
            return self
        index = self.frame.index
        if not isinstance(index, pd.DatetimeIndex):
            raise InputError(f"{self.name} has no dates, so dataset.start and .end must be null.")
        first = index[0] if start is None else _period("start", start).start_time
        last = index[-1] if end is None else _period("end", end).end_time
        frame = self.frame[(index >= first) & (index <= last)]
        if frame.empty:
            raise InputError(
                f"{self.name} runs from {label_of(index[0])} to {label_of(index[-1])}, and has "
                "no rows between dataset.start and dataset.end."
            )
        return replace(self, frame=frame)

    def without_gaps(self, drop: str) -> Self:
        """Leave out the `assets` or the `rows` that have a gap, and note which."""
        gaps = self.frame.isna()
        if not gaps.any(axis=None):
            return self
        if drop == "assets":
            frame, out = self.frame.loc[:, ~gaps.any()], list(gaps.columns[gaps.any()])
        else:
            rows = gaps.any(axis=1)
            frame, out = self.frame[~rows], [label_of(row) for row in gaps.index[rows]]
        if frame.empty:
            other = "rows" if drop == "assets" else "assets"
            raise InputError(f"all {drop} of {self.name} have gaps: try dataset.gaps={other}.")
        note = f"Left out {counted(len(out), drop[:-1])} with gaps: {listing(out, most=20)}."
        return replace(self, frame=frame, notes=[*self.notes, note])


def label_of(row: object) -> str:
    if isinstance(row, pd.Timestamp):
        return str(row.date() if row == row.normalize() else row)
    return f"row {int(str(row)) + 1}"


def _period(key: str, text: str) -> pd.Period:
    try:
        if text[:4].isdigit():
            return pd.Period(text)
    except ValueError:
        pass
    raise InputError(
        f"dataset.{key} must be a date like 2015-01-31, 2015-01 or 2015, not {text!r}."
    )
