import openpyxl
import pandas as pd
import pytest

from orchestrator import InputError
from orchestrator.data import read_returns
from tests.orchestrator.data.french_files import french_file, zipped

TEXT, VALUE, EQUAL = french_file()


def resaved(delimiter, decimal):
    rows = [[*line.split(","), "", "", "", ""][:5] for line in TEXT.splitlines()]
    lines = [delimiter.join(cell.strip() for cell in row) for row in rows]
    return "\n".join(line.replace(".", decimal) if line[:1].isdigit() else line for line in lines)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("\r\n", "\r").encode(),
        TEXT.replace("\r\n19630701", "\r\n\r\n19630701").encode(),
        french_file(fixed_width=True)[0].encode(),
        zipped("a.CSV", TEXT),
        resaved(",", ".").encode(),
        resaved(";", ",").encode(),
        resaved("\t", ".").encode(),
    ],
    ids=range(9),
)
def test_every_edition_gives_the_same_tables(tmp_path, content):
    path = tmp_path / "file"
    path.write_bytes(content)
    pd.testing.assert_frame_equal(read_returns(path), VALUE, check_freq=False)
    pd.testing.assert_frame_equal(read_returns(path, table="equal"), EQUAL, check_freq=False)


def test_a_workbook_made_of_it_is_read_too(tmp_path):
    book = openpyxl.Workbook()
    for line in TEXT.splitlines():
        cells = line.split(",")
        book.active.append(list(map(float, cells)) if line[:1].isdigit() else cells)
    book.save(tmp_path / "a.xlsx")
    pd.testing.assert_frame_equal(read_returns(tmp_path / "a.xlsx"), VALUE, check_freq=False)


def test_names_with_spaces_in_fixed_width(tmp_path):
    text = (
        "This file was created.\n\n        <= 0  Lo 30\n192607  1.00 -12.00\n192608  2.00-100.00\n"
    )
    (tmp_path / "a.txt").write_text(text)
    assert read_returns(tmp_path / "a.txt").to_dict("list") == {
        "<= 0": [1, 2],
        "Lo 30": [-12, -100],
    }


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (TEXT, {"table": "Number of Firms"}, "not a table of returns"),
        (TEXT, {"table": "Daily"}, "fits several tables"),
        (TEXT.replace("19630701,", "oops\r\n19630701,", 1), {}, "line 18 interrupts"),
        (TEXT.replace("19630701,", "19630701,x", 1), {}, "line 18, column 'Small Lo'"),
        (TEXT[: TEXT.index("19630701") + 20], {}, "line 18 has 3 cells"),
    ],
    ids=range(5),
)
def test_what_is_no_table_of_returns_is_refused(tmp_path, text, options, cause):
    (tmp_path / "a.csv").write_bytes(text.encode())
    with pytest.raises(InputError, match=cause):
        read_returns(tmp_path / "a.csv", **options)
