"""NetCDF files in each of the CF layouts, held against what netCDF4 itself reads."""

import gzip
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from geoextremes.io import inspect_table

IDS = [12010001, 12010002, 12010003]
DAYS = {"units": "days since 2000-01-01"}
LAYOUTS = ["grid", "orthogonal", "incomplete", "contiguous", "indexed"]
FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
PACKINGS = [
    ("f8", {}),
    ("f4", {"_FillValue": np.float32(-9999)}),
    ("f4", {"missing_value": np.float32(-1), "valid_max": np.float32(70)}),
    ("i2", {"scale_factor": 0.01, "add_offset": 50.0, "_FillValue": np.int16(-32767)}),
    ("i2", {"scale_factor": np.float32(0.1)}),
    ("i4", {"scale_factor": 0.001, "valid_range": np.int32([25_000, 75_000])}),
    ("i1", {"_Unsigned": "true", "scale_factor": 0.5, "_FillValue": np.int8(-1)}),
]


def write(path, variables, form="NETCDF4", growing=None):
    """Write (dimensions, values, attributes) by name. An attribute ``type`` has values packed."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, (dims, values, about) in variables.items():
            values, about = np.asanyarray(values), dict(about)
            for dim, size in zip(dims.split(), values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, None if dim == growing else size)
            kind, fill = about.pop("type", None), about.pop("_FillValue", None)
            own = "i4" if values.dtype == np.int64 else values.dtype
            variable = file.createVariable(name, kind or own, dims.split(), fill_value=fill)
            variable.setncatts(about)
            variable.set_auto_maskandscale(kind is not None)
            variable[...] = values
    return path


def laid_out(layout, values, about):
    """Return three stations' variables; and for each, its days and its place in the values."""
    n = values.shape[1]
    days, sizes = np.arange(n, dtype=float), [n - 2, n, n - 1]
    station = {"id": ("station", IDS, {"cf_role": "timeseries_id"})}
    own = [days[:size] + 100 * k for k, size in enumerate(sizes)]
    if layout == "grid":
        axes = {"time": ("time", days, DAYS), "lat": ("lat", [50.0, 51, 52], {})}
        found = axes | {"x": ("time lat", values.T, about)}
        return found, [(days, np.s_[:, k]) for k in range(3)]
    if layout == "orthogonal":
        found = {"time": ("time", days, DAYS), "x": ("time station", values.T, about)}
        return station | found, [(days, np.s_[:, k]) for k in range(3)]
    padding = days >= np.array(sizes)[:, None]
    if layout == "incomplete":
        times = np.ma.masked_array(days + 100 * np.arange(3)[:, None], padding)
        found = {"time": ("station obs", times, DAYS | {"type": "f8"})}
        found["x"] = "station obs", np.ma.masked_where(padding, values), about
        return station | found, [(own[k], np.s_[k, : sizes[k]]) for k in range(3)]
    which, times, flat = np.repeat(range(3), sizes), np.concatenate(own), values[~padding]
    if layout == "contiguous":
        station["size"] = "station", sizes, {"sample_dimension": "obs"}
    else:
        order = np.argsort(times % 100, kind="stable")
        which, times, flat = which[order], times[order], flat[order]
        station["which"] = "obs", which, {"instance_dimension": "station"}
    found = {"time": ("obs", times, DAYS), "x": ("obs", flat, about)}
    return station | found, [(own[k], np.flatnonzero(which == k)) for k in range(3)]


@settings(max_examples=150, phases=[Phase.generate])
@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from(FORMATS),
    st.sampled_from(PACKINGS),
    st.booleans(),
    st.integers(0, 2),
    st.integers(0, 1000),
    st.floats(0, 1, exclude_max=True),
)
def test_any_layout_reads_as_netcdf4_does_and_no_cut_invents_a_row(
    layout, form, packing, grows, k, seed, cut
):
    rng = np.random.default_rng(seed)
    values = rng.uniform(20, 80, (3, rng.integers(8, 40)))
    values = np.ma.masked_array(values, rng.random(values.shape) < 0.15)
    variables, places = laid_out(layout, values, packing[1] | {"type": packing[0]})
    growing = variables["x"][0].split()[0] if grows and layout != "incomplete" else None
    point = {"lat": 50.1 + k} if layout == "grid" else {"station": IDS[k]}
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder, "whole.nc"), variables, form, growing)
        days, place = places[k]
        with netCDF4.Dataset(path) as file:
            expected = np.ma.filled(file["x"][:][place].astype(float), np.nan)
        table, data = inspect_table(path, point=point).table, path.read_bytes()
        assert list(table) == ["x"]
        assert_array_equal(table["x"], expected)
        assert_array_equal(table.index, pd.Timestamp("2000") + pd.to_timedelta(days, "D"))

        path.write_bytes(gzip.compress(data))
        pd.testing.assert_frame_equal(inspect_table(path, point=point).table, table)
        for length in (int(cut * len(data)), len(data) - 1 - seed % 40):
            (short := Path(folder, f"{length}.nc")).write_bytes(data[:length])
            try:
                left = inspect_table(short, point=point).table
            except ValueError:
                continue
            pd.testing.assert_frame_equal(left, table.loc[left.index])


@pytest.fixture
def read(tmp_path):
    def reading(variables, form="NETCDF4", **options):
        days = {"time": ("time", np.arange(4.0), DAYS)}
        return inspect_table(write(tmp_path / "data.nc", days | variables, form), **options)

    return reading


STATIONS = {"x": ("time station", np.tile([1.0, 2, 3], (4, 1)), {})}


