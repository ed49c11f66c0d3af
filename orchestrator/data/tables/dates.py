"""Dates in the usual spellings, with the order of day and month decided from the whole column."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from orchestrator.data.columns import Columns, Indices, as_text
from orchestrator.data.options import Choices, Doubt
from orchestrator.data.tables.numbers import matches, whole_numbers
from orchestrator.errors import InputError

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_CLOCK = r"(?:[T ,]+(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?) ?(Z|UTC|[-+]\d\d:?\d\d)?)?"
SPELLED_DATE = (
    r"(?i)^(\d{1,4}[-/]\d{1,2}[-/]\d{1,4}|(\d{4}\.\d\d?\.\d\d?|\d\d?\. ?\d\d?\. ?(\d\d|\d{4}))\.?"
    r"|\d{4}[-/M]\d\d?|\d\d?/\d{4}"
    rf"|([a-z]+day,? |[a-z]{{3}},? )?(\d{{1,4}}[a-z]*[-/. ]*)?{_MONTH}[-/ ]*\d[-/\w, ]*){_CLOCK}$"
)
COMPACT_DATE = r"^(1[89]|2\d)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?$"
ANY_DATE = f"{SPELLED_DATE}|{COMPACT_DATE}"
_ISO = r"^\d{8}$|^\d{4}-\d\d-\d\d([T ][\d:.]+)?$"
# Spellings that pandas would not know, or would misread, as ones that it knows.
_RESPELLED = {
    r"^(\d{4})(\d\d)(\d\d)$": r"\1-\2-\3",
    r"^(\d{4})[-/M]?(\d\d?)$": r"\1-\2-1",
    r"^(\d\d?)/(\d{4})$": r"\2-\1-1",
    rf"(?i)^({_MONTH})[-/ ]*(\d\d|\d{{4}})$": r"1 \1 \2",
}


def parse_dates(table: Columns, column: int, order: str | None) -> pd.DatetimeIndex:
    array, numbers = table.arrays[column], whole_numbers(table.arrays[column])
    if pa.types.is_timestamp(array.type) and array.type.tz is None and not array.null_count:
        return pd.DatetimeIndex(array.to_pandas(), name="date").as_unit("us")
    if numbers is not None and len(numbers) == len(array) and not 10**5 < numbers.min() < 10**8:
        return _from_count(numbers, order).rename("date").as_unit("us")
    codes, texts = pd.factorize(as_text(array).to_pandas())  # a long table repeats each date
    is_iso = matches(pa.array(texts), _ISO).all()  # then pandas is many times faster
    if is_iso and not (plain := pd.to_datetime(texts, "coerce", format="ISO8601")).hasnans:
        return plain[codes].rename("date").as_unit("us")

    def first(flags: pd.Series) -> str:
        at = int(np.argmax(flags))
        return f"{texts[at][:40]!r} in {table.place(int(np.argmax(codes == at)), column)}"

    parts = pd.Series(texts).str.extract(f"(?is)^(.*?){_CLOCK}$")
    readings = _readings(parts[0].replace(_RESPELLED, regex=True), order)
    valid = {name: days for name, days in readings.items() if days.notna().all()}
    if not valid:
        wrong = first(min(readings.values(), key=lambda days: days.isna().sum()).isna())
        raise InputError(f"{wrong} is no date in English, or like the others: write 2015-01-31.")
    # 31/01/20 can be read year first too, but a column read so jumps across decades.
    if "ymd" in valid and np.ptp(valid["ymd"]) > 3 * min(map(np.ptp, valid.values())):
        del valid["ymd"]
    days, *others = valid.values()
    for differs in (other != days for other in others if not other.equals(days)):
        at = differs.idxmax()
        choices: Choices = {f"for {valid[own][at]:%d %B %Y}": {"date_order": own} for own in valid}
        raise Doubt(f"{first(differs)} can be read in more than one order.", choices, advice=False)
    if (moments := days + _times(parts[1], parts[2])).isna().any():
        raise InputError(f"{first(moments.isna())} has an impossible time of day.")
    return pd.DatetimeIndex(moments.to_numpy()[codes], name="date").as_unit("us")


def _readings(text: pd.Series, order: str | None) -> dict[str, pd.Series]:
    """The column under each order of day, month and year that its form allows."""
    if (is_named := text.str.contains(rf"(?i)(?<![a-z]){_MONTH}.*\d")).mean() > 0.2:
        named = text.where(is_named)
        days = pd.to_datetime(named, "coerce", yearfirst=order == "ymd", format="mixed")
        return {"dmy": _in_the_past(days, text)}
    digits = text.str.extract(r"^(\d+)[-/.] ?(\d+)[-/.] ?(\d+)\.?$")
    joined, lengths = digits[0] + "-" + digits[1] + "-" + digits[2], digits.map(len, "ignore")
    year = "%Y" if lengths.max(axis=1).median() == 4 else "%y"
    forms = {"dmy": f"%d-%m-{year}", "mdy": f"%m-%d-{year}", "ymd": f"{year}-%m-%d"}
    orders = ["ymd"] if lengths[0].median() == 4 else [order] if order in forms else forms
    readings = {own: pd.to_datetime(joined, "coerce", format=forms[own]) for own in orders}
    return {own: _in_the_past(days, text) for own, days in readings.items()}


def _in_the_past(days: pd.Series, text: pd.Series) -> pd.Series:
    """A year of two digits is at most the next one."""
    is_late = (days.dt.year > date.today().year + 1) & ~text.str.contains(r"\d{4}")
    return days.mask(is_late, days - pd.DateOffset(years=100)) if is_late.any() else days


def _from_count(numbers: Indices, order: str | None) -> pd.DatetimeIndex:
    """Years; days as SAS or Excel count them; or seconds, or their thousandths, since 1970."""
    if numbers.max() < 10**4 or 1.9e11 < numbers.min() < 2.1e11 or 1.9e13 < numbers.min() < 2.1e13:
        return pd.to_datetime(numbers.astype(str), format="mixed")
    if numbers.max() >= 10**8:
        unit = ("s", "ms", "us", "ns")[np.searchsorted([5e9, 5e12, 5e15], numbers.max())]
        return pd.to_datetime(numbers, unit=unit)
    sas, excel = (pd.to_datetime(numbers, unit="D", origin=own) for own in ("1960", "1899-12-30"))
    if order in ("sas", "excel") or sas.max().year > date.today().year:
        return sas if order == "sas" else excel
    readings = {"sas": sas, "excel": excel}
    likely = sorted(readings, key=lambda own: sum(readings[own].day_of_week >= 5))
    choices: Choices = {f"from {readings[own][0].date()}": {"date_order": own} for own in likely}
    raise Doubt("Its dates count the days, as Excel does from 1900 and SAS from 1960.", choices)


def _times(clock: pd.Series, zone: pd.Series) -> pd.Series:
    """Time of day, in UTC where a zone is given. Daily data keeps its local dates."""
    stamps, midnight = "2000-01-01 " + clock.fillna("00:00"), pd.Timestamp("2000", tz="UTC")
    local, universal = (
        pd.to_datetime(own, "coerce", format="mixed", utc=True) - midnight
        for own in (stamps, stamps + " " + zone.fillna(""))
    )
    return local if (local == pd.Timedelta(0)).all() else universal
