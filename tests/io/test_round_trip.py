"""Random tables in random layouts, read whole and in many small blocks; and damaged ones."""

import bz2
import gzip
import lzma
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoextremes.io import _layout, _text, inspect_table, read_table

pytestmark = pytest.mark.filterwarnings("ignore::geoextremes.exceptions.DataWarning")

DATES = [
    {"date": "%Y-%m-%dT%H:%M:%S"},
    {"time": "%Y-%m-%d-%H"},
    {"stamp": "%Y%m%d%H"},
    {"Date": "%d.%m.%Y", "Time": "%H:%M"},
    {"Date": "%d-%b-%Y", "Time": "%I:%M%p"},
    {"YY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H"},
    {"YEAR": "%Y", "DOY": "%j", "HR": "%H"},
]


def in_small_blocks():
    return mock.patch.multiple(_text, BLOCK_BYTES=700, HEAD_BYTES=600)


@st.composite
def layouts(draw):
    """Return a table, and its text in some layout."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    n, names = draw(st.integers(20, 150)), ["wave", "Böe", "flow"][: draw(st.integers(1, 3))]
    hours = np.cumsum(rng.integers(1, 9, n)).astype("timedelta64[h]")
    start = np.datetime64(f"{draw(st.integers(1850, 2100))}-12-14", "us")
    values = rng.uniform(-50, 50, (n, len(names))).round(one_of(1, 2, 4, 14))
    values[3:][rng.random((n - 3, len(names))) < one_of(0, 0.1)] = np.nan
    table = pd.DataFrame(values, pd.DatetimeIndex(start + hours, name="date"), names)

    separator, point = one_of(
        (",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", ".")
    )
    gap, flag = one_of("NA", "-999", "---", "NaN", *[""] * (separator != " ")), one_of("", "*")
    cells = table.map(lambda x: gap if np.isnan(x) else repr(x).replace(".", point))
    cells.iloc[2, 0] += flag
    dates = {name: table.index.strftime(form) for name, form in one_of(*DATES).items()}
    cells = pd.concat([pd.DataFrame(dates, table.index), cells], axis="columns", sort=False)
    rows = cells[:: one_of(1, -1)].to_csv(sep=separator, index=False, quoting=one_of(0, 1))
    header, *rows = rows.splitlines()
    for extra in draw(st.lists(st.sampled_from(["", "# serviced", header]), max_size=2)):
        rows.insert(rng.integers(3, n - 3), extra)
    title = one_of([], ["Station North", ""], ["# a remark, with 2 commas, here"] * 30)
    lines = [*title, header, *rows, *one_of([], ["", "End of data"])]
    return table, one_of("\n", "\r\n").join(lines) + one_of("", "\n")


@settings(max_examples=60)
@given(
    layout=layouts(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    pack=st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]),
)
def test_a_random_table_in_a_random_layout_reads_back(saved, layout, encoding, pack):
    table, text = layout
    whole = inspect_table(path := saved(pack(text.encode(encoding))))
    with in_small_blocks():
        pieces = inspect_table(path)
    for reading in (whole, pieces):
        pd.testing.assert_frame_equal(reading.table, table, check_exact=True, check_freq=False)
    assert pieces.changes == whole.changes


JUNK = st.binary(max_size=6) | st.text(' ,;\t"#-:.e09\n', max_size=8).map(str.encode)


@settings(max_examples=100)
@given(
    text=layouts().map(lambda layout: layout[1]) | st.text(max_size=60),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), JUNK), max_size=4),
)
def test_anything_else_gives_a_table_or_an_error_of_the_readers_own(saved, text, edits):
    data = bytearray(text.encode())
    for share, length, junk in edits:
        start = int(share * len(data))
        data[start : start + length] = junk
    try:
        with in_small_blocks():
            assert len(read_table(saved(bytes(data))))
    except ValueError as error:
        cause = error.__context__.__traceback__
        while cause.tb_next:
            cause = cause.tb_next
        origin = cause.tb_frame.f_globals["__name__"]
        assert origin.startswith("geoextremes.") and str(error).endswith("."), error  # noqa: PT017, PT018


def long_text(spoilt=None):
    dates = pd.date_range("2001-01-01", periods=400)
    rows = [f"{date:%Y-%m-%d},{k}.5,{k % 7}" for k, date in enumerate(dates)]
    rows[217] = spoilt or rows[217]
    return "\n".join(["date,a,b", *rows])


@pytest.mark.parametrize(
    "row",
    [
        "2001-08-06,1.5,oops",
        "2001-08-06,1.5,True",
        "2001-08-06,1_5,2",
        "2001-08-06,1.2.3,2",
        "2001-08-06,1.5,2,3",
        "2001-13-06,1.5,2",
        ",1.5,2",
    ],
)
def test_a_fault_that_no_sample_sees_is_refused_by_its_line(saved, row):
    with in_small_blocks(), pytest.raises(ValueError, match="line 219"):
        read_table(saved(long_text(row)))


def test_a_second_table_that_no_sample_sees(saved):
    with in_small_blocks():
        reading = inspect_table(saved(long_text("\nAnother site\ndate,c,d")))
    assert len(reading.table) == 217
    assert "starts on line 220" in reading.changes[0]


def test_regular_rows_are_left_to_the_c_parser(saved):
    with in_small_blocks(), mock.patch.object(_layout.Layout, "rows", side_effect=AssertionError):
        assert read_table(saved(long_text()))["a"].sum() == 400**2 / 2
