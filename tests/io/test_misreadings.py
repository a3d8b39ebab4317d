"""Files that could be misread in silence, and their neighbours that a cure could break."""

import bz2
import json
import lzma

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from geoextremes.cli import main
from geoextremes.exceptions import DataWarning
from geoextremes.io import inspect_table, read_columns
from tests.support import quickly

TEXT = b"date,x\n2015-03-01,1.5\n", b"2015-03-02,2.5\n"


@pytest.fixture
def case(material):
    return lambda name, **options: inspect_table(material / "cases" / name, **options)


def said(reading):
    return " ".join(reading.changes)


@quickly()
def test_low_flows_are_stored_whole_and_printed_to_their_own_scale(invented, tmp_path):
    invented("low_flows")["low_flows"].to_csv(path := tmp_path / "flows.csv")
    quick = ["--resamples", "19", "--jobs", "1", "--out", str(tmp_path)]
    assert main(["analyze", str(path), "--tail", "lower", *quick]) == 0
    results = json.loads((tmp_path / "results.json").read_text())
    levels = [design["levels"]["ashwater"]["estimate"] for design in results["design"]]
    assert levels == pytest.approx([0.32, 0.13, 0.079], rel=0.25)
    assert all(level != round(level, 6) for level in levels)
    text = results["findings"]["What should be designed for?"]
    assert f"ashwater is below {levels[2]:.3f}" in text


def test_readings_that_change_are_named(invented, tmp_path):
    def notes(table):
        table.to_csv(path := tmp_path / "readings.csv")
        return said(inspect_table(path, step="D", aggregate="max"))

    tables = invented("noon_reading_stops")
    whole = tables["noon_reading_stops_clean"]
    assert "readings change in 2011, from 3 to 2" in notes(tables["noon_reading_stops"])
    assert "readings change" not in notes(whole.sample(frac=0.95, random_state=0))
    later = whole.index + pd.to_timedelta(3 * (whole.index.year > 2015), "h")
    assert "readings change in 2016, in time" in notes(whole.set_axis(later))


def test_row_and_gauge_numbers_are_no_time_of_day(case):
    tables = [
        case("row_numbers.csv", station_column="site").table,
        case("row_numbers_long.csv").table,
        case("gauge_number_no_header.csv", station_column="column 1").table,
        case("gauge_number_no_header.csv").table,
    ]
    assert [len(table) for table in tables] == [6, 41, 6, 12]
    assert all((table.index == table.index.normalize()).all() for table in tables)


@pytest.mark.parametrize(
    ("numbers", "hours"),
    [
        ((0, 12), [0, 12]),
        ((6, 18), [6, 18]),
        ((630, 1830), [6, 18]),
        ((1, 2), [0]),
        ((804, 917), [0]),
    ],
)
def test_but_a_real_hour_column_needs_no_name(saved, numbers, hours):
    text = "".join(f"2015-03-0{day},{x},{day}.5\n" for day in range(1, 7) for x in numbers)
    assert inspect_table(saved(text)).table.index.hour.unique().tolist() == hours


@pytest.mark.parametrize("name", ["comment_as_header.txt", "comments_and_no_header.txt"])
def test_a_comment_is_no_header(case, name):
    reading = case(name)
    assert reading.facts["header row"] == "none"
    assert reading.table.index.hour.tolist() == list(range(12))
    assert reading.table.iloc[:, 0].isna().sum() == 1


@pytest.mark.parametrize(
    ("above", "names"),
    [
        ("# Tide gauge\n# date level wind\n", ["level", "wind"]),
        ("#date level wind\n# Levels await a survey\n", ["level", "wind"]),
        ("# Skerrow Quay tides\n", ["column 2", "column 3"]),
    ],
)
def test_but_a_header_may_start_as_one(saved, above, names):
    assert list(inspect_table(saved(above + "2015-03-01 1.5 7\n2015-03-02 2.5 9\n")).table) == names


