"""The table of `assets`: a row for each, with its terms and whatever else describes it."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orchestrator.config.statement import AssetsConfig
from orchestrator.console.text import counted, listing
from orchestrator.data import vocabulary as words
from orchestrator.data.columns import Columns, Flags, Floats, as_text
from orchestrator.data.files.formats import read_columns
from orchestrator.data.files.sources import naming, sources
from orchestrator.data.options import Options
from orchestrator.data.refusals import as_yaml, settled
from orchestrator.data.series.calendar import WHOLE
from orchestrator.data.tables.evidence import Column, columns_of
from orchestrator.data.tables.numbers import matches, parse_numbers
from orchestrator.data.tables.strays import bare
from orchestrator.errors import InputError

TERMS = ("expected_return", "lower", "upper", "min_holding", "step", "costs", "previous")
_ZERO_IF_EMPTY = ("lower", "min_holding", "step", "previous")
_AMOUNTS = ("expected_return", "costs")  # in the unit of the data; the others are weights
_SAYS_PERCENT = re.compile(r"(?i)%|percent|pct")
# YAML reads an unquoted yes or NO as a truth value, so all spellings of one must match.
_YES, _NO = {"true", "yes", "y", "on", "1"}, {"false", "no", "n", "off", "0"}
_MOST_CODES = 12


class AssetTable:
    """Making it refuses any mistake in the file, and any name that it and the data do not share.

    Attributes:
        names: As the data spells them, in the order of this file.
        terms: The numbers of the columns that the config names, by its keys.
    """

    def __init__(
        self, config: AssetsConfig, dataset: Options, known: Sequence[str], series: Sequence[str]
    ) -> None:
        """`known` are the data's assets, and `series` its other columns, which may have a row."""
        self._config, self._unit, self.path = config, dataset.unit, Path(config.path or "")
        reading = {key: getattr(config, key) for key in ("table", "decimal", "encoding", "exclude")}
        options = Options(**reading, accept=dataset.accept)
        with naming(self.path):
            (_, content), *others = sources(self.path.expanduser(), [])
            if others:
                raise InputError("it holds several files: name the one with the assets.")

            def read(options: Options) -> None:
                self._options, self._table = options, read_columns(content, options, True)
                self._read(known, dataset.exclude, series)

            settled(read, options, _as_overrides)

    def _read(self, known: Sequence[str], excluded: Sequence[str], series: Sequence[str]) -> None:
        spelled = {words.folded(own): own for own in known} | {own: own for own in known}
        at = self._column_of_names(spelled)
        unwanted = set(map(words.folded, [*excluded, *series, *self._options.exclude]))
        for line, cells in self._table.footers.items():
            if not spelled.keys().isdisjoint(cells):
                raise InputError(f"line {line} is not like the lines above it: mend its cells.")
        cells = pd.Index(_cells(self._table, at))
        self._refuse_to_exclude_holdings(cells, excluded)
        is_unwanted = cells.map(words.folded).isin(unwanted)
        self._table, self._left_out = (table := self._table.where(~is_unwanted)), cells[is_unwanted]
        self.names = [
            spelled.get(own, spelled.get(words.folded(own), own)) for own in _cells(table, at)
        ]
        self._rows = pd.Index(self.names)
        for row in np.flatnonzero(self._rows.duplicated() | (self._rows == ""))[:1]:
            fault = f"repeats {self.names[row]!r}" if self.names[row] else "has no name"
            raise InputError(f"{table.place(row)} {fault}: give each asset one row.")
        self._refuse_unshared(known)
        stated = {key: getattr(self._config, key) for key in TERMS}
        self.terms = {key: self._term(key, column) for key, column in stated.items() if column}
        if self._config.all_or_nothing:
            self._add_all_or_nothing(self._config.all_or_nothing)
        roles = [*stated.values(), self._config.all_or_nothing]
        self._taken = {at, *(self._find(own, "assets")[0] for own in roles if own)}
        self.groupings = self._groupings()

    def _refuse_to_exclude_holdings(self, names: pd.Index, excluded: Sequence[str]) -> None:
        is_excluded = names.map(words.folded).isin(set(map(words.folded, excluded)))
        if not (self._config.previous and is_excluded.any()):
            return
        is_held = self._term("previous", self._config.previous) != 0
        for name in names[is_excluded & is_held][:1]:
            raise InputError(
                f"{name!r} is held today, so today's figures need it: take it out of "
                "dataset.exclude, and give it an upper bound of 0."
            )

    def _column_of_names(self, spelled: Mapping[str, str]) -> int:
        if self._config.name:
            return self._table.find(self._config.name, "assets.name")
        columns = range(len(self._table.names))
        fitting = [at for at in columns if not spelled.keys().isdisjoint(_cells(self._table, at))]
        if len(fitting) != 1:
            raise InputError(f"set assets.name to one of its columns: {self._table.shown()}.")
        return fitting[0]

    def _refuse_unshared(self, known: Sequence[str]) -> None:
        only_here, lacking = self._rows.difference(known), pd.Index(known).difference(self._rows)
        if len(lacking):
            others = f", and only it has {listing(map(repr, only_here))}" * bool(len(only_here))
            raise InputError(
                f"it has no row for {listing(map(repr, lacking))} of the data{others}. Spell each "
                "alike in both files, or add its row, or name it in dataset.exclude."
            )
        if len(only_here) and "no_rows" not in self._options.accept:
            raise InputError(
                f"the data has nothing for {listing(map(repr, only_here))}. Add that, or name it "
                "in assets.exclude. If it truly never gains or loses, add no_rows to "
                "dataset.accept."
            )

    def _find(self, name: str, key: str) -> tuple[int, float]:
        """A column, and its sign: `-most` is the negative of `most`."""
        is_negated = name.startswith("-") and name not in self._table.names
        return self._table.find(name[is_negated:], key), -1.0 if is_negated else 1.0

    def _term(self, key: str, name: str) -> Floats:
        at, sign = self._find(name, f"assets.{key}")
        values, is_percent, _ = parse_numbers(self._table, [at], self._options)
        values = sign * values[:, 0] + 0.0
        is_blank = matches(as_text(self._table.arrays[at]), "^(-?|nan)$") & (key in _ZERO_IF_EMPTY)
        for row in np.flatnonzero(np.isnan(values) & ~is_blank)[:1]:
            raise InputError(f"{self._table.place(row, at)} has no number: fill it in.")
        values, is_named_so = np.nan_to_num(values), bool(_SAYS_PERCENT.search(name))
        if not (is_percent or is_named_so):
            return values
        if key in _AMOUNTS and self._unit not in WHOLE:
            raise InputError(
                f"{name!r} is in percent, and must be in the unit of the data: convert it, or set "
                "dataset.unit to percent or fraction."
            )
        in_data = WHOLE[self._unit or ""] if key in _AMOUNTS else 1.0
        if not is_percent and in_data == 1 and 0 < np.abs(values).max() <= 1:
            raise InputError(
                f"{name!r} is named as percent, but its numbers may be fractions: give them "
                "percent signs, or rename it."
            )
        return values / (100 / in_data)

    def _add_all_or_nothing(self, name: str) -> None:
        at = self._table.find(name, "assets.all_or_nothing")
        cells = pd.Index(map(words.folded, _cells(self._table, at)))
        for row in np.flatnonzero(~cells.isin({*_YES, *_NO, ""}))[:1]:
            raise InputError(f"{self._table.place(row, at)} is neither yes nor no: correct it.")
        if "upper" not in self.terms:
            raise InputError("assets.all_or_nothing needs assets.upper, which says what all is.")
        self.terms["step"] = np.where(
            cells.isin(_YES), self.terms["upper"], self.terms.get("step", 0)
        )

    def _groupings(self) -> dict[str, pd.Series]:
        """The columns to give subtotals by. Unless stated, those with kinds that come again."""
        table, stated = self._table, self._config.subtotals
        chosen = [own for own in self._free() if _sorts_into_kinds(own)]
        if stated is not None:
            chosen = [Column(table, table.find(own, "assets.subtotals")) for own in stated]
        return {
            own.name: pd.Series(own.distinct.astype(str)[own.codes], self._rows) for own in chosen
        }

    def _free(self) -> list[Column]:
        return [own for own in columns_of(self._table) if own.at not in self._taken]

    def amounts(self) -> pd.DataFrame:
        """The columns of numbers that have no other use."""
        found = {}
        for own in self._free():
            if own.has_numbers and not (
                own.is_an_id or own.has_dates or own.name in self.groupings
            ):
                try:
                    found[own.name] = self.numbers(own.name, "assets")
                except InputError:  # it has gaps or words, and so no sum
                    continue
        return pd.DataFrame(found, self._rows)

    def numbers(self, name: str, key: str) -> pd.Series:
        """Of any column, which the config names at `key`."""
        with naming(self.path):
            at = self._table.find(name, key)
            values = parse_numbers(self._table, [at], self._options).fractions
            for row in np.flatnonzero(np.isnan(values))[:1]:
                raise InputError(f"{self._table.place(row, at)} has no number: fill it in.")
        return pd.Series(values, self._rows)

    def where(self, wanted: Mapping[str, Any], key: str) -> pd.Series:
        """Whether each asset has one of the wanted values in each of these columns."""
        is_chosen = np.ones(len(self.names), dtype=bool)
        with naming(self.path):
            for name, values in wanted.items():
                column = Column(self._table, self._table.find(name, f"where of {key}"))
                each = [
                    _is(column, own, key, self._options)
                    for own in (values if type(values) is list else [values])
                ]
                is_chosen &= np.any(each, axis=0)
            if not is_chosen.any():
                raise InputError(f"no asset fits all that where of {key} asks for.")
        return pd.Series(is_chosen, self._rows)

    def summary(self) -> str:
        keys = [key for key in (*TERMS, "all_or_nothing") if getattr(self._config, key)]
        terms = listing(f"{key} from {getattr(self._config, key)!r}" for key in keys)
        rows = counted(len(self.names), "row")
        rows += f", without {listing(map(repr, self._left_out))}" * bool(len(self._left_out))
        return f"Assets {self.path.name}: {rows}{'; ' * bool(keys)}{terms}."


