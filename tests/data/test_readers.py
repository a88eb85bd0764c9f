import json
from datetime import date, datetime

import openpyxl
import pytest

from hedgemodels.data import read_series
from hedgemodels.errors import HedgeModelsError

EXPECTED = {date(2021, 3, 1): 1.5, date(2021, 3, 15): -2.0}


def as_dict(series):
    assert series.index.is_monotonic_increasing
    return dict(zip(series.index.date, series, strict=True))


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "prices.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    sheets = {
        "Contents": [["Workbook Contents", "Tab"], ["Jet", "Data 1"]],
        "Data 1": [
            ["Back to Contents", "Data 1: Jet"],
            ["Sourcekey", "JET", "OTHER"],
            ["Date", "Jet Fuel (Dollars per Gallon)", "Other"],
            [date(2021, 3, 1), 1.5, 7],
            [date(2021, 3, 2), None, 7],
            [date(2021, 3, 15), -2, 7],
        ],
        "Plain": [[], [None, "day", "other"], [None, datetime(2021, 3, 1, 16, 30), 9]],
    }
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "prices.xlsx")
    return tmp_path / "prices.xlsx"


@pytest.mark.parametrize(
    "text",
    [
        "date,jet\n2021-03-01,1.5\n2021-03-15,-2\n",
        '\ufeff"Day","jet"\r\n"2021-03-15","-2"\r\n\r\n"2021-03-01","1.5"',
        "jet,Date\n1.5,2021/3/1\n.,2021/3/2\n,2021/3/3\n-2e0,2021/3/15\n",
        ",jet\n2021-03-01 23:00:00-05:00,1.5\n2021-03-15 00:00:00+09:00,-2\n",
        "date,jet\n01/03/2021,1.5\n15/03/2021,-2\n",
        "date,jet\n3/1/2021,1.5\n3/15/2021,-2\n3/15/2021,-2\n",
    ],
)
def test_plain_csv_reads_as_written(write, text):
    series = read_series(write(text))
    assert (as_dict(series), series.name, series.dtype) == (EXPECTED, "jet", float)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,jet\n01/02/2021,1\n01/03/2021,2\n", "day or the month first"),
        ("date,jet\n13/02/2021,1\n02/14/2021,2\n", "row 3: cannot read '02/14/2021'"),
        ("date,jet\n2021-02-28,1\n2021-02-30,2\n", "row 3: cannot read '2021-02-30'"),
        ("date,jet\n2021-03-01,1\ntoday,2\n", "row 3: cannot read 'today'"),
        ("date,jet\n44256,1\n", "cannot read '44256' as a date"),
        ('date,jet\n2021-03-01,"1,234"\n', "row 2: '1,234' is not a price"),
        ("date,jet\n2021-03-01,1,234\n", "row 2: 3 fields"),
        ("date,jet\n2021-03-01,1e999\n", "not a price"),
        ("date,jet\n2021-03-01,1\n2021-03-01,2\n", "two prices for 2021-03-01"),
        ("date,jet\n2021-03-01,\n", "holds no prices"),
        ("date,a,b\n2021-03-01,1,2\n", "one of: a, b"),
        ("date;jet\n2021-03-01;1.5\n", "separated by commas"),
        ("2021-03-01,1\n2021-03-02,2\n", "one header row"),
        ("", "no table"),
        (b"\xff\xfe\x00", "UTF-8"),
        (b"PK\x03\x04 cut short", "Cannot read the workbook"),
    ],
)
def test_what_could_be_misread_is_refused_naming_the_file(write, content, message):
    with pytest.raises(HedgeModelsError, match=message) as caught:
        read_series(write(content))
    assert "prices.csv" in str(caught.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(HedgeModelsError, match=r"Cannot open .*absent\.csv"):
        read_series(tmp_path / "absent.csv")


def test_a_changed_file_is_read_afresh(write):
    assert read_series(write("date,jet\n2021-03-01,1\n")).item() == 1
    assert read_series(write("date,jet\n2021-03-01,2\n")).item() == 2


@pytest.mark.parametrize("column", ["JET", "jet fuel  (dollars per gallon)"])
def test_an_eia_column_is_found_by_key_or_long_name(workbook, column):
    series = read_series(workbook, column)
    assert (as_dict(series), series.name) == (EXPECTED, "JET")


def test_a_name_on_two_sheets_needs_the_sheet(workbook):
    with pytest.raises(HedgeModelsError, match="Give `sheet`, one of: Data 1, Plain"):
        read_series(workbook, "other")
    assert as_dict(read_series(workbook, "other", sheet="Plain")) == {date(2021, 3, 1): 9}


def test_a_misspelt_column_or_sheet_gets_the_nearest_match(workbook):
    with pytest.raises(HedgeModelsError, match="Did you mean 'JET'"):
        read_series(workbook, "JETT")
    with pytest.raises(HedgeModelsError, match="Did you mean 'Plain'"):
        read_series(workbook, sheet="Plane")


def test_real_downloads_are_read_rightly_or_refused(shared):
    read = set()
    for case in json.loads((shared / "reference/downloads.json").read_text()):
        try:
            series = read_series(shared / "data" / case["file"], case["column"])
        except HedgeModelsError:
            continue
        read.add(case["file"].removeprefix("downloads/"))
        assert (len(series), series.iloc[0]) == (case["rows"], case["first"])
        assert series.sum() == pytest.approx(case["total"])
    assert read >= {"eia_single_RCLC1d.xls", "fred_old_DCOILWTICO.csv", "fred_new_DJFUELUSGULF.csv"}
