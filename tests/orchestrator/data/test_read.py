import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.data import options, read_returns
from solvers import minimize_var
from tests.orchestrator.data.french_files import zipped
from tests.support import REAL_DATA, needs_real_data

DAYS = ["2020-01-13", "2020-01-14", "2020-01-15", "2020-01-16", "2020-01-17"]


def dated(header, *rows):
    return "\n".join([header, *(f"{day},{row}" for day, row in zip(DAYS, rows, strict=False))])


@pytest.fixture
def read(tmp_path):
    def read(content, **arguments):
        path = tmp_path / "acme.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_returns(path, **arguments)

    return read


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (dated("Date,Open,High,Low,Close,Volume", "1,9,1,100,5M", "1,9,1,110,6M"), {"acme": [10]}),
        (dated("Date,Close,Adj Close", "100,50", "100,55"), {"acme": [10]}),
        (dated("Date,A.Open,A.High,A.Close", "1,2,50", "1,2,55"), {"A": [10]}),
        (dated("Date,LOW,OPEN", "100,50", "110,55"), {"LOW": [10], "OPEN": [10]}),
        (dated("Date,A", '"$1,000.00"', '"$1,100.00"'), {"A": [10]}),
        (dated("Date,A", "0.52%", "(1.5%)", "\u22122%"), {"A": [0.52, -1.5, -2]}),
        (dated("Date,A", "1", "-2", "3", "0", "-2") + "\nMean,0", {"A": [1, -2, 3, 0, -2]}),
        (",0,1\n0,0.5,-1\n1,-0.5,2\n2,0.1,3", {"0": [0.5, -0.5, 0.1], "1": [-1, 2, 3]}),
        (dated("Date,A,Remarks", "1,fine", "-2,"), {"A": [1, -2]}),
        ("A\n0,5\n-1,25\n2,5", {"A": [0.5, -1.25, 2.5]}),
        ("S&P 5\n2,000.5\n4,001.0\n4,001.0\n4,001.0", {"S&P 5": [100, 0, 0]}),
        ("scenario,A\ns1,0.5\ns2,-1", {"A": [0.5, -1]}),
        ("0.5 -1.5\n-0.5 2.5", {"1": [0.5, -0.5], "2": [-1.5, 2.5]}),
        (dated("Date,A,B", "¥300,USD 5.00", "¥330,USD 5.50"), {"A": [10], "B": [10]}),
        (gzip.compress(b"A\n1.5\n-2.5"), {"A": [1.5, -2.5]}),
        (
            "Nestlé;Zürich\n1,5;-1\n-2,5;1".encode("cp1252"),
            {"Nestlé": [1.5, -2.5], "Zürich": [-1, 1]},
        ),
    ],
    ids=range(16),
)
def test_forms(read, content, expected):
    pd.testing.assert_frame_equal(
        read(content).reset_index(drop=True), pd.DataFrame(expected, dtype=float)
    )


def test_another_encoding_is_stated(read):
    assert list(read("Газпром\n1,5\n-2,5".encode("cp1251"), encoding="cp1251")) == ["Газпром"]
    with pytest.raises(InputError, match=r"dataset\.encoding"):
        read("A\n1.5\n-2.5", encoding="cp-nothing")


@pytest.mark.parametrize("cached", ["", "0"])
def test_a_formula_that_was_never_calculated_is_refused(read, cached):
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["year", "A"], [1, "=2*3"], [2, 5], [3, 7]):
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, re.sub(rb"<v ?/>|<v></v>", f"<v>{cached}</v>".encode(), old.read(name))
            )
    with pytest.raises(InputError, match="never calculated' in line 2, column 'A'"):
        read(changed.getvalue(), kind="losses", scenario="year")


def test_a_damaged_page_of_parquet_is_refused(read):
    table, saved = pd.DataFrame({"A": np.linspace(-1, 1.1, 50)}), io.BytesIO()
    table.to_parquet(saved, compression=None, use_dictionary=False, write_page_checksum=True)
    content = bytearray(saved.getvalue())
    content[content.find(table.A[20].tobytes()) + 7] ^= 0x80
    with pytest.raises(InputError, match="CRC"):
        read(bytes(content))


def test_no_return_is_invented_across_a_gap(read, caplog):
    text = dated("Date,A,B", "100,10", "110,10", ",10", "121,10", "121,11")
    assert read(text).A.tolist() == pytest.approx([10, np.nan, np.nan, 0], nan_ok=True)
    assert list(read(text, gaps="assets")) == ["B"]
    assert read(text, gaps="rows").A.tolist() == pytest.approx([10, 10, 0])
    assert "1 asset with gaps: A" in caplog.text and "1 row with gaps: 2020-01-15" in caplog.text
    assert len(read(text + "\n2021-01-01,130,12")) == 4 and "2021-01-01" in caplog.text


def test_the_kind_is_told_and_can_be_overruled(read):
    text = dated("Date,A", "100", "110")
    assert read(text).attrs["kind"] == "prices"
    assert read(text, kind="returns").A.tolist() == [100, 110]


def test_a_folder_is_joined_on_dates(tmp_path):
    (tmp_path / "007.csv").write_text(dated("Date,Close", "100", "110", "121"))
    (tmp_path / "NA.csv").write_text("Date;Close\n15.01.2020;55\n14.01.2020;50")
    found = read_returns(tmp_path)
    assert list(found) == ["007", "NA"]
    assert found.to_numpy().ravel() == pytest.approx([10, np.nan, 10, 10], nan_ok=True)


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in (["A"], [0.0052], [-0.01], [0.02]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "0.00%"
    book.copy_worksheet(book.active).title = "Other"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="Sheet, Other all hold numbers"):
        read_returns(tmp_path / "a.xlsx")
    assert read_returns(tmp_path / "a.xlsx", table="Other").A.tolist() == [0.52, -1, 2]


