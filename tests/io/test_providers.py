"""The layouts that agencies and data vendors serve."""

import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from geoextremes.io import inspect_table, read_table

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")


def notes(path, **options):
    return " ".join(inspect_table(path, **options).changes)


@pytest.mark.parametrize(
    ("name", "rows", "first", "last", "cells"),
    [
        ("date_hyphen_hour.txt", 6, "2003-01-31 21:00", "2003-02-01 02:00", {}),
        ("year_and_day_of_year.csv", 7, "2011-12-29", "2012-02-29", {("2012-01-02", "TMAX"): None}),
        ("year_month_compact.csv", 6, "1988-10-01", "1989-03-01", {("1989-01-01", "Alpha"): 4.9}),
        (
            "station_flags_and_trailing_word.txt",
            9,
            "2011-01-01",
            "2011-09-01",
            {("2011-04-01", "tmax"): 18.6, ("2011-05-01", "sun"): 221},
        ),
        (
            "rdb_peaks_many_comments.txt",
            8,
            "2001-03-14",
            "2008-05-13",
            {("2003-04-17", "gage_ht"): None, ("2003-04-17", "peak_va"): 1260},
        ),
        ("stacked_tables.csv", 4, "1988-10-01", "1989-01-01", {("1988-10-01", "Mills"): 2.15}),
    ],
)
def test_invented_rows_in_real_layouts(material, name, rows, first, last, cells):
    table = read_table(material / "cases" / name)
    assert (len(table), *table.index[[0, -1]]) == (rows, pd.Timestamp(first), pd.Timestamp(last))
    np.testing.assert_equal([table.loc[key] for key in cells], np.array([*cells.values()], float))


def test_the_contour_benchmark_with_and_without_its_format(material):
    path = material / "data" / "raw" / "buoy_44007_1996_2005.txt"
    table, stated = read_table(path), inspect_table(path, date_format="%Y-%m-%d-%H")
    assert (table.shape, table.index[1]) == ((82_805, 2), pd.Timestamp("1996-01-01 01:00"))
    assert stated.facts["date format"].startswith("%Y-%m-%d-%H")
    pd.testing.assert_frame_equal(stated.table, table)


def test_a_second_table_is_pointed_to(material, saved):
    path = material / "cases" / "stacked_tables.csv"
    assert "starts on line 10; for it, give header_row= (--header-row) as 11" in notes(path)
    assert read_table(path, header_row=11)["Mills"].tolist() == [2.61, -1.44, 0.21, 5.37]
    wider = "a,b\n1,2\n3,5\n5,9\n\nMore\nc,d,e\n" + "7,8,9\n" * 9
    assert read_table(saved(wider)).to_numpy().tolist() == [[1, 2], [3, 5], [5, 9]]
    assert list(read_table(saved("lat,lon\n52,4\n\nwave,wind\n1,2\n3,4\n"))) == ["wave", "wind"]
    assert len(read_table(saved("a,b\nm,m/s\n1,2\n3,4\n\na,b\nm,m/s\n5,6\n"))) == 3


def test_a_code_is_missing_in_every_column(material, saved):
    path = material / "cases" / "code_kept_in_wide_columns.csv"
    assert read_table(path).isna().sum().tolist() == [2, 4, 4]
    undeclared = saved(path.read_text().partition("\n")[2])
    assert read_table(undeclared).isna().sum().tolist() == [2, 4, 4]
    assert read_table(undeclared, ["Chips"])["Chips"].count() == 6
    real = read_table(saved("dir,hPa\n999,999\n999,1012\n120,1020\n200,1003\n"))
    assert real.count().tolist() == [2, 4]


def test_a_models_calendar_is_named_and_then_read(material):
    path = material / "cases" / "calendar_360_day.csv"
    with pytest.raises(ValueError, match=r"--calendar.*360_day"):
        read_table(path)
    index = read_table(path, calendar="360_day").index
    assert [(date.month, date.day) for date in index] == [(2, 28), (2, 29), (2, 30), (3, 1)]
    assert index[0].calendar == "360_day"


