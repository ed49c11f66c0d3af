"""Dates in the usual spellings, with the order of day and month decided from the whole column."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from orchestrator.data.columns import Columns, Indices, as_text
from orchestrator.data.tables.numbers import matches, whole_numbers
from orchestrator.errors import InputError

_MONTH_NAMES = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES.split("|"), 1)}
_NAMED = rf"({_MONTH_NAMES})[a-z]*\.?"
_CLOCK = r"(?:[T ,]+(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?) ?(Z|UTC|[-+]\d\d:?\d\d)?)?"
SPELLED_DATE = (
    r"(?i)^(\d{1,4}[-/]\d{1,2}[-/]\d{1,4}|(\d{4}\.\d\d?\.\d\d?|\d\d?\. ?\d\d?\. ?(\d\d|\d{4}))\.?"
    rf"|\d{{4}}[-/M]\d\d?|\d\d?/\d{{4}}"
    rf"|([a-z]+,? )?(\d{{1,4}}[a-z]*[-/. ]*)?{_NAMED}[-/ ]*\d[-/\w, ]*)" + _CLOCK + "$"
)
COMPACT_DATE = r"^(1[89]|2\d)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?$"
_COMPACT_MOMENT = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d)?$"


def parse_dates(
    table: Columns, column: int, order: str | None, clock: int | None = None
) -> pd.DatetimeIndex:
    """`clock` is the column with the time of day, where that has one of its own."""
    if clock is not None:
        # Each time once: an intraday table repeats them on every day.
        codes, times = pd.factorize(as_text(table.arrays[clock]).to_pandas())
        since = _times(pd.Series(times), pd.Series([None])).to_numpy()[codes]
        if pd.isna(since).any():
            place = table.place(int(pd.isna(since).argmax()), clock)
            raise InputError(f"{place} is no time of day.")
        return (parse_dates(table, column, order).normalize() + since).rename("date").as_unit("us")
    array = table.arrays[column]
    if pa.types.is_timestamp(array.type) and array.type.tz is None and not array.null_count:
        return pd.DatetimeIndex(array.to_pandas(), name="date").as_unit("us")
    numbers = whole_numbers(array)
    if numbers is not None and len(numbers) == len(array):
        for reading in (_from_yyyymmdd, _from_count):
            if (moments := reading(numbers)) is not None:
                return moments
        array = pa.array(numbers)
    if pa.types.is_timestamp(array.type):
        stamps = array.to_pandas()
        array = pa.array(stamps.astype(str).where(stamps.notna(), ""))
    # A long table repeats each date for every asset.
    codes, distinct = pd.factorize(as_text(array).to_pandas())
    text = pd.Series(distinct)

    def refuse(flags: pd.Series, problem: str) -> InputError:
        at = int(np.argmax(flags))
        place = table.place(int(np.argmax(codes == at)), column)
        return InputError(f"{text[at][:40]!r} in {place} {problem}.")

    parts = text.str.extract(f"^(.*?){_CLOCK}$", flags=re.IGNORECASE)
    readings = _readings(parts[0].fillna(""), order)
    valid = {name: days for name, days in readings.items() if days.notna().all()}
    if not valid:
        nearest = min(readings.values(), key=lambda days: days.isna().sum())
        raise refuse(nearest.isna(), "is not a date like the others: write it as 2015-01-31")
    days, *others = _plausible(valid).values()
    for other in others:
        if (other != days).any():
            choices = " or ".join(f"dataset.date_order={name}" for name in valid)
            raise refuse(other != days, f"can be read in more than one order: set {choices}")
    moments = days + _times(parts[1], parts[2])
    if moments.isna().any():
        raise refuse(moments.isna(), "has an impossible time of day")
    return pd.DatetimeIndex(moments.to_numpy()[codes], name="date").as_unit("us")


def _from_yyyymmdd(numbers: Indices) -> pd.DatetimeIndex | None:
    """By arithmetic, which is many times faster than through text."""
    year, month, day = numbers // 10000, numbers // 100 % 100, numbers % 100
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12)
    if not (valid & (days.astype("datetime64[M]") == months)).all():
        return None
    return pd.DatetimeIndex(days, name="date").as_unit("us")


def _from_count(numbers: Indices) -> pd.DatetimeIndex | None:
    """Excel's days; or seconds, or their thousandths and so on, since 1970."""
    if 10**4 <= numbers.min() <= numbers.max() < 10**5:
        moments = pd.to_datetime(numbers, unit="D", origin="1899-12-30")
    elif numbers.min() < 10**8:
        return None
    elif matches(as_text(pa.array(numbers)), _COMPACT_MOMENT).all():
        text = pd.Index(numbers).astype(str).str.ljust(14, "0")
        moments = pd.to_datetime(text, format="%Y%m%d%H%M%S", errors="coerce")
    else:
        unit = ("s", "ms", "us", "ns")[np.searchsorted([5e9, 5e12, 5e15], numbers.max())]
        moments = pd.to_datetime(numbers, unit=unit)
    return None if moments.hasnans else pd.DatetimeIndex(moments, name="date").as_unit("us")