BARS = [f"{10 + i},{10.5 + i},{9.9 + i},{10.2 + i}" for i in range(5)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("Date,A\n", "no rows of numbers"),
        (dated("Date,A,A", "1,2", "-1,2"), "column 3 repeats the name 'A'"),
        (dated("Date,A", "1", "-1") + "\n2020-01-13,2", "line 4 repeats the date of line 2"),
        (dated("Date,A,B", "1,2", "-1,oops"), "'oops' in line 3, column 'B' is text"),
        ("A,B\n1.5,oops\n-1.5,2\n1,2\n1,2", "'oops' in line 2"),
        ("A,B\n1.5,2\n-1.5,2\n1.5,oops", "'oops' in line 4"),
        (dated("Date,A,B", "1,2", "-1,inf"), "'inf' in line 3, column 'B' is text"),
        (dated("Date,A,B", "1,2", "1,234.5,2", "-1,2"), "line 3 has 4 cells"),
        (dated("Date,A,B", "1,2", "-1,2", "1"), "line 4 has 2 cells"),
        (dated("Date,A", "1", "-1") + "\n2020-02-31,2", "'2020-02-31' in line 4"),
        (dated("Date,A", "1", '"-1', "2", "3"), "quote that opens in line 3"),
        ("Date,A\n01/02/2020,1\n01/03/2020,-1", "date_order=dmy.*date_order=mdy"),
        ("A;B\n1.234;2.345\n1.235;2.346", "dataset.decimal"),
        ("A;B\n1.5;2,5\n-1.5;2.5", "'2,5' in line 2"),
        ("7203,6758\n1.5,2.5\n-1.5,2", "dataset.header"),
        (dated("Date,A", "1%", "0.01"), "no percent sign"),
        (dated("Date,A", "1.01", "0.99", "1.02"), "gross returns"),
        (dated("Date,A,B", "100,1", "101,-1", "99,0.5"), "'B' looks like returns, but 'A' does"),
        (dated("Date,A", "100", "101", "102", "101", "0"), "'A' is 0 at 2020-01-17"),
        (dated("Date,p,q,r,s", *BARS), "one asset's open, high, low and close"),
        (
            dated("Date,A", 1, -1, 2, 0, 3) + "\nLehman,-9",
            r"Line 7 \('Lehman'\) would be left out",
        ),
        ("Date,A\nNov 2020,1\nOct 2020,-1\nSept 2020,2\nAoût 2020,-2", "'Août 2020' in line 5"),
        (dated("Date,Ticker,Value", ",1", ",-1"), "'Ticker' is empty"),
        (b"PAR1 and no more", "not a readable Parquet"),
        (b"PK\x03\x04 and no more", "cannot be read"),
        (b"\x89PNG\0\0\0\rIHDR", "no rows of numbers"),
    ],
    ids=range(27),
)
def test_refusals_name_the_file_cause_and_place(read, content, cause):
    with pytest.raises(InputError, match=rf"(?s)acme\.csv.*{cause}"):
        read(content)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_UNPACKED_BYTES", "MAX_CELLS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(options, limit, 50)
    with pytest.raises(InputError, match="the limit of 50 "):
        read(zipped("a.csv", "A,B\n" + "1.5,-2\n" * 100))


@needs_real_data
@pytest.mark.parametrize(
    ("name", "shape", "last_asset", "last_value"),
    [
        ("../ff100_size_bm_2013_2017.csv", (1259, 100), "BIG HiBM", -0.81),
        ("100_Portfolios_10x10.txt", (1071, 100), "Big High", -5.58),
        ("25_Portfolios_ME_Prior_12_2_CSV.zip", (1114, 25), "BIG HiPRIOR", 0.42),
        ("5_Industry_Portfolios_Daily.CSV", (23531, 5), "Other", -0.24),
        ("5_Industry_Portfolios_Daily.txt", (23531, 5), "Other", -0.24),
        ("6_Portfolios_ME_INV_2x3_daily.txt", (13153, 6), "Big HiINV", 2.29),
        ("F-F_Research_Data_Factors.zip", (1115, 4), "RF", 0.21),
        ("cac40_wide_prices.csv", (892, 41), "^FCHI", -0.3333),
        ("excel_pl_wig20_d.csv", (8283, 1), "excel_pl_wig20_d", -1.8094),
        ("investing_nasdaq100.csv", (1258, 1), "investing_nasdaq100", -0.1031),
        ("nasdaq_com_HistoricalQuotes.csv", (212, 1), "nasdaq_com_HistoricalQuotes", 2.1629),
        ("stock_prices.xlsx", (580, 6), "RMS FP Equity", -0.1406),
        ("yfinance_multi_ticker_intraday.csv", (126, 100), "XOM", -0.0629),
        ("yfinance_single_ticker.csv", (249, 1), "AAPL", -0.5424),
    ],
)
def test_real_files(name, shape, last_asset, last_value):
    found = read_returns(REAL_DATA / "user-files" / name)
    assert (found.shape, found.columns[-1]) == (shape, last_asset)
    assert found.iloc[-1, -1] == pytest.approx(last_value, abs=1e-4)


@needs_real_data
@pytest.mark.filterwarnings("error")
def test_no_real_panel_raises_a_doubt():
    for path in [*REAL_DATA.glob("*.parquet"), *REAL_DATA.glob("public/*.parquet")]:
        returns = read_returns(path)
        assert returns.attrs["notes"] == [], path
        assert minimize_var(returns, method="tight", time_limit=0.1).weights is not None