@pytest.mark.parametrize(
    ("header", "first", "second", "expected"),
    [
        ("t", "2020013122", "2020013123", "2020-01-31 23:00"),
        ("t", "202001312230", "202001312400", "2020-02-01 00:00"),
        ("t", "20200131:2210", "20200131:2310", "2020-01-31 23:10"),
        ("t", "2020-01-31_22:00:00", "2020-01-31_23:00:00", "2020-01-31 23:00"),
        ("t", "2020/01/31 22", "2020/01/31 23", "2020-01-31 23:00"),
        ("t", "2020-01-31 22:00:00.25", "2020-01-31 23:00:00.5", "2020-01-31 23:00:00.5"),
        ("t", "1/31/2020 9:00 AM", "1/31/2020 11:30 PM", "2020-01-31 23:30"),
        ("t", "1988M09", "1988M10", "1988-10-01"),
        ("date", "2012059", "2012060", "2012-02-29"),
        ("date", "1600000000", "1600003600", "2020-09-13 13:26:40"),
        ("peak_dt", "1912-05-04", "1913-03-00", "1913-03-01"),
        ("STN,YEARMODA", "7,20200130", "7,20200131", "2020-01-31"),
        ("year,yday", "2012,59", "2012,60", "2012-02-29"),
        ("Year,Day", "2012,59", "2012,60", "2012-02-29"),
        ("Yr,Day of Year,HrMn", "2012,60,30", "2012,60,1330", "2012-02-29 13:30"),
        ("Jahr,Monat,Tag,Stunde", "2020,1,31,4", "2020,1,31,5", "2020-01-31 05:00"),
        ("Año,Mes,Día", "2020,1,30", "2020,1,31", "2020-01-31"),
        ("LOCAL_YEAR,LOCAL_MONTH,LOCAL_DAY", "2020,1,30", "2020,1,31", "2020-01-31"),
        ("Year (UTC),MN,DA", "2020,1,30", "2020,1,31", "2020-01-31"),
        ("year,month,day,h", "2020,1,30,2", "2020,1,31,3", "2020-01-31"),
        ("date,hour,minute", "2020-01-31,4,0", "2020-01-31,4,30", "2020-01-31 04:30"),
        ("date,time", "2020-01-30,", "2020-01-31,07:15", "2020-01-31 07:15"),
    ],
)
def test_dates_whole_and_in_parts(saved, header, first, second, expected):
    table = read_table(saved(f"{header},x\n{first},1.5\n{second},2.5\n"))
    assert (table.index[-1], table["x"].tolist()) == (pd.Timestamp(expected), [1.5, 2.5])


def test_parts_with_no_known_names_are_pointed_out_and_can_be_named(saved):
    path = saved("A,B,x\n2011,365,1.5\n2012,60,2.5\n")
    assert "Built no date, though 'A', 'B'" in notes(path)
    for parts in ({"year": "A", "day_of_year": "B"}, ["year=A", "day_of_year=B"]):
        assert read_table(path, date_parts=parts).index[-1] == pd.Timestamp("2012-02-29")
    with pytest.raises(ValueError, match="line 2, column 'B'"):
        read_table(path, date_parts=["A", "B"])
    with pytest.raises(ValueError, match="none left out"):
        read_table(path, date_parts={"year": "A", "hour": "B"})
    with pytest.raises(ValueError, match="holds '2011-366'"):
        read_table(saved("year,doy,x\n2011,365,1\n2011,366,2\n"))
    halves = read_table(saved("t,x\n2011.0,1\n2012.5,2\n"), date_parts=["t"])
    assert halves.index[-1] == pd.Timestamp("2012-07-02")


def test_a_stations_number_is_no_month(saved):
    assert list(read_table(saved("site,x\n200101,1\n200102,2\n"))) == ["site", "x"]


@pytest.mark.parametrize(
    "stated",
    [
        {"sheet": "A"},
        {"member": "a.csv"},
        {"point": (1, 2)},
        {"date_format": "%d~%m"},
        {"date_order": "dmy"},
        {"calendar": "noleap"},
    ],
)
def test_no_option_is_ignored_in_silence(saved, stated):
    assert f"Did not use {next(iter(stated))}=" in notes(saved("a,b\n1,2\n3,4\n"), **stated)