def test_a_files_own_remarks_settle_its_decimal_mark(case, saved):
    values = case("semicolon_three_decimals.txt").table["Value"]
    assert (len(values), values.min(), values.max(), values.count()) == (10, 12.4, 131.25, 9)
    for remark in ("", "# Version 2.1\n", "# Area 1.250\n", "# Area 412,5\n"):
        with pytest.raises(ValueError, match="thousands separator"):
            inspect_table(saved(f"{remark}date;x\n2015-03-01;12.400\n2015-03-02;13.175\n"))


def test_ghcn_daily(case, material, saved):
    table = case("fixed_width_months.dly").table
    assert list(table.index) == list(pd.date_range("2011-01-01", periods=90))
    assert table["TMAX"][:3].tolist() == [97, 1, 74]
    assert table.index[table["TMAX"].isna()].tolist() == [pd.Timestamp("2011-01-09")]

    text = (material / "cases" / "fixed_width_months.dly").read_text()
    changed = inspect_table(
        saved(text.replace("   97  E", "   97 XE", 1).replace("  154", "  999"))
    )
    assert np.isnan(changed.table["TMAX"].iloc[0])
    assert changed.table["PRCP"].max() == 999
    assert "failed the provider's checks" in said(changed)
    both = saved(text + text.replace("ZZX00000042", "ZZX00000043"))
    assert inspect_table(both, station_column="station").table.shape == (90, 4)
    with pytest.raises(ValueError, match="Line 6 is not a whole month"):
        inspect_table(saved(text[:-60]))


def test_nrfa_annual_maxima(case, material, saved):
    whole, reading = (
        case("sectioned_annual_maxima_none_rejected.AM"),
        case("sectioned_annual_maxima.AM"),
    )
    assert (list(whole.table), len(whole.table)) == (["flow", "stage"], 12)
    assert whole.table.loc["1992-11-30"].tolist() == [103.266, 2.585]
    pd.testing.assert_frame_equal(reading.table, whole.table.drop(pd.Timestamp("1994-11-18")))
    assert "'1994-11-18', which are in rejected years" in said(reading)
    with pytest.raises(ValueError, match="cut short"):
        inspect_table(saved((material / "cases" / "sectioned_annual_maxima.AM").read_text()[:-30]))


def test_a_join_says_what_it_could_not_match(material):
    tide = material / "cases" / "join_tide.csv"
    with pytest.warns(DataWarning), pytest.raises(ValueError, match="2015-03-06"):
        read_columns([tide.with_name("join_flow_repeated_date.csv"), tide])
    with pytest.warns(DataWarning, match=r"wind_hourly\.csv, only the readings at 00:00"):
        read_columns([tide.with_name("join_wind_hourly.csv"), tide])


def test_a_code_that_matches_nothing_is_named(case):
    assert "No value equals -88," in said(case("missing_code_unmatched.csv", missing=[-88]))
    assert not case("missing_code_unmatched.csv", missing=[-88.8]).changes


@pytest.mark.parametrize("packer", [lzma, bz2])
def test_every_stream_is_read_or_the_file_is_refused(saved, packer):
    first, second = map(packer.compress, TEXT)
    assert len(inspect_table(saved(first + bytes(8) + second + bytes(4))).table) == 2
    for damaged in (b"?" + second[1:], second[:20] + bytes(9) + second[29:], second[:-5]):
        with pytest.raises(ValueError, match="cannot be unpacked"):
            inspect_table(saved(first + damaged))


@pytest.mark.parametrize(("year", "zone"), [(2300, None), (1890, "Asia/Kolkata"), (1890, "UTC")])
def test_parquet_keeps_far_dates_and_single_precision_codes(tmp_path, year, zone):
    dates = np.datetime64(f"{year}-01-01", "us") + np.arange(4) * np.timedelta64(1, "D")
    columns = {"date": pa.array(dates, pa.timestamp("us", zone)), "x": np.float32([1, 999.9, 2, 3])}
    old_style = {"use_deprecated_int96_timestamps": zone is None, "store_schema": zone is not None}
    pq.write_table(pa.table(columns), path := tmp_path / "far.parquet", **old_style)
    table = inspect_table(path).table
    assert (table.index.tz_localize(None).to_numpy() == dates).all()
    assert table["x"].isna().tolist() == [False, True, False, False]
