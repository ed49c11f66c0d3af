"""The latest backtest in a folder, as far as it has got."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa

from orchestrator.backtest.measures import differences
from orchestrator.backtest.series import Market, Track, breaches
from orchestrator.data.series.calendar import Period, period_of
from orchestrator.errors import InputError
from orchestrator.report.study import source_of
from orchestrator.store.backtest import Terms, read_returns
from orchestrator.store.reading import as_frame, read_results
from orchestrator.store.record import RunRecord
from orchestrator.text import listing


@dataclass(frozen=True, eq=False)
class History:
    record: RunRecord
    terms: Terms
    dates: pd.Index
    rows: pd.DataFrame  # the results of its tasks
    tracks: list[Track]
    reference: str  # the method that the others are set against

    @classmethod
    def load(cls, folder: Path, record: RunRecord, plan: pa.Table, reference: str | None) -> Self:
        if reference is not None and reference not in record.methods:
            raise InputError(
                f"{reference!r} is not a method of this backtest: {listing(record.methods)}."
            )
        terms, returns = Terms(**record.backtest or {}), read_returns(folder.parent, record)
        slots = as_frame(plan.select(["task_id", "tested_from"]))
        rows, market = slots.merge(as_frame(read_results(folder))), Market(returns, terms)
        lanes = [(method, alpha) for alpha in sorted(set(rows.alpha)) for method in record.methods]
        found = (
            market.track(method, alpha, rows[(rows.method == method) & (rows.alpha == alpha)])
            for method, alpha in lanes
        )
        tracks = [track for track in found if track]
        return cls(record, terms, returns.index, rows, tracks, reference or record.methods[0])

    @property
    def methods(self) -> list[str]:
        return self.record.methods

    @property
    def source(self) -> str:
        return source_of(self.record)

    @cached_property
    def period(self) -> Period:
        return period_of(self.dates)

    @property
    def percent(self) -> int:
        """What a return is multiplied by to be in percent."""
        return 1 if self.terms.in_percent else 100

    @cached_property
    def by_alpha(self) -> dict[float, list[Track]]:
        alphas = dict.fromkeys(track.alpha for track in self.tracks)
        return {alpha: [own for own in self.tracks if own.alpha == alpha] for alpha in alphas}

    def side_by_side(self, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Returns as fractions, and turnover, by method, on the rows that all of them have."""
        days = {track.method: track.days for track in self.by_alpha[alpha]}
        shared = pd.concat(days, axis=1, join="inner").swaplevel(axis=1)
        return shared.realized * self.percent / 100, shared.turnover

    @cached_property
    def differences(self) -> dict[float, pd.DataFrame]:
        compared = {alpha: self.side_by_side(alpha) for alpha in self.by_alpha}
        return {
            alpha: differences(returns, turnover, alpha, self.terms.step, self.reference)
            for alpha, (returns, turnover) in compared.items()
            if len(returns) and len(returns.columns) > 1 and self.reference in returns
        }

    def series(self) -> pd.DataFrame:
        parts = [
            track.days[["realized", "value_at_risk"]].assign(
                method=track.method,
                alpha=track.alpha,
                date=self.dates[track.days.index],
                breach=breaches(track.days).reindex(track.days.index, fill_value=False),
            )
            for track in self.tracks
        ]
        return _stacked(parts, ["method", "alpha", "date", "realized", "value_at_risk", "breach"])

    def holdings(self) -> pd.DataFrame:
        parts = []
        for track in self.tracks:
            rows, columns = track.weights.to_numpy().nonzero()
            held = {
                "date": self.dates[track.weights.index[rows]],
                "asset": track.weights.columns[columns],
                "weight": track.weights.to_numpy()[rows, columns],
            }
            parts.append(pd.DataFrame(held).assign(method=track.method, alpha=track.alpha))
        return _stacked(parts, ["method", "alpha", "date", "asset", "weight"])


def _stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)
