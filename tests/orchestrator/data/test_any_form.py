"""Random tables in random forms come back equal, or are refused with the option that settles it."""

import csv
import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.data import read_returns
from tests.orchestrator.data.french_files import zipped
from tests.support import first_of

NAMES = [
    "AAPL",
    "NA",
    "007",
    "Nestlé",
    "BRK-B",
    "a, b",
    "7203",
    "LOW",
    "x;y",
    "=1+1",
    "null",
    "S&P 5",
]
SHAPES = (
    *("wide", "undated", "long", "yfinance", "cluttered", "closed days", "year and month"),
    *("time stamps", "pairs", "codes"),
)
DATES = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%Y/%m/%d": None,
    "%Y-%m-%dT00:00:00-05:00": None,
    "%d %b %Y": None,
    "%B %d, %Y": None,
    "%d-%b-%y": None,
    "%d.%m.%Y": "dmy",
    "%d/%m/%y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%Y 12:00 AM": "mdy",
}


def random_table(choice, prices, dated):
    numbers = np.random.default_rng(choice.getrandbits(32))
    rows, names = choice.choice([6, 25, 70]), choice.sample(NAMES, choice.randint(1, 5))
    values = numbers.normal(size=(rows, len(names)))
    if prices:
        values = choice.choice([20, 3000]) * np.exp(values.cumsum(axis=0) / 50)
    frame = pd.DataFrame(values.round(choice.choice([2, 3, 5])), columns=names)
    if dated:
        start = pd.Timestamp("1999-11-01") + pd.Timedelta(days=choice.randrange(8000))
        step = choice.choice(["B", "B", "W", "MS"])
        frame.index = pd.date_range(start, periods=rows, freq=step, name="date", unit="us")
        frame.index -= pd.DateOffset(years=4)
    if len(names) > 1 and choice.random() < 0.3:
        frame.iloc[choice.randrange(rows), 1] = np.nan
    return frame


def with_clutter(choice, frame, prices, header, body):
    """Columns that are no assets, and further header rows."""
    numbers, dates = np.random.default_rng(choice.getrandbits(32)), frame.index
    columns = {"Lp.": range(1, len(frame) + 1), "Year": dates.year, "Day": dates.day_of_year}
    if prices and len(frame) > 20 and dates.freqstr == "B":
        columns["Obrot"] = numbers.lognormal(13, 0.5, len(frame)).astype(int)
    for name in choice.sample(list(columns), choice.randint(0, 2)):
        at = choice.randint(1, len(header[0]))
        header[0].insert(at, name)
        for row, value in zip(body, columns[name], strict=True):
            row.insert(at, int(value))
    width = len(header[0]) - 1
    if width == frame.shape[1] > 1 and choice.random() < 0.5:
        header.append(choice.choice([["", *["%"] * width], ["Waluta", *["EUR", "USD"] * 3]]))
        header[-1] = header[-1][: width + 1]
    return header, body


def arranged(choice, frame, shape, day, number):
    """Header rows and body rows."""
    names = list(frame.columns)
    body = [[day(date), *map(number, row)] for date, row in frame.iterrows()] if day else []
    if shape == "cluttered":
        return with_clutter(choice, frame, frame.min().min() > 5, [["Data", *names]], body)
    if shape == "closed days":
        holidays = frame.index[:: choice.randint(1, 4)] + pd.Timedelta(days=1)
        closed = holidays.difference(frame.index)
        body += [[day(date), *[number(np.nan)] * len(names)] for date in closed]
    if shape == "year and month":
        rows = zip(frame.index, body, strict=True)
        parts = [[date.year, date.month, date.day, *row[1:]] for date, row in rows]
        return [["Year", "Month", "Day", *names]], parts
    if shape == "time stamps":
        scale = choice.choice([1, 1000])
        rows = zip(frame.index, body, strict=True)
        return [["czas", *names]], [[int(d.timestamp()) * scale, *row[1:]] for d, row in rows]
    if choice.random() < 0.3:
        body.reverse()
    if shape == "pairs":
        header = [[cell for name in names for cell in (name, "")], ["Date", "PX_LAST"] * len(names)]
        return header, [[cell for value in row[1:] for cell in (row[0], value)] for row in body]
    if shape == "undated":
        return [names], [list(map(number, row)) for row in frame.to_numpy()]
    if shape == "long":
        cells = [[row[0], name, row[at + 1]] for at, name in enumerate(names) for row in body]
        return [["Date", "Ticker", "Value"]], cells
    if shape == "yfinance":
        fields = ["Price", *["Open"] * len(names), *["Close"] * len(names)]
        header = [fields, ["Ticker", *names * 2], ["Date", *[""] * 2 * len(names)]]
        return header, [[row[0], *[number(1.5)] * len(names), *row[1:]] for row in body]
    return [[choice.choice(["Date", "", "Datum"]), *names]], body


