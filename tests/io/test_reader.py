import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoextremes.exceptions import DataWarning
from geoextremes.io import inspect_table, read_columns, read_table

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")

rng = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {"Höhe": rng.normal(0, 3, 40).round(2), "price": rng.uniform(500, 2e6, 40).round(2)},
    pd.date_range("2019-12-20", periods=40, name="date", unit="us"),
)


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN, check_freq=False, check_exact=True)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    style=st.sampled_from(
        [(",", ".", ","), (";", ",", "."), (";", ".", "'"), ("\t", ",", " "), ("|", ".", "")]
    ),
    dates=st.sampled_from(
        [
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%Y%m%d",
            "%a %d %b %Y",
            "%Y/%m/%d %I:%M %p",
        ]
    ),
    currency=st.sampled_from(["{}", "${}", "{} €"]),
    title=st.sampled_from(
        ["", "Exported 2024-05-01\n\n", "# station 7\n", "Station{0}North\nHeight{0}12\n"]
    ),
    units=st.sampled_from(["", "{0}m{0}EUR\n", "-{0}[m]{0}[-]\n"]),
    footer=st.sampled_from(["", "\n\nEnd\n", "Total{0}12{0}5\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    backwards=st.booleans(),
)
def test_any_ordinary_saving_gives_the_clean_table(
    saved, encoding, style, dates, currency, title, units, footer, newline, backwards
):
    separator, point, group = style
    marks = str.maketrans({",": group, ".": point})
    text = CLEAN.map(lambda x: f"{x:,.2f}".translate(marks)).set_axis(CLEAN.index.strftime(dates))
    text["price"] = text["price"].map(currency.format)
    header, body = (
        text[:: -1 if backwards else 1].to_csv(sep=separator, lineterminator="\n").split("\n", 1)
    )
    whole = f"{title}{header}\n{units}{body}{footer}".format(separator).replace("\n", newline)
    assert_clean(read_table(saved(whole, encoding)))


def test_spaces_and_workbooks(saved, tmp_path):
    assert_clean(read_table(saved(CLEAN.reset_index().to_string(index=False, float_format="%.2f"))))
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About", index=False)
        CLEAN.to_excel(book, sheet_name="Data", startrow=2)
    assert_clean(read_table(tmp_path / "book.xlsx"))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    CLEAN.to_excel(tmp_path / "book.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"geoextremes\[excel\]"):
        read_table(tmp_path / "book.xlsx")


@pytest.mark.filterwarnings("error")
def test_a_clean_file_is_silent_and_any_change_is_told(saved):
    assert_clean(read_table(saved(CLEAN.to_csv())))
    with pytest.warns(DataWarning, match=r"Skipped line 1.*'site'"):
        assert_clean(read_table(saved("Buoy 7\n" + CLEAN.assign(site="north").to_csv())))


@pytest.mark.parametrize(
    ("text", "message", "remedy", "expected"),
    [
        (
            "d,x\n01/02/2020,1\n01/03/2020,2\n",
            "--date-order",
            {"date_order": "dmy"},
            ("2020-02-01", 1),
        ),
        (
            "d;x\n2020-01-01;1.234\n2020-01-02;5.678\n",
            "--decimal",
            {"decimal": ","},
            ("2020-01-01", 1234),
        ),
        (
            "d,x\n2020-01-01,1\n2020-01-02,T\n2020-01-03,2\n",
            "'T' on line 3",
            {"missing": ["T"]},
            ("2020-01-01", 1),
        ),
        (
            "date,x\n2020_031,1\n2020_032,2\n",
            "--date-format",
            {"date_format": "%Y_%j"},
            ("2020-01-31", 1),
        ),
    ],
)
def test_doubt_names_the_option_that_settles_it(saved, text, message, remedy, expected):
    with pytest.raises(ValueError, match=message):
        read_table(saved(text))
    table = read_table(saved(text), **remedy)
    assert (table.index[0], table["x"].iloc[0]) == (pd.Timestamp(expected[0]), expected[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n", "No rows of numbers"),
        ('a,note\n1,fine\n2,"moved\n3,fine\n4,fine\n', "Line 3.*unclosed quote"),
        ("Date,a,Date,b\n2020-01-01,1,2020-01-02,2\n2020-01-02,1,2020-01-03,2\n", "do not line up"),
        ("d\tx\n30.01.2020\t2.830\n31.01.2020\t1.200\n", "--decimal"),
        ("a,b\n1,2\n3,4\n5,6,7\n8,9\n", "not line 4"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "not line 3"),
        ("d,x\n2020-01-30,1\n2020-02-30,2\n2020-03-30,3\n", "line 3"),
        ("d,x\n2020-01-01T00:00Z,1\n2020-01-01T01:00,2\n", "with and without a zone"),
    ],
)
def test_faults_are_refused_by_line(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_table(saved(text))


def test_nines_are_missing_only_when_far_from_the_rest(saved):
    path = saved("wave,price,flow\n1.5,97,4000\n99.00,99.00,-999\n99.00,98,10\n2,96.5,9000\n")
    assert read_table(path).isna().sum().tolist() == [2, 0, 1]
    assert read_table(path, missing=[]).notna().all(axis=None)


def test_zones_midnight_and_old_years(saved):
    zoned = read_table(saved("t,x\n2020-03-07 00:00:00-05:00,1\n2020-03-09 24:00:00-04:00,2\n"))
    assert list(zoned.index) == list(
        pd.to_datetime(["2020-03-07 05:00", "2020-03-10 04:00"], utc=True)
    )
    assert read_table(saved("t,x\n31/12/59,1\n31/12/99,2\n31/01/10,3\n")).index.year.tolist() == [
        1959,
        1999,
        2010,
    ]


def test_files_as_they_are_downloaded(material):
    raw = material / "data" / "raw"
    for name in ("yahoo_AAPL", "yahoo_FB", "yfinance_AAPL", "yfinance_AMZN"):
        assert read_table(raw / f"{name}.csv")["Close"].count() == 600
    joined = read_columns([raw / "yahoo_AAPL.csv", raw / "yahoo_FB.csv"], ["Close"])
    assert [str(joined.index[i].date()) for i in (0, -1)] == ["2018-04-17", "2020-08-18"]
    nasdaq = read_table(raw / "nasdaq_AAPL.csv")
    assert (len(nasdaq), nasdaq.loc["2020-02-28", "Close/Last"]) == (600, 273.36)
    returns = read_columns(raw / "nasdaq_AAPL.csv", ["Close"], log_returns=True)
    assert returns.iloc[-1, 0] == pytest.approx(np.log(273.36 / 273.52))
    buoy = read_table(raw / "ndbc_46097_historical.txt")
    assert (len(buoy), buoy["WVHT"].count(), buoy["MWD"].count(), buoy["WDIR"].count()) == (
        1500,
        250,
        250,
        1500,
    )
    air = inspect_table(raw / "ukair_dundee_hourly.csv")
    assert (len(air.table), air.table.index[-1], air.facts["header row"]) == (
        2184,
        pd.Timestamp("2024-04-01"),
        "line 11",
    )


@pytest.mark.parametrize(
    ("text", "columns", "last"),
    [
        (
            "date,temp,rain\n,Celsius,wetness\n2020-01-01,1,2\n2020-01-02,3,4\n",
            ["temp", "rain"],
            "2020-01-02",
        ),
        ("temp,flow\nK,cfs\n1,2\n3,4\n", ["temp", "flow"], 1),
        ("site,a,b\nx,1,2\ny,3,4\nTotal,4,6\n", ["a", "b"], 1),
        ("a,b\n1,2\n3,4\n5,7\n\n9,13\n", ["a", "b"], 2),
        ('"a" "b"\n"1" 1.5 2\n"2" 3.5 4\n', ["a", "b"], 1),
        ("updates,b\n20000,2\n30000,4\n", ["updates", "b"], 1),
        ("date,b\n050101,2\n050102,4\n", ["date", "b"], 1),
        ("date,sunrise,a\n2020-01-01,07:10,1\n2020-01-02,07:11,2\n", ["a"], "2020-01-02"),
        ("date,hour,a\n2020-01-01,1,1\n2020-01-01,24,2\n", ["a"], "2020-01-02"),
        ("year,month,day,time,a\n2020,1,1,01:00,1\n2020,1,1,02:30,2\n", ["a"], "2020-01-01 02:30"),
        (
            "year,month,day,hour,min,max\n2020,1,1,1,5,9\n2020,1,1,2,6,8\n",
            ["min", "max"],
            "2020-01-01 02:00",
        ),
    ],
)
def test_awkward_layouts(saved, text, columns, last):
    table = read_table(saved(text))
    assert (list(table), table.index[-1]) == (
        columns,
        pd.Timestamp(last) if isinstance(last, str) else last,
    )


def test_a_word_for_missing_leaves_the_codes_in_force(saved):
    assert read_table(saved("a,b\n1,2\nT,-9999\n3,4\n"), missing="T").count().tolist() == [2, 2]
