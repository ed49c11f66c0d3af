"""Numbers as people write them, with one decimal mark decided for the whole table."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator.data.columns import Columns, Flags, Floats, Indices, as_text, is_text
from orchestrator.data.options import Choices, Doubt, Options
from orchestrator.errors import InputError

_GAP_WORDS = (
    *("", "-", "--", ".", "..", "na", "n/a", "n.a.", "nd", "n.d.", "nan", "null", "none", "<na>"),
    *("#n/a", "#n/a n/a", "#na", "-nan"),
)
_NUMERIC_TYPES = (pa.float64(), pa.float32(), pa.int64(), pa.int32())
# CRSP writes a letter for the reason that a return is missing, and SAS puts a point before it.
_GAP_LETTER = r"^([A-EPST]|\.[A-Z])$"
_CURRENCY = r"(?:[A-Z]{0,2}\p{Sc}|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD)\b)"
_DIGITS = r"[.,]?\d[\d.,'\x{2019}\p{Zs}]*([eE][-+]?\d+)?"
NUMBER_LIKE = rf"^([-+\x{{2212}}( ]|{_CURRENCY})*{_DIGITS}([\p{{Zs}}%)]|{_CURRENCY})*-?$"

_TIDYING = (
    (r"[\p{Zs}'\x{2019}]", " "),
    (r"[\x{2212}\x{2013}]", "-"),
    (rf" *(%|{_CURRENCY}) *", ""),
    (r"^\((\d.*)\)$", r"-\1"),
    (r"^(\d[\d., ]*)-$", r"-\1"),
)


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}({thousands}\d{{2,3}})*{thousands}\d{{3}}|[1-9]\d{{0,2}}( \d{{3}})+"
    return rf"^[-+]?((\d+|{grouped})({decimal}\d*)?|{decimal}\d+)([eE][-+]?\d+)?$"


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


class Numbers(NamedTuple):
    values: Floats  # with NaN for gaps
    percent: bool
    currencies: frozenset[str]

    @property
    def fractions(self) -> Floats:
        """Of one column, or the product of several, with any percent signs applied."""
        return np.asarray(self.values.prod(axis=1) / (100 if self.percent else 1))


def matches(cells: pa.Array, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(cells, pattern).fill_null(False), dtype=bool)


def are_gaps(cells: pa.Array) -> Flags:
    words = pa.array(_GAP_WORDS, cells.type)
    return np.asarray(pc.is_in(pc.ascii_lower(cells.fill_null("")), words), dtype=bool)


def whole_numbers(array: pa.Array) -> Indices | None:
    """The cells that are not empty, if all of them are whole numbers."""
    if len(array) > 1000 and whole_numbers(array[:1000]) is None:
        return None
    if is_text(array):
        # Two separators are those of thousands.
        if not matches(array, r"^(-?\d{1,19}(\.0{1,2})?|\d{1,3}([,. ]\d{3}){2,})?$").all():
            return None
        array = pc.replace_substring_regex(array.filter(matches(array, ".")), r"\.00?$|[,. ]", "")
    try:
        is_numeric = not pa.types.is_boolean(array.type) and not pa.types.is_temporal(array.type)
        return np.asarray(array.drop_null().cast(pa.int64())) if is_numeric else None
    except pa.ArrowException:
        return None


def parse_numbers(table: Columns, chosen: list[int], options: Options) -> Numbers:
    is_typed = np.array([table.arrays[at].type in _NUMERIC_TYPES for at in chosen])
    values, written = np.empty((len(chosen), len(table.lines))), np.array(chosen)[~is_typed]

    def fill(at: int) -> None:
        values[at] = table.arrays[chosen[at]].to_numpy(zero_copy_only=False)

    # Filling fresh memory is half the time that a million rows take, and threads share it well.
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fill, np.flatnonzero(is_typed).tolist()))
    numbers = Numbers(values[:0], False, frozenset())
    if len(written):
        numbers = _parse_text(table, written.tolist(), options.decimal)
        values[~is_typed] = numbers.values
    for at in (at for at, own in enumerate(values) if np.isinf(own).any()):
        place = table.place(int(np.isinf(values[at]).argmax()), chosen[at])
        raise InputError(f"{place} is infinite: correct it or empty it.")
    return numbers._replace(values=values.T)


def _parse_text(table: Columns, chosen: list[int], decimal: str | None) -> Numbers:
    raw = pa.concat_arrays([as_text(table.arrays[column]) for column in chosen])

    def first(flags: Flags) -> str:
        at, row = divmod(position := int(flags.argmax()), len(table.lines))
        return f"{raw[position].as_py()[:40]!r} in {table.place(row, chosen[at])}"

    gaps, cells, with_percent, signs = are_gaps(raw), raw, np.zeros(len(raw), dtype=bool), []
    if (matches(raw, r"[^-+.,\deE]|^\.?E$|\d-$") & ~gaps).any():
        with_percent, gaps = matches(raw, "%"), gaps | matches(raw, _GAP_LETTER)
        found = pc.extract_regex(raw, f"(?P<sign>{_CURRENCY})").drop_null()
        signs = found.field("sign").unique().to_pylist()
        for pattern, replacement in _TIDYING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    fits = {mark: matches(cells, pattern) | gaps for mark, pattern in _PATTERNS.items()}
    if (unfit := ~(fits["point"] | fits["comma"])).any():
        raise InputError(f"{first(unfit)} is text: make it a number, or exclude the column.")
    if decimal is None and fits["point"].all() and fits["comma"].all():
        decimal = "point" if {"$", "£", "¥"}.intersection(signs) else None
        # Only outside comma-separated files is 1.234 ever written for a thousand.
        doubtful = matches(cells, "," if table.delimiter in (",", " ", None) else "[.,]") & ~gaps
        if decimal is None and doubtful.any():
            choices: Choices = {f"for a decimal {own}": {"decimal": own} for own in _PATTERNS}
            raise Doubt(f"{first(doubtful)} may have a thousands separator.", choices, advice=False)
    mark = decimal or max(fits, key=lambda mark: fits[mark].sum())
    if not fits[mark].all():
        raise InputError(f"{first(~fits[mark])} has no decimal {mark} like the others: correct it.")
    cells = pc.replace_substring(pc.if_else(gaps, "nan", cells), " ", "")
    cells = pc.replace_substring(cells, "," if mark == "point" else ".", "")
    values = np.asarray(pc.replace_substring(cells, ",", ".").cast(pa.float64()))
    if with_percent.any() and (bare := ~with_percent & ~gaps & (values != 0)).any():
        raise InputError(f"{first(bare)} has no percent sign, but {first(with_percent)} has.")
    return Numbers(values.reshape(len(chosen), -1), bool(with_percent.any()), frozenset(signs))