def _readings(text: pd.Series, order: str | None) -> dict[str, pd.Series]:
    """The column under each order of day, month and year that its form allows."""
    for width, form in ((8, "%Y%m%d"), (6, "%Y%m"), (4, "%Y")):
        fitting = text.str.fullmatch(rf"[12]\d{{{width - 1}}}")
        if fitting.mean() > 0.5:
            return {"ymd": pd.to_datetime(text.where(fitting), format=form, errors="coerce")}

    lower = text.str.lower().str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", regex=True)
    month = lower.str.extract(_NAMED)[0].map(MONTHS)
    if month.notna().mean() > 0.5:
        digits = lower.str.extract(r"^\D*(?:(\d+)\D+)?(\d+)\D*$")
        if digits[0].isna().mean() > 0.5:
            return {"ymd": _assemble(digits[1].where(digits[0].isna()), month, "1")}
        if order == "ymd" or (digits[0].str.len() == 4).mean() > 0.5:
            return {"ymd": _assemble(digits[0], month, digits[1])}
        return {"dmy": _assemble(digits[1], month, digits[0])}

    digits = lower.str.extract(r"^(\d+)[-/.m] ?(\d+)(?:[-/.] ?(\d+))?\.?$")
    a, b, c = digits[0], digits[1], digits[2]
    if c.isna().mean() > 0.5:
        year, number = (a, b) if (a.str.len() == 4).mean() > 0.5 else (b, a)
        return {"ymd": _assemble(year.where(c.isna() & (year.str.len() == 4)), number, "1")}
    readings = {"dmy": _assemble(c, b, a), "mdy": _assemble(c, a, b), "ymd": _assemble(a, b, c)}
    if (a.str.len() == 4).mean() > 0.5:
        return {"ymd": readings["ymd"]}
    return {order: readings[order]} if order else readings


def _assemble(year: pd.Series, month: pd.Series, day: pd.Series | str) -> pd.Series:
    number = pd.to_numeric(year.where(year.str.len().isin((2, 4))))
    century = np.where(number + 2000 > date.today().year + 1, 1900, 2000)
    parts = pd.DataFrame({"year": number.where(number >= 100, number + century), "month": month})
    parts = parts.assign(day=day).apply(pd.to_numeric)
    # pandas joins the parts into one number, so a part that is too long would spill over.
    return pd.to_datetime(parts.where((parts.day <= 31) & (parts.month <= 12)), errors="coerce")


def _plausible(readings: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """31/01/20 can be read year first too, but a column read so jumps across decades."""
    spans = {name: days.max() - days.min() for name, days in readings.items()}
    year_first = spans.pop("ymd", None)
    if year_first is None or not spans:
        return readings
    if year_first > 3 * min(spans.values()):
        return {name: readings[name] for name in spans}
    return readings


def _times(clock: pd.Series, zone: pd.Series) -> pd.Series:
    """Time of day, in UTC where a zone is given. Daily data keeps its local dates."""
    if clock.isna().all():
        return pd.Series(0, index=clock.index, dtype="timedelta64[s]")
    midnight, stamps = pd.Timestamp("2000-01-01"), "2000-01-01 " + clock.fillna("00:00")
    local = pd.to_datetime(stamps, format="mixed", errors="coerce") - midnight
    if zone.isna().all() or (local == pd.Timedelta(0)).all():
        return local
    moments = pd.to_datetime(
        stamps + " " + zone.fillna(""), format="mixed", errors="coerce", utc=True
    )
    return moments.dt.tz_localize(None) - midnight