def test_a_format_finds_its_column_and_keeps_two_digit_years_in_one_run(saved):
    path = saved("n,when,x\n1,31~Jan~50,1\n2,31~Jan~80,2\n3,31~Jan~10,3\n")
    assert read_table(path, date_format="%d~%b~%y").index.year.tolist() == [1950, 1980, 2010]


def test_flags_are_taken_off_and_a_multiplier_is_not(saved):
    path = saved("a,b\n1.5,1\n2.5 E,2\n3.5,3\n4.5**,4\n")
    assert read_table(path)["a"].tolist() == [1.5, 2.5, 3.5, 4.5]
    assert "flagged '**', 'E'" in notes(path)
    with pytest.raises(ValueError, match="'2M' on line 3"):
        read_table(saved("a,b\n1.5,1\n2M,2\n3.5,3\n"))


def test_most_rows_may_end_in_a_word(saved):
    text = "a b\n1 2\n3 4 Provisional\n5 6 Provisional\n7 9 Change of site\n"
    assert read_table(saved(text))["b"].tolist() == [2, 4, 6, 9]


@pytest.mark.parametrize("padding", range(3))
def test_a_long_shift_jis_file(saved, padding):
    rows = "".join(f"東京都千代田区,{k},晴れのち曇り\n" for k in range(12_000))
    table = read_table(saved(f"地点{' ' * padding},平均気温,天気概況\n{rows}", "cp932"))
    assert (list(table), len(table)) == (["平均気温"], 12_000)


def workbook(folder, rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_numeric_cell_is_never_read_as_text(tmp_path):
    rows = [["a", "b"], [1.234, 1], ["1,5", 2], [2.25, 4]]
    assert read_table(workbook(tmp_path, rows))["a"].tolist() == [1.234, 1.5, 2.25]


def test_formulas_with_no_saved_value(tmp_path):
    rows = [["a", "b", "c"], [1, "=A2*2", None], [2, "=A3*2", 5]]
    assert "2 formula(s) have no saved value, first in cell B2" in notes(workbook(tmp_path, rows))
    with pytest.raises(ValueError, match="no saved value"):
        read_table(workbook(tmp_path, [["a"], ["=1"], ["=2"]]))


def test_day_numbers_follow_the_workbooks_system(tmp_path):
    rows = [["date", "x"], [42369, 1], [42370, 2]]
    path = workbook(tmp_path, rows, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    assert read_table(path).index[0] == pd.Timestamp("2020-01-01")


def test_hidden_and_chart_sheets_are_passed_over(tmp_path):
    def hide(book):
        book.create_chartsheet("Chart", 0).add_chart(BarChart())
        old = book.create_sheet("Old", 0)
        for row in (["old"], [1], [2]):
            old.append(row)
        old.sheet_state, book.active = "hidden", 2

    path = workbook(tmp_path, [["new"], [3], [4]], hide)
    assert list(read_table(path)) == ["new"]
    assert list(read_table(path, sheet="Old")) == ["old"]
    with pytest.raises(ValueError, match="no sheet 'Chart'"):
        read_table(path, sheet="Chart")


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm"])
def test_a_workbooks_24_00_is_the_next_midnight(tmp_path, style):
    def as_times(book):
        for cell in ("B2", "B3"):
            book.active[cell].number_format = style

    day = dt.date(2020, 1, 31)
    path = workbook(tmp_path, [["date", "time", "x"], [day, 0.5, 1], [day, 1, 2]], as_times)
    assert list(read_table(path).index) == list(
        pd.to_datetime(["2020-01-31 12:00", "2020-02-01 00:00"])
    )


def test_a_damaged_workbook_says_so(tmp_path):
    whole = zipfile.ZipFile(workbook(tmp_path, [["a"], [1], [2]]))
    with whole, zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as damaged:
        for name in whole.namelist():
            damaged.writestr(name, whole.read(name)[: -60 if "sheet1" in name else None])
    with pytest.raises(ValueError, match="damaged"):
        read_table(tmp_path / "bad.xlsx")