@pytest.mark.parametrize("ids", [np.int32(IDS), np.float64(IDS), np.uint64(IDS) + np.uint64(2**60)])
def test_a_station_is_matched_exactly(read, ids):
    variables = STATIONS | {"station": ("station", ids, {})}
    for asked in (ids[2].item(), str(int(ids[2]))):
        assert read(variables, point={"station": asked}).table["x"].tolist() == [3] * 4
    with pytest.raises(ValueError, match="There is no station="):
        read(variables, point={"station": int(ids[2]) + 1})


def test_a_number_is_not_taken_for_a_position(read):
    variables = {"x": ("time lat", np.tile(np.arange(73.0), (4, 1)), {})}
    degrees = {"latitude": ("lat", np.linspace(90, -90, 73), {"units": "degrees_north"})}
    assert read(variables | degrees, point={"lat": 52.1}).facts["point"] == "latitude=52.5"
    with pytest.raises(ValueError, match="no coordinate 'lat'"):
        read(variables, point={"lat": 52})
    with pytest.raises(ValueError, match=r"no id=1\. There are '12010001'"):
        read(STATIONS | {"id": ("station", IDS, {"cf_role": "timeseries_id"})}, point=["station=1"])


def test_a_classic_file_that_lacks_its_end_is_refused(tmp_path):
    packed = {"type": "i2", "scale_factor": 0.01, "add_offset": 30.0}
    variables = {"time": ("time", np.arange(3000.0), DAYS), "x": ("time", np.ones(3000), packed)}
    path = write(tmp_path / "cut.nc", variables, FORMATS[0])
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(ValueError, match="cut short"):
        inspect_table(path)


@pytest.mark.parametrize(
    ("values", "about", "missing", "expected"),
    [
        (np.float32([1, 2, 999.9, 3]), {}, None, [1, 2, np.nan, 3]),
        (np.float32([1, 2, -99.9, 3]), {}, [-99.9], [1, 2, np.nan, 3]),
        (np.float32([1, 2, -7.7, 3]), {"missing_value": np.float64(-7.7)}, [], [1, 2, np.nan, 3]),
        (np.uint16([100, 200, 65535, 300]), {"scale_factor": 0.01}, [], [1, 2, np.nan, 3]),
        (
            np.int8([1, 2, -2, -56]),
            {"_Unsigned": "true", "valid_range": np.int8([0, -6]), "_FillValue": np.int8(-1)},
            [],
            [1, 2, np.nan, 200],
        ),
        (
            np.int16([100, 200, 900, -32767]),
            {"scale_factor": 0.01, "valid_range": [0.0, 5.0]},
            [],
            [1, 2, np.nan, np.nan],
        ),
    ],
)
def test_missing_values_are_missing_and_no_others(read, values, about, missing, expected):
    assert_allclose(read({"x": ("time", values, about)}, missing=missing).table["x"], expected)


def test_of_two_time_axes_that_of_the_columns_is_read(read):
    variables = {
        "hs": ("time", np.ones(4), {}),
        "gps_time": ("gps_time", np.arange(9.0), DAYS),
        "drift": ("gps_time", np.ones(9), {}),
    }
    assert read(variables, columns=["hs"]).table.shape == (4, 1)
    assert "Left out 'hs', on another time axis" in read(variables).changes[0]
    with pytest.raises(ValueError, match="not on one time axis"):
        read(variables, columns=["hs", "drift"])


def test_the_valid_time_is_read_and_is_unpacked(read):
    made = {"time": ("time", np.arange(4.0), DAYS | {"standard_name": "forecast_reference_time"})}
    made |= {"x": ("time", np.ones(4), {}), "step": ("", 2, {"standard_name": "forecast_period"})}
    valid = {"valid_time": ("time", np.int16([0, 2, 4, 6]), DAYS | {"scale_factor": 0.5})}
    valid["valid_time"][2]["add_offset"] = 2.0
    assert read(made | valid).table.index.day.tolist() == [3, 4, 5, 6]
    with pytest.raises(ValueError, match="when each forecast was made"):
        read(made)


@pytest.mark.parametrize(
    ("origin", "first"),
    [
        ("2000-01-01 00:00:00 -6:00", "2000-01-01 06:00"),
        ("2000-1-1 0:0:0.0 -6", "2000-01-01 06:00"),
        ("2000-01-01 12:00 +5:30", "2000-01-01 06:30"),
        ("2000-1-2", "2000-01-02"),
    ],
)
def test_a_zone_in_the_units_is_kept(read, origin, first):
    hours = {"time": ("time", np.arange(4.0), {"units": f"hours since {origin}"})}
    assert read(hours | {"x": ("time", np.ones(4), {})}).table.index[0] == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("variables", "point", "message"),
    [
        ({"lat": ("time", [50.0, 51, 52, 53], {})}, {"lat": 50}, "changes from row to row"),
        ({"site": ("time", [1, 2, 1, 2], {})}, {"site": 1}, "changes from row to row"),
        ({"n": ("station", [1, 3], {"sample_dimension": "time"})}, None, "for each station"),
        (
            {
                "n": ("profile", [1, 3], {"sample_dimension": "time"}),
                "i": ("profile", [0, 0], {"instance_dimension": "station"}),
            },
            None,
            "ragged on two levels",
        ),
        (
            {"x": ("time land", np.ones((4, 2)), {}), "land": ("land", [1, 5], {"compress": "y"})},
            None,
            "gathered into 'land'",
        ),
    ],
)
def test_a_structure_that_is_not_followed_is_refused_by_name(read, variables, point, message):
    with pytest.raises(ValueError, match=message):
        read({"x": ("time", np.ones(4), {})} | variables, point=point)
