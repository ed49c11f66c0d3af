"""The columns that say what a row is: as stated, or as their names and values prove."""

import numpy as np
import pandas as pd

from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Floats, as_text
from orchestrator.data.options import Options
from orchestrator.data.refusals import Choices, doubt
from orchestrator.data.tables.evidence import Column, columns_of, combined, splits
from orchestrator.data.tables.numbers import matches, parse_numbers

YEARS_TO_DRAW = 100_000


class Roles:
    """A long table has `assets` and one of `values`. In a wide one, each of those is an asset.

    `labels` together name a row's scenario, and may end with its `sample`. `chances` is the
    column of probabilities or of rates. `free` are those without a role so far.
    """

    def __init__(self, table: Columns, options: Options) -> None:
        self.table, self.options = table, options
        self.dates = dates = table.dates
        self.free = self._columns = columns_of(table)
        self.labels, self.events, self.assets = map(self._stated, ("scenario", "event", "asset"))
        self.values = self._stated("column") if table.fields is None else []
        self.chances = next(iter(self._stated("rate") + self._stated("probability")), None)
        self.sample: Column | None = None
        if dates is None:
            self.events += self.take(named(self.free, words.EVENTS))
            self._find_labels()
        are_losses = words.are_losses(table.names, options.kind)
        self.has_events = bool(self.events or options.rate or are_losses)
        # For each row of the file, the number of its date or scenario.
        self.rows = np.arange(len(table.lines)) if dates is None else pd.factorize(dates)[0]
        self.rows = combined(0 * self.rows, self.labels) if self.labels else self.rows
        for column in self.free:
            self.chances = self.chances or self._as_chances(column)

    def take(self, columns: list[Column]) -> list[Column]:
        taken = set(columns)
        self.free = [own for own in self.free if own not in taken]
        return columns

    def numbers(self, column: Column) -> Floats:
        return parse_numbers(self.table, [column.at], self.options).fractions

    def doubt(self, reason: str, remedies: Choices) -> None:
        doubt(self.options, "columns", reason, remedies, self.table.shown())

    @property
    def scenario(self) -> list[str]:
        """The option that says what the labels are."""
        return self.options.scenario or [own.name for own in self.labels[:1]]

    def _stated(self, option: str) -> list[Column]:
        names = getattr(self.options, option) or ()
        names = [names] if isinstance(names, str) else names
        places = [self.table.find(own, f"dataset.{option}") for own in names]
        return self.take([self._columns[at] for at in places])

    def _find_labels(self) -> None:
        if not self.labels:
            trials = named(self.free, words.SCENARIOS) + named(self.free, words.YEARS)
            trials = [own for own in trials if len(own.distinct) > 1 and not self.options.rate]
            self.labels = self.take(trials[:1] or self.events[:1] or self._unnamed_label())
        # Catastrophe models draw several samples of each scenario.
        self.sample = next(iter(named(self.labels[1:] + self.free, words.SAMPLES)), None)
        if self.sample in self.free:
            self.labels = self.labels + self.take([self.sample])

    def _unnamed_label(self) -> list[Column]:
        """The first column, if it tells the rows apart; of three, the key with the most names."""
        for first in self.free[:1] if self.values or self.free[1:] else ():
            is_a_label = first.is_text or first.is_an_id or first.is_a_counter or not first.subject
            if is_a_label and (first.can_name or first.has_dates) and not first.repeats:
                return [first]
        keys = [own for own in self._columns[:2] if own.can_name and own.repeats]
        if len(self._columns) == 3 and len(keys) == 2 and any(own.has_words for own in keys):
            keys = [own for own in keys if own in self.free and own.subject not in words.BOOKS]
            return sorted(keys, key=lambda own: len(own.distinct))[-1:]
        return []

    def _as_chances(self, column: Column) -> Column | None:
        """The column if it holds probabilities, or the doubt that it holds those or rates."""
        if column.subject in words.PROBABILITIES:
            return self.take([column])[0]
        is_a_rate = self.dates is None and words.mentions(column.name, words.RATE)
        is_a_weight, head = column.subject in words.WEIGHTS, as_text(column.array[:20])
        may_be_one = self.dates is None and matches(head, r"^0[.,]|[eE]-").all()
        if column.has_words or len(self.free) < 2 or not (is_a_rate or is_a_weight or may_be_one):
            return None
        values = self.numbers(column)
        total = values.sum() if (values >= 0).all() else np.nan
        if is_a_rate and total < len(values):
            choices: Choices = {"to ignore it": {"exclude": [column.name]}}
            if not named(self.labels, words.YEARS | words.SCENARIOS):
                years = {"rate": column.name, "scenario_count": YEARS_TO_DRAW}
                choices = {"to draw years from them": years} | choices
            self.doubt(f"{column!r} looks like yearly rates of events.", choices)
        elif is_a_weight and min(abs(total - 1), abs(total / 100 - 1)) < 1e-3:
            return self.take([column])[0]
        elif abs(total - 1) < 1e-3 or (is_a_weight and total < 10 * len(values)):
            choices = {"if it gives probabilities": {"probability": column.name}}
            self.doubt(f"{column!r} adds up to {total:.6g}, and may weigh the scenarios.", choices)
        return None


def named(columns: list[Column], subjects: frozenset[str]) -> list[Column]:
    return [own for own in columns if own.subject in subjects and own.can_name]


def has_dated_rows(table: Columns, options: Options) -> bool:
    """Whether any dates label the rows. Those of events, or of a path's steps, do not."""
    columns, are_losses = columns_of(table), words.are_losses(table.names, options.kind)
    if options.scenario or options.rate or options.scenario_count or named(columns, words.EVENTS):
        return False
    trials = named(columns, words.SCENARIOS | words.YEARS if are_losses else words.SCENARIOS)
    # A historical scenario has a number and a date, which say the same.
    return not trials or any(not splits(own.codes, trials[0]) for own in columns if own.has_dates)
