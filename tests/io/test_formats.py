"""Compressed files, archives, Parquet and NetCDF."""

import bz2
import gzip
import io
import lzma
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from geoextremes.io import _packing, inspect_table, read_table

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")

CLEAN = pd.DataFrame(
    {"wave": [1.5, 2.25, np.nan], "wind": [7.0, 8.0, 1234.567]},
    pd.date_range("2020-01-30", periods=3, name="date", unit="us"),
)
TEXT = CLEAN.to_csv().encode()


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(table=data)]


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN, check_freq=False, check_exact=True)


@pytest.mark.parametrize("pack", PACKERS)
class TestPacking:
    def test_it_is_known_by_its_bytes_and_nothing_is_written(self, saved, pack, monkeypatch):
        path = saved(pack(TEXT))
        before = set(path.parent.iterdir())
        assert_clean(read_table(path))
        monkeypatch.setattr(_packing, "_KEPT_UNSEEN", 10)
        assert_clean(read_table(path))
        assert set(path.parent.iterdir()) == before

    def test_a_cut_download_says_so(self, saved, pack):
        with pytest.raises(ValueError, match="cannot be unpacked"):
            read_table(saved(pack(TEXT)[:-12]))

    def test_the_limit_is_on_the_unpacked_bytes_and_none_are_held(self, saved, pack, monkeypatch):
        path = saved(pack(b"\n" * 2**24))
        for name, size in {"MAX_BYTES": 2**24 - 1, "_KEPT_UNSEEN": 2**18, "_PIECE": 2**16}.items():
            monkeypatch.setattr(_packing, name, size)
        tracemalloc.start()
        with pytest.raises(ValueError, match="the limit is"):
            read_table(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 0.6 * 2**24


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 * 2**30)
    with pytest.raises(ValueError, match="limit is 2 GiB"):
        read_table(tmp_path / "huge.csv")


def test_a_member_is_chosen_by_name_or_pattern(saved):
    path = saved(zipped(**{"a/daily.csv": TEXT, "a/hourly.csv": b"x\n1\n", "README": b"Hello"}))
    with pytest.raises(ValueError, match=r"'a/daily.csv', 'a/hourly.csv'.*--member"):
        read_table(path)
    for member in ("a/daily.csv", "daily.csv", "*dai*"):
        assert_clean(read_table(path, member=member))
    only = {"__MACOSX/._a": b"", "Metadaten.txt": b"1", "a.csv.gz": gzip.compress(TEXT)}
    assert_clean(read_table(saved(zipped(**only))))


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN,
        CLEAN[::-1].reset_index().assign(site="north"),
        CLEAN.rename_axis(None).astype("Float64"),
        CLEAN.set_axis(CLEAN.index.date),
        CLEAN.to_period("D"),
        CLEAN.reset_index(drop=True).assign(year=2020, month=[1, 1, 2], day=[30, 31, 1]),
    ],
)
def test_parquet(saved, frame):
    assert_clean(read_table(saved(frame.to_parquet())))


def test_parquet_with_a_zone_in_an_archive_and_damaged(saved):
    data = CLEAN.tz_localize("Asia/Tokyo").to_parquet()
    assert read_table(saved(zipped(a=data))).index[0] == pd.Timestamp("2020-01-29 15:00Z")
    with pytest.raises(ValueError, match="damaged"):
        read_table(saved(data[:-30]))


def grid(calendar="standard"):
    """Each value tells its day, its row and its column."""
    values = np.arange(60.0)[:, None, None] + 100 * np.arange(3)[:, None] + np.arange(4) / 10
    values[5] = np.nan
    time = ("time", np.arange(60), {"units": "days since 2020-01-01", "calendar": calendar})
    return xr.Dataset(
        dict.fromkeys(("swh", "wind"), (("time", "latitude", "longitude"), values)),
        {"time": time, "latitude": [60.0, 55, 50], "longitude": [0.0, 90, 180, 270]},
    )


def written(data, folder, **encoding):
    data.to_netcdf(path := folder / "data.nc", encoding=encoding)
    return path


def test_netcdf_honours_packing_and_fill_values_at_the_nearest_point(tmp_path, saved):
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 100, "_FillValue": -20_000}
    path = written(grid(), tmp_path, swh=packing)
    reading = inspect_table(path, point={"lat": 54, "lon": -80})
    expected = np.where(np.arange(60) == 5, np.nan, np.arange(60) + 100.3)
    np.testing.assert_allclose(reading.table, np.c_[expected, expected])
    assert reading.table.index[-1] == pd.Timestamp("2020-02-29")
    assert "nearest point, latitude=55, longitude=270" in reading.changes[0]
    packed = saved(gzip.compress(path.read_bytes()))
    for point in [(54, -80), ["lat=54", "lon=280"]]:
        pd.testing.assert_frame_equal(read_table(packed, point=point), reading.table)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        (None, "each latitude and longitude.*--point"),
        ({"lat": 55}, "each longitude"),
        ({"lat": 10, "lon": 0}, "outside the file.*50 to 60"),
        ({"depth": 1}, "no coordinate 'depth'"),
        ({"lat": "north", "lon": 0}, "needs numbers"),
    ],
)
def test_netcdf_needs_a_point_within_it(tmp_path, point, message):
    with pytest.raises(ValueError, match=message):
        read_table(written(grid(), tmp_path), point=point)


@pytest.mark.parametrize(("calendar", "last"), [("360_day", (2, 30)), ("noleap", (3, 1))])
def test_netcdf_calendars(tmp_path, calendar, last):
    date = read_table(written(grid(calendar), tmp_path), ["wind"], point=(60, 0)).index[-1]
    assert (date.calendar, date.month, date.day) == (calendar, *last)


def test_netcdf_stations_and_curved_grids(tmp_path):
    time = grid().time
    values = np.arange(60.0)[:, None] + [0, 100, 200]
    stations = xr.Dataset(
        {"flow": (("time", "station"), values, {"valid_max": 258.0})},
        {"time": time, "station": ["A", "B", "C"], "lat": ("station", [50.0, 51, 52])},
    ).assign_coords(lon=("station", [4.0, 6, 5]))
    path = written(stations, tmp_path)
    assert read_table(path, point={"station": "B"})["flow"].iloc[0] == 100
    assert read_table(path, point=(51.9, 5.1))["flow"].agg(["max", "count"]).tolist() == [258, 59]
    with pytest.raises(ValueError, match="no station=D"):
        read_table(path, point={"station": "D"})
    curved = grid().rename(latitude="y", longitude="x").drop_vars(["y", "x"])
    row, column = np.mgrid[:3, :4]
    curved = curved.assign_coords(
        lat=(("y", "x"), 50 + row + column / 4), lon=(("y", "x"), column - row / 4)
    )
    assert read_table(written(curved, tmp_path), point=(52.3, 0.4))["swh"].iloc[0] == 200.1


@pytest.mark.parametrize(("module", "extra"), [("pyarrow", "parquet"), ("xarray", "netcdf")])
def test_a_missing_extra_is_named(saved, monkeypatch, module, extra):
    path = saved(b"PAR1\x15" if extra == "parquet" else b"CDF\x01")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"geoextremes\[{extra}\]"):
        read_table(path)
