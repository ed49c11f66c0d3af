"""A table of returns, with the account of how it was read."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from orchestrator.console.text import counted, printable
from orchestrator.data.columns import Indices, label_of
from orchestrator.data.events import Events
from orchestrator.data.series.calendar import (
    WHOLE,
    Period,
    over_horizon,
    period_of,
    periods_elapsed,
)
from orchestrator.data.series.kinds import overlap_of
from orchestrator.errors import InputError
from solvers.model.arrays import Table


@dataclass(frozen=True, eq=False)
class Panel:
    """`unit` is what the user or the file says, and never a guess.

    Rows without dates are known by their numbers, which are their places in `labels` and `paths`.
    A sparse panel's `frame` has only its rows: the numbers are the sums of its `events`.
    """

    frame: pd.DataFrame
    name: str = ""
    kind: str = ""
    unit: str | None = None
    notes: list[str] = dataclasses.field(default_factory=list)
    file_hash: str | None = None
    french: bool = False
    field: str = ""  # the name of the column of values, where that is not an asset's
    prices: pd.DataFrame | None = None
    close: str | None = None  # the field of prices as they were traded, if these are adjusted
    quotes: pd.DataFrame | None = None  # those prices, if the command needs them
    currencies: frozenset[str] = frozenset()
    all_rows: pd.Index | None = None  # of the file, also those that give no return
    periods_per_year: float | None = None
    periods_per_return: float = 1.0  # above one where returns span the rows with gaps
    labels: pd.Index | None = None
    probabilities: pd.Series | None = None  # by row, where they differ
    span: int = 1  # how many rows one return reaches over, and so overlaps with
    single: "Panel | None" = None  # the returns of one row, which a horizon has joined
    events: Events | None = None
    is_sparse: bool = False

    @property
    def names(self) -> list[str]:
        return self.events.names if self.events and self.is_sparse else list(self.frame.columns)

    @property
    def row_labels(self) -> pd.Index:
        return self.frame.index if self.labels is None else self.labels[self.frame.index]

    def table(self) -> Table:
        if self.events and self.is_sparse:
            return self.events.summed(self.row_labels)
        return np.ascontiguousarray(self.frame.to_numpy(dtype=float))

    def sample(self, rows: int) -> pd.DataFrame:
        """Up to about so many, from all over."""
        some = self.on(self.frame.iloc[:: 1 + len(self.frame) // rows])
        if not self.is_sparse:
            return some.frame
        return pd.DataFrame(some.table().toarray(), some.frame.index, self.names)

    def on(self, rows: pd.DataFrame) -> Self:
        """With a part of its frame."""
        return replace(self, frame=rows)

    def without(self, names: Iterable[str]) -> Self:
        if not (dropped := set(names)):
            return self
        kept = [name for name in self.names if name not in dropped]
        frame = self.frame if self.is_sparse else self.frame[kept]
        return replace(self, frame=frame, events=self.events and self.events.of(kept))

    @property
    def paths(self) -> Indices | None:
        """The number of each row's path, where there are several labels. The last is the step."""
        if not isinstance(self.labels, pd.MultiIndex):
            return None
        return np.asarray(self.labels.droplevel(-1).factorize()[0])

    def label(self, position: int) -> str:
        if self.labels is None:
            return label_of(self.frame.index[position])
        own = self.labels[self.frame.index[position]]
        parts = zip(self.labels.names, own if isinstance(own, tuple) else [own], strict=True)
        texts = (own if isinstance(own, str) else f"{name or 'row'} {own}" for name, own in parts)
        return ", ".join(texts).replace(" 00:00:00", "")

    @property
    def period(self) -> Period:
        """Of a return."""
        if self.span == 1:
            return self._period_spanning(self.periods_per_return)
        name, per_year = (self.single or replace(self, span=1)).period
        return Period(f"period of {self.span} {name}s", per_year and per_year / self.span)

    def period_of_moves(self, first_row: int) -> Period:
        """Of the `moves` from this row on, which also span any weeks that the file lacks."""
        if self.prices is None or self.span > 1:
            return self.period
        elapsed = periods_elapsed(self.prices.index).loc[self.frame.index[first_row - 1 :]]
        return self._period_spanning(float(elapsed.diff().mean()))

    def _period_spanning(self, rows_of_the_file: float) -> Period:
        """Where a row stands for several of the file's, a year has that many fewer."""
        period = period_of(self.frame.index, self.periods_per_year)
        if self.prices is None or self.periods_per_year or rows_of_the_file == 1:
            return period
        per_year = period_of(self.prices.index).per_year
        return period._replace(per_year=per_year and per_year / rows_of_the_file)

    @property
    def in_time_order(self) -> bool:
        """Returns without dates may be scenarios, whose order means nothing."""
        return isinstance(self.frame.index, pd.DatetimeIndex) or self.prices is not None

    @property
    def overlap(self) -> int:
        """The rows that each seems to span, as ten-day P&L does in a file with one date a row."""
        is_history = self.prices is None and self.in_time_order and not self.french
        return overlap_of(self.frame) if is_history and self.span == 1 else 1

    @property
    def shows_volatility(self) -> bool:
        """Whether earlier rows show that of the next one, without being part of it."""
        return self.in_time_order and self.span == 1

    @property
    def calendar(self) -> pd.Index:
        """The rows from the first return on, whatever their cells hold."""
        rows = self.frame.index if self.all_rows is None else self.all_rows
        return rows[rows >= self.frame.index[0]]

    def require_equal_chances(self, what: str) -> None:
        if self.probabilities is not None:
            raise InputError(
                f"{what} needs equally likely rows, but {self.probabilities.name!r} gives "
                "probabilities: do without it, or leave that column out with dataset.exclude."
            )

    def moves(self) -> pd.DataFrame:
        """What a holder earns on each row. The first price after a gap brings the move across."""
        if self.single is not None and self.unit is not None:
            moves = self.single.moves()
            joined = over_horizon(moves.fillna(0), self.span, self.unit)
            return joined.loc[self.frame.index].mask(moves.loc[self.frame.index].isna())
        if self.prices is None or self.unit is None:
            return self.frame
        prices = self.prices.loc[self.frame.index]
        moves = WHOLE[self.unit] * (prices / prices.ffill().shift() - 1)
        return pd.concat([self.frame.iloc[:1], moves.iloc[1:]])

    def summary(self) -> str:
        index = self.frame.index
        dates = "no dates"
        if isinstance(index, pd.DatetimeIndex):
            dates = f"{label_of(index[0])} to {label_of(index[-1])}"
        unit = "fractions" if self.unit == "fraction" else self.unit or "the unit of the file"
        kind = {
            "prices": f"prices, turned into simple returns in {unit}",
            "returns": f"{'gains and losses' if self.unit == 'money' else 'returns'} in {unit}",
            "log_returns": f"log returns, turned into simple ones in {unit}",
            "losses": f"losses in {unit}, turned into negative gains",
            "synthetic": "SYNTHETIC returns in percent, not market data",
        }[self.kind]
        size = f"{counted(len(index), 'row')}, {counted(len(self.names), 'asset')}"
        spanning = f", each over a {self.period.name}" * (self.span > 1)
        return f"Data {printable(self.name)}: {size}, {dates}, {kind}{spanning}."
