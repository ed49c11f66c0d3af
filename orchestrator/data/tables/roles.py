"""The columns that say what a row is: as stated, or as their names and values prove.

Rows add up only once every column that tells them apart has a role.
"""

import numpy as np
import pandas as pd

from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Floats, as_text
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.data.tables.evidence import Column, columns_of, combined, firsts, splits
from orchestrator.data.tables.numbers import matches, parse_numbers
from orchestrator.errors import InputError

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
            self.events = self.take(named(self.free, words.EVENTS)) + self.events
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
        self.options.doubt("columns", reason, remedies, self.table.shown())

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
        is_a_chance = words.mentions(column.name, words.PROBABILITIES)
        is_a_rate |= is_a_chance and words.mentions(column.name, {"annual", "yearly"})
        is_a_weight, head = is_a_chance or column.subject in words.WEIGHTS, column.array[:20]
        may_be_one = self.dates is None and matches(as_text(head), r"^0[.,]|[eE]-").all()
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


def find_assets(roles: Roles) -> None:
    """The column that names the assets of a long table, if none is stated and one is plain."""
    for column in roles.free:
        if column.subject in words.TICKERS - {"id"} and list(column.distinct) == [""]:
            raise InputError(f"column {column!r} is empty: name the assets in it, or exclude it.")
    has_value = roles.values or any(words.is_a_value(own.name) for own in roles.free)
    if roles.assets or (roles.rows.max() + 1 == len(roles.rows) and not has_value):
        return  # in a wide table, an asset may be called Fund or ID
    is_one_day = not roles.rows.any()
    keys = [own for own in roles.free if _may_name_assets(own) and (own.repeats or is_one_day)]
    books = [own for own in keys if words.mentions(f"{own.name} {own.subject}", words.BOOKS)]
    others = [own for own in keys if not words.mentions(own.name, words.VARIANTS)]
    candidates = books or (others if len(roles.free + roles.values) == 2 else [])
    for column in sorted(candidates, key=lambda own: own.subject == "name"):
        # With a second key that tells rows apart, it is not plain which of them make an asset.
        cells = combined(roles.rows, [*roles.events, column])
        if not any(splits(cells, own) for own in keys):
            roles.assets = roles.take([column])
            return


def _may_name_assets(column: Column) -> bool:
    is_named = column.subject in words.BOOKS - {"id"}  # its cells may be 7203, or NA
    is_worded = column.has_words and not column.has_dates
    return is_worded or (is_named and (column.can_name or not column.has_numbers))


def refuse_unplaced_keys(roles: Roles) -> None:
    """Those that tell rows apart, or that sort a set of scenarios into kinds."""
    if roles.options.adds_up and not roles.free:
        return
    cells = combined(roles.rows, roles.assets)
    entries = combined(cells, roles.events)
    keys = [own for own in roles.free if not own.is_a_counter and (own.repeats or not own.is_an_id)]
    keys.sort(key=lambda own: (not words.mentions(own.name, words.VARIANTS), not own.can_name))
    for column in (own for own in keys if splits(entries, own)):
        reason = f"{column!r} has no role, and tells apart rows that are otherwise alike."
        raise Doubt(reason, _choices(column, roles), columns=roles.table.shown())
    if cells.max() + 1 < len(cells) and not roles.options.adds_up:
        later = int(np.setdiff1d(np.arange(len(cells)), firsts(cells))[0])
        places = roles.table.place(later), roles.table.place(firsts(cells)[cells[later]])
        what = "date" if roles.dates is not None else " and ".join(map(repr, roles.labels))
        reason = f"{places[0]} repeats the {what}{' and asset' * bool(roles.assets)} of {places[1]}"
        if roles.dates is not None or roles.options.scenario:
            raise InputError(f"{reason}: remove one, or set dataset.scenario if such rows add up.")
        raise Doubt(f"Its {reason}.", {"if such rows add up": {"scenario": roles.scenario}})
    for column in keys if roles.dates is None else ():
        is_a_kind = column.is_a_code or (column.has_words and len(roles.values + roles.assets) == 1)
        is_a_kind |= words.mentions(column.name, words.MODELS)  # each may number its own events
        is_of_the_asset = roles.assets and not splits(roles.assets[0].codes, column)
        is_varied = column.repeats and len(column.distinct) > 1 and not column.has_dates
        if is_a_kind and is_varied and not (is_of_the_asset or words.counts_steps(column.name)):
            roles.doubt(f"{column!r} has no role, and sorts the rows.", _choices(column, roles))


def _choices(column: Column, roles: Roles) -> Choices:
    """The roles that a key may have, with the likeliest first."""
    name, options, kinds = column.name, roles.options, column.distinct
    count = options.scenario_count and options.scenario_count * len(kinds)
    keys = sorted([*roles.assets, column], key=lambda own: own.at)
    choices: Choices = {
        "if it names assets": {"asset": [own.name for own in keys]},
        "to keep one kind": {"select": {name: kinds[0 if column.can_name else len(kinds) // 2]}},
        "if it parts scenarios": {"scenario": [*roles.scenario, name], "scenario_count": count},
        "if it names events, which add up": {"event": [*options.event, name]},
        "to ignore it, and add up such rows": {"exclude": [name]},
    }
    assets, variants, scenarios, events, ignored = choices
    is_a_step = words.counts_steps(name) or column.has_dates
    is_a_variant = words.mentions(name, words.VARIANTS | words.MODELS)
    if is_a_variant and not words.mentions(name, {"risk", "loss"}):
        likeliest = variants
    elif column.subject in words.REALISATIONS or (is_a_step and not roles.has_events):
        likeliest = scenarios
    elif _may_name_assets(column) and len(roles.values) == 1:
        likeliest = assets
    elif is_a_step or column.has_words or column.is_an_id:
        likeliest = events
    else:
        is_a_variant = column.is_a_code and not words.mentions(name, words.DESCRIPTION)
        likeliest = variants if is_a_variant else ignored
    possible = choices if roles.dates is None else (assets, variants, ignored)
    return {own: choices[own] for own in (likeliest, *possible) if own in possible}