def _cells(table: Columns, at: int) -> list[str]:
    """Spelled as the data's names are, so that 7.0 is 7."""
    column = Column(table, at)
    cells = as_text(column.array).to_pylist()
    return cells if column.whole is None else list(column.distinct.astype(str)[column.codes])


def _is(column: Column, value: object, key: str, options: Options) -> Flags:
    present = column.distinct.astype(str)
    spelled, wanted = present.map(words.folded), words.folded(str(value))
    is_it = (spelled == wanted) | (
        pd.to_numeric(present, "coerce") == pd.to_numeric(wanted, "coerce")
    )
    for truth in (own for own in (_YES, _NO) if wanted in own and not is_it.any()):
        is_it = spelled.isin(truth)
    if not is_it.any():
        kinds = listing(map(repr, present), 20)
        raise InputError(f"where of {key} asks for {value!r}, but {column!r} has {kinds}.")
    # Merged cells leave blanks. Beside one kind alone, as in a column of ticks, they mean no.
    if "" in present and len(present) > 2 and "blanks" not in options.accept:
        place = column.table.place(int(np.argmax(present[column.codes] == "")), column.at)
        raise InputError(
            f"{place} is empty, and {key} would leave it out: fill it in, or if it is none of the "
            "others add blanks to dataset.accept."
        )
    near = present[bare(present).isin(bare(present[is_it])) & ~is_it]
    if len(near) and "names" not in options.accept:
        raise InputError(
            f"{column!r} has {near[0]!r} beside {value!r}, and {key} would leave it out: spell "
            "them alike, or if they differ add names to dataset.accept."
        )
    return np.asarray(is_it[column.codes])


def _sorts_into_kinds(column: Column) -> bool:
    is_a_code = column.whole is not None and len(column.distinct) <= _MOST_CODES
    return (column.has_words or is_a_code) and 1 < len(column.distinct) <= 0.7 * len(column.array)


def _as_overrides(changes: dict[str, Any]) -> str:
    return shlex.join(f"assets.{key}={as_yaml(own)}" for key, own in changes.items())
