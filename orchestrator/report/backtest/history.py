"""The latest backtest in a folder, as far as it has got."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa

from orchestrator.console.text import listing
from orchestrator.data.series.calendar import WHOLE, Period, period_of
from orchestrator.errors import InputError
from orchestrator.instances.walk_forward.market import Market
from orchestrator.report.backtest.replay import IMPOSSIBLE, Replay, Track, breaches
from orchestrator.report.subject import Subject
from orchestrator.store.backtest import Terms, read_returns, read_terms
from orchestrator.store.reading import as_frame, read_results
from orchestrator.store.record import RunRecord


@dataclass(frozen=True, eq=False)
class History(Subject):
    kind = "VaR backtest"
    terms: Terms
    dates: pd.Index
    impossible: pd.DataFrame  # the windows without a task, each with its `obstacle`
    spans: list[range]
    tracks: list[Track]
    reference: str  # the method that the others are set against

    @classmethod
    def load(
        cls, folder: Path, record: RunRecord, plan: pa.Table, chosen: list[str] | None
    ) -> Self:
        configured = [name for name in record.baseline or () if name in record.methods]
        if (reference := (chosen or configured or record.methods)[0]) not in record.methods:
            raise InputError(
                f"{reference!r} is not a method of this backtest: {listing(record.methods)}."
            )
        moves, slots = read_returns(folder.parent, record), as_frame(plan)
        terms = read_terms(record, moves)
        rows = slots[["task_id", "tested_from"]].dropna().merge(as_frame(read_results(folder)))
        impossible = slots[slots.task_id.isna()].assign(status=IMPOSSIBLE, weights=None)
        windows = pd.concat([rows, impossible.drop(columns="task_id")]) if len(impossible) else rows
        replay = Replay(Market(moves, terms))
        found = (
            replay.track(method, alpha, own[own.method == method])
            for alpha, own in windows.groupby("alpha")
            for method in record.methods
        )
        tracks = [track for track in found if track]
        return cls(record, rows, terms, moves.index, impossible, replay.spans, tracks, reference)

    @cached_property
    def period(self) -> Period:
        return period_of(self.dates, self.terms.periods_per_year)

    @property
    def step(self) -> int:
        """The rows for which a portfolio is usually held."""
        return self.terms.step if isinstance(self.terms.step, int) else max(map(len, self.spans))

    @property
    def in_percent(self) -> bool:
        """Whether returns are shown so. Money, and an unknown unit, are shown as they are."""
        return self.terms.unit in WHOLE

    @property
    def whole(self) -> float:
        """What a return is divided by to be a fraction, if it can be."""
        return WHOLE.get(self.terms.unit or "", 1.0)

    @property
    def shown(self) -> float:
        """What such a fraction is multiplied by to be shown."""
        return 100.0 if self.in_percent else 1.0

    @cached_property
    def by_alpha(self) -> dict[float, list[Track]]:
        alphas = dict.fromkeys(track.alpha for track in self.tracks)
        return {alpha: [own for own in self.tracks if own.alpha == alpha] for alpha in alphas}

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
