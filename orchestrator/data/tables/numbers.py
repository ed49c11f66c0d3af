"""Numbers as people write them, with one decimal mark decided for the whole table."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orchestrator.data.columns import Columns, Flags, Floats, Indices, is_text
from orchestrator.data.options import Options
from orchestrator.data.refusals import Choices, Doubt
from orchestrator.errors import InputError

_GAP_WORDS = (
    *("", "-", "--", ".", "..", "na", "n/a", "n.a.", "nd", "n.d.", "nan", "null", "none", "<na>"),
    *("#n/a", "#n/a n/a", "#na"),
)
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
        form = r"^(-?\d{1,19}(\.0*)?|\d{1,3}((,\d{3}){2,}|(\.\d{3}){2,}|(\p{Zs}\d{3})+))?$"
        if not matches(array[:20], form).all() or not matches(array, form).all():
            return None
        array = pc.replace_substring_regex(
            array.filter(matches(array, ".")), r"^(-?\d+)\.0*$", r"\1"
        )
        array = pc.replace_substring_regex(array, r"[^-\d]", "")
    elif not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        return None
    try:
        return np.asarray(array.drop_null().cast(pa.int64()))
    except pa.ArrowException:
        return None


def parse_numbers(
    table: Columns, chosen: list[int], options: Options, adds_up: bool = False
) -> Numbers:
    """Where the user `adds_up` rows, an empty cell is zero, and a word for a gap is refused."""
    values, percent = np.empty((len(chosen), len(table.lines))), False
    texts = [at for at, column in enumerate(chosen) if is_text(table.arrays[column])]
    typed = [at for at in range(len(chosen)) if not is_text(table.arrays[chosen[at]])]
    # Filling fresh memory is half the time that a million rows take, and threads share it well.
    with ThreadPoolExecutor(4) as pool:
        each = pool.map if len(table.lines) > 100_000 else map
        list(each(lambda at: np.copyto(values[at], _typed(table, chosen[at])), typed))
    signs = list[str]()
    if written := [chosen[at] for at in texts]:
        values[texts], percent, signs = _parse_text(table, written, options.decimal, adds_up)
    if any(np.isinf(own).any() for own in values):
        at, row = np.argwhere(np.isinf(values))[0]
        raise InputError(f"{table.place(row, chosen[at])} is infinite: correct it or empty it.")
    if adds_up:
        np.nan_to_num(values, copy=False)
    return Numbers(values.T, percent, frozenset(signs))


def _typed(table: Columns, column: int) -> Floats:
    array = table.arrays[column]
    if pa.types.is_decimal(array.type):
        array = array.cast(pa.string())
    elif not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        if array.null_count < len(array):
            raise InputError(f"column {table.names[column]!r} holds {array.type}, not numbers.")
        return np.full(len(array), np.nan)
    return np.asarray(array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _parse_text(
    table: Columns, chosen: list[int], decimal: str | None, adds_up: bool
) -> tuple[Floats, bool, list[str]]:
    raw = pa.concat_arrays([table.arrays[column].cast(pa.large_string()) for column in chosen])

    def first(flags: Flags) -> str:
        position = int(flags.argmax())
        at, row = divmod(position, len(table.lines))
        return f"{raw[position].as_py()[:40]!r} in {table.place(row, chosen[at])}"

    gaps, cells, with_percent = are_gaps(raw), raw, np.zeros(len(raw), dtype=bool)
    signs = list[str]()
    if (matches(raw, r"[^-+.,\deE]|^\.?E$|\d-$") & ~gaps).any():
        with_percent, gaps = matches(raw, "%"), gaps | matches(raw, _GAP_LETTER)
        found = pc.extract_regex(raw, f"(?P<sign>{_CURRENCY})").drop_null()
        signs = found.field("sign").unique().to_pylist()
        for pattern, replacement in _TIDYING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    if adds_up and (unknown := gaps & ~matches(raw, "^-?$")).any():
        raise InputError(f"{first(unknown)} is no amount to add up: give it, or empty it for zero.")
    fits = {mark: matches(cells, pattern) | gaps for mark, pattern in _PATTERNS.items()}
    if (unfit := ~(fits["point"] | fits["comma"])).any():
        if (infinite := matches(raw, r"(?i)^[-+]?(inf|infinity|∞)$")).any():
            raise InputError(f"{first(infinite)} is infinite: correct it or empty it.")
        raise InputError(
            f"{first(unfit)} is text where a number belongs: correct it, empty it, or leave the "
            "column out with dataset.exclude."
        )

    if decimal is None and fits["point"].all() and fits["comma"].all():
        decimal = "point" if {"$", "£", "¥"}.intersection(signs) else _mark_elsewhere(table)
    mark = decimal or max(fits, key=lambda mark: fits[mark].sum())
    if not fits[mark].all():
        raise InputError(
            f"{first(~fits[mark])} is not a number with a decimal {mark}, as the others are: "
            "correct it, or set dataset.decimal."
        )
    if decimal is None and fits["point"].all() and fits["comma"].all():
        # Only outside comma-separated files is 1.234 ever written for a thousand.
        doubtful = matches(cells, "," if table.delimiter in (",", " ", None) else "[.,]") & ~gaps
        if doubtful.any():
            choices: Choices = {f"for a decimal {own}": {"decimal": own} for own in _PATTERNS}
            reason = f"{first(doubtful)} may have a decimal or a thousands separator."
            raise Doubt(reason, choices, advice=False)
    cells = pc.if_else(gaps, "nan", cells)
    for old, new in (
        ((" ", ""), (",", "")) if mark == "point" else ((" ", ""), (".", ""), (",", "."))
    ):
        cells = pc.replace_substring(cells, old, new)
    values = np.asarray(cells.cast(pa.float64()))
    if with_percent.any() and (bare := ~with_percent & ~gaps & (values != 0)).any():
        raise InputError(
            f"{first(bare)} has no percent sign but {first(with_percent)} has: use one unit, "
            "or choose one column with dataset.column."
        )
    return values.reshape(len(chosen), -1), bool(with_percent.any()), signs


def _mark_elsewhere(table: Columns) -> str | None:
    """What the other columns show, as 1,25% does beside a price of 99.040."""
    texts = [array[:200] for array in table.arrays if is_text(array)]
    forms = {"point": r"^[-+$]*\d+\.\d\d? ?[%KMB]?$", "comma": r"^[-+]?[\d.]+,\d\d? ?[%KMB]?$"}
    marks = [mark for mark in forms if any(matches(text, forms[mark]).any() for text in texts)]
    return marks[0] if len(marks) == 1 else None
