"""Long tables, steps and joins."""

import gzip

import numpy as np
import pandas as pd
import pytest

from geoextremes.exceptions import DataWarning
from geoextremes.io import inspect_table, read_columns, read_table

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")

LONG = (
    "site_no,date,flow,level\n007,2020-01-01,1,10\n007,2020-01-02,2,20\n"
    "012,2020-01-02,3,30\n012,2020-01-03,4,40\n"
)


def series(saved, name, index, values=None):
    values = np.arange(1, len(index) + 1) if values is None else values
    return saved(pd.Series(values, index, name="x").rename_axis("date").to_csv(), name=name)


def test_a_long_table_names_the_option_that_widens_it(saved):
    with pytest.warns(
        DataWarning, match="repeat. For a column for each 'site_no'.*--station-column"
    ):
        assert len(read_table(saved(LONG))) == 4
    wide = read_table(saved(LONG), ["flow"], station_column="site_no")
    assert list(wide) == ["007", "012"]
    np.testing.assert_equal(wide.to_numpy(), [[1, np.nan], [2, 3], [np.nan, 4]])
    chosen = read_table(saved(LONG), ["012 level", "007 flow"], station_column="site_no")
    assert chosen.loc["2020-01-02"].tolist() == [30, 2]


def test_a_stations_repeated_date_is_refused_unless_it_is_combined(saved):
    path = saved(LONG + "012,2020-01-03,9,50\n")
    with pytest.raises(ValueError, match="first '012' on 2020-01-03"):
        read_table(path, station_column="site_no")
    table = read_table(path, station_column="site_no", step="D", aggregate=["max", "mean"])
    assert table.loc["2020-01-03", ["012 flow", "012 level"]].tolist() == [9, 45]


@pytest.mark.parametrize(("step", "rule"), [("6h", "6h"), ("D", "D"), ("day", "D"), ("M", "MS")])
@pytest.mark.parametrize("way", ["max", "mean"])
def test_steps_agree_with_pandas(saved, step, rule, way):
    hours = pd.date_range("2020-01-25", periods=400, freq="h")
    values = pd.Series(np.random.default_rng(0).normal(size=400), hours)
    found = read_table(series(saved, "a.csv", hours, values), step=step, aggregate=way)["x"]
    expected = values.resample(rule).agg(way)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "D"}, "go together"),
        ({"step": "soon", "aggregate": "max"}, "must be a length"),
        ({"step": "h", "aggregate": "max"}, "is shorter"),
        ({"step": "D", "aggregate": "mode"}, "aggregate must be"),
        ({"step": "D", "aggregate": "max", "date_column": "none"}, "needs dates"),
        ({"station_column": "river"}, "no column 'river'"),
    ],
)
def test_refusals(saved, options, message):
    with pytest.raises(ValueError, match=message):
        read_table(saved(LONG), **options)


def test_three_files_at_different_steps(saved):
    paths = [
        series(saved, f"{step}.csv", pd.date_range("2020-01-01", "2020-01-03 23:00", freq=step))
        for step in ("h", "6h", "D")
    ]
    with pytest.warns(DataWarning, match="--step"):
        assert read_columns(paths).iloc[1].tolist() == [25, 5, 2]
    joined = read_columns(paths, step="D", aggregate=["max", "mean", "max"])
    assert joined.iloc[1].to_dict() == {"h x": 48, "6h x": 6.5, "D x": 2}


def test_daily_files_at_local_midnight_join_by_calendar_day(saved):
    days = pd.date_range("2020-03-01", periods=40)
    zones = ["America/New_York", "Pacific/Auckland", None]
    paths = [series(saved, f"{k}.csv", days.tz_localize(zone)) for k, zone in enumerate(zones)]
    paths.append(series(saved, "utc.csv", days.tz_localize("Europe/Oslo").tz_convert("UTC")))
    joined = read_columns(paths)
    assert list(joined.index) == list(days)
    assert (joined.nunique(axis="columns") == 1).all()
    assert str(read_columns([paths[0], paths[0]]).index[0]) == "2020-03-01 05:00:00+00:00"


def test_a_day_of_zoned_hours_is_the_local_one(saved):
    hours = pd.date_range("2020-01-01", periods=48, freq="h", tz="Asia/Tokyo")
    found = read_table(series(saved, "a.csv", hours), step="D", aggregate="max")["x"]
    assert found.to_dict() == {pd.Timestamp("2020-01-01"): 24, pd.Timestamp("2020-01-02"): 48}


def test_a_column_named_as_its_file_has_the_name_once(saved):
    oil = saved("DATE,DCOILWTICO\n2020-01-01,1\n2020-01-02,2\n", name="DCOILWTICO.csv")
    gas = saved(gzip.compress(b"DATE,GAS\n2020-01-01,1\n2020-01-02,2\n"), name="GAS.csv.gz")
    assert list(read_columns([oil, gas])) == ["DCOILWTICO", "GAS"]


def test_a_sum_of_too_few_values_gets_a_note(tmp_path):
    rain = pd.Series(
        1.0, pd.date_range("2020", periods=24 * 90, freq="h", name="date"), name="rain"
    )
    rain.to_csv(path := tmp_path / "a.csv")
    assert not inspect_table(path, step="M", aggregate="sum").changes
    rain.mask(rain.index == "2020-01-05 03:00").to_csv(path)
    assert "sums of 1 step" in " ".join(inspect_table(path, step="D", aggregate="sum").changes)


def test_a_stated_code_does_not_hide_another(tmp_path):
    (path := tmp_path / "a.csv").write_text("a,b\n-77,1\n1,-9999\n" + "2,3\n4,5\n" * 10)
    reading = inspect_table(path, missing=[-77])
    assert reading.table.min().tolist() == [1, -9999]
    assert "Kept 1 value(s) of -9999 in 'b'" in " ".join(reading.changes)