def write_randomly(choice, frame, prices, shape, path):
    """Writes the file, and returns the options that would settle any doubt."""
    medium = choice.choice(["text"] * 4 + ["xlsx", "parquet"])
    form, comma = choice.choice(list(DATES)), choice.random() < 0.4 and medium == "text"
    thousands, gap = choice.choice(["", "", ",", " "]), choice.choice(["", "NA", "#N/A", "nan"])
    percent = "%" if not prices and choice.random() < 0.3 else ""

    def number(value):
        if np.isnan(value):
            return gap if medium == "text" else None
        if medium != "text":
            return float(value)
        text = f"{value:,}".replace(",", thousands) + percent
        return text.translate(str.maketrans(".,", ",.")) if comma else text

    native = medium != "text" and choice.random() < 0.5
    day = (lambda date: date.to_pydatetime()) if native else (lambda date: date.strftime(form))
    header, body = arranged(choice, frame, shape, shape != "undated" and day, number)
    if medium == "parquet" and len(header) == 1:
        pd.DataFrame(body, columns=header[0]).to_parquet(path)
        return {"date_order": DATES[form]}
    titles = choice.choice(
        [[], [], [["Report for 2024"], []], [["Fund data"], ["As of 2024-01-05"]]]
    )
    if choice.random() < 0.2:
        body.insert(choice.randrange(len(body)), [])
    footer = choice.choice([[], [], [[], ["Source: a vendor, 2024"]]])
    rows = titles + header + body + footer * (len(header[0]) > 1)
    if choice.random() < 0.3:
        rows = [row + [""] * (len(header[0]) - len(row)) for row in rows]
    if medium != "text":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cell in (cell for row in book.active.iter_rows() for cell in row):
            cell.data_type = "s" if cell.data_type == "f" else cell.data_type
        book.save(path)
        return {"date_order": DATES[form]}
    text, delimiter, end = io.StringIO(), choice.choice(",;\t"), choice.choice(["\n", "\r\n", "\r"])
    text.write(f"sep={delimiter}{end}" if choice.random() < 0.2 else "")
    quoting = choice.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    content = text.getvalue().encode(choice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    path.write_bytes(zipped("a.csv", content) if choice.random() < 0.1 else content)
    return {"date_order": DATES[form], "decimal": "comma" if comma else "point"}


def comes_back(seed, path):
    choice = random.Random(seed)
    shape = SHAPES[seed % len(SHAPES)]
    prices = shape in ("yfinance", "pairs") or choice.random() < 0.5
    frame = random_table(choice, prices, shape != "undated")
    if shape == "pairs":
        frame["Z"] = frame.iloc[:, 0]
    coded = frame.fillna(choice.choice([-66, -99, -99.99])) if shape == "codes" else frame
    options = write_randomly(choice, coded, prices, shape, path)
    expected = (100 * (frame / frame.shift() - 1))[1:] if prices else frame
    try:
        found, outcome = read_returns(path, gaps="keep"), "equal"
    except InputError as error:
        assert "dataset." in str(error), seed
        settled = {"kind": "prices" if prices else "returns", "header": True, "gaps": "keep"}
        settled |= {"accept": ["columns", "currencies"]} if len(frame) < 10 else {}
        settled |= {"gap_codes": [-66, -99, -99.99]} if shape == "codes" else {}
        settled |= {"exclude": "Obrot"} if "Obrot" in str(error) else {}
        found, outcome = read_returns(path, **options, **settled), "refused"
    pd.testing.assert_frame_equal(found, expected, check_freq=False, rtol=1e-9, obj=f"seed {seed}")
    return outcome


@pytest.mark.parametrize("first", first_of(1, range(0, 600, 100)))
def test_no_table_comes_back_different(tmp_path, first):
    outcomes = [comes_back(seed, tmp_path / "table") for seed in range(first, first + 100)]
    assert outcomes.count("equal") > 75
