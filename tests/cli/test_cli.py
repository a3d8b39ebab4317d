import csv
import html
import json
import os
import re
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest

from geoextremes import __version__
from geoextremes._parallel import second_core
from geoextremes.cli import main
from geoextremes.report import _analysis
from geoextremes.report._files import NAMES
from geoextremes.report._request import Request, Source
from tests.support import raw_frame
from tests.surface import RELEASED, keys

HOSTILE = ["=1+1 $x_{$", "<script>'\"\\"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "<b>it's.csv"
    raw_frame(400).set_axis(HOSTILE, axis="columns").to_csv(path)
    return path


@pytest.fixture(scope="module")
def results(source, tmp_path_factory):
    out = tmp_path_factory.mktemp("output") / "results"
    options = ["--tail", "lower", "--return-period", "2", "--resamples", "19", "--jobs", "1"]
    assert main(["analyze", str(source), "--out", str(out), "--at", "2000-07-01", *options]) == 0
    return out


@pytest.mark.xdist_group("report")
class TestReport:
    def test_the_numbers_are_in_the_users_units(self, results):
        numbers = json.loads((results / "results.json").read_text())
        assert numbers["columns"] == HOSTILE
        assert numbers["chi"]["lower"] < numbers["chi"]["estimate"] < numbers["chi"]["upper"]
        assert numbers["curves"][0]["p"] == pytest.approx(1 / 730.5, rel=1e-3)
        header, *rows = csv.reader((results / "return_curves.csv").read_text().splitlines())
        assert {row[2] for row in rows} == {"2000-07-01T00:00:00"}
        assert header[3:] == ["'" + HOSTILE[0], HOSTILE[1]]
        assert 1 < min(float(row[3]) for row in rows) < 7

    def test_the_released_keys_and_columns_are_all_there(self, results):
        assert set(RELEASED["results"]) <= keys(json.loads((results / "results.json").read_text()))
        for name, columns in RELEASED["columns"].items():
            assert (results / name).read_text().split(",")[:3] == columns

    def test_the_page_stands_alone_and_keeps_names_as_text(self, results):
        page = (results / "report.html").read_text()
        assert "<script" not in page
        assert "<b>" not in page
        assert all(html.escape(name) in page for name in HOSTILE)
        assert set(re.findall(r'(?:src|href)="(.{10})', page)) == {"data:image"}

    @pytest.mark.filterwarnings("ignore::UserWarning")
    def test_a_few_lines_of_python_reproduce_the_report(self, results, tmp_path, monkeypatch):
        code = re.search(r"<code>(.*)</code>", (results / "report.html").read_text(), re.DOTALL)[1]
        monkeypatch.chdir(tmp_path)
        exec(html.unescape(code), {})
        assert len(code.splitlines()) <= 10
        again = tmp_path / "reproduced"
        first, second = (json.loads((x / "results.json").read_text()) for x in (results, again))
        for key in set(first) - {"files", "findings", "cautions"}:
            assert first[key] == second[key]
        for name in NAMES[2:]:
            assert (results / name).read_text() == (again / name).read_text()

    @pytest.mark.parametrize(
        ("stop", "status"), [(KeyboardInterrupt, 130), (OSError("disk full"), 1)]
    )
    def test_a_failed_run_leaves_earlier_results_whole(
        self, source, results, monkeypatch, stop, status
    ):
        def fail(*args, **kwargs):
            raise stop

        before = {path.name: path.read_bytes() for path in results.iterdir()}
        monkeypatch.setattr(_analysis, "draw_curves", fail)
        assert main(["analyze", str(source), "--out", str(results)]) == status
        assert {path.name: path.read_bytes() for path in results.iterdir()} == before
        assert set(before) == set(NAMES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--columns", "wave", "wind"], "numeric columns are '=1+1"),
        (["--columns", HOSTILE[0]], "Two different columns"),
        (["--p", "2"], "--p must be"),
        (["--thresholds", "1"], "one number for each"),
        (["--tails", "upper", "lower", "upper"], "one word for each"),
        (["--tail", "lower", "--tails", "upper", "lower"], "not both"),
        (["--covariates", "nao"], "no numeric column 'nao'"),
        (["--log-returns"], "no log returns"),
        (["--at", "soon"], "not a date"),
        (["--at", "01.07.2000"], "could be 7 January 2000 or 1 July 2000"),
        (["--encoding", "klingon"], "cannot be read as"),
        (["--date-column", "none", "--return-period", "5"], "--observations-per-year"),
    ],
)
def test_a_users_error_is_one_line(source, tmp_path, capsys, arguments, message):
    assert main(["analyze", str(source), "--out", str(tmp_path / "out"), *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("options", [{"date_order": "dmy"}, {"date_format": "%d.%m.%Y"}])
def test_at_is_read_as_the_files_dates_are(options):
    request = Request("out", at=["01.07.2000", "2000-02-03"], source=Source([], None, options))
    assert request.dates(raw_frame()) == list(pd.to_datetime(["2000-07-01", "2000-02-03"]))


def test_an_input_is_never_overwritten(source, tmp_path, capsys):
    inside = tmp_path / "return_curves.csv"
    inside.write_bytes(source.read_bytes())
    assert main(["analyze", str(inside), "--out", str(tmp_path)]) == 1
    assert "would overwrite" in capsys.readouterr().err
    assert inside.read_bytes() == source.read_bytes()


def test_inspect_tells_what_it_understood(tmp_path, capsys):
    path = tmp_path / "buoy.txt"
    path.write_text("Buoy\nDay;Wave\n30.01.2020;1,5\n31.01.2020;999\n01.02.2020;2\n")
    assert main(["inspect", str(path)]) == 0
    assert re.search(
        r"';'.*line 2.*day-month-year.*Wave +2 +1 .*999", capsys.readouterr().out, re.DOTALL
    )
    assert main(["inspect", str(path), "--csv"]) == 0
    assert capsys.readouterr().out == "date,Wave\n2020-01-30,1.5\n2020-01-31,\n2020-02-01,2.0\n"


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["--version"], 0, __version__),
        (["analyze", "--help"], 0, "examples:"),
        (["analyse"], 2, "invalid choice"),
    ],
)
def test_help_version_and_misuse(capsys, arguments, status, text):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    assert stopped.value.code == status
    assert text in "".join(capsys.readouterr())


def test_the_demo_prints_a_table_and_draws_a_figure(tmp_path, capsys):
    import matplotlib.image

    assert main(["demo", "--quick", "--jobs", "1", "--out", str(tmp_path / "demo.png")]) == 0
    assert re.search(r"kappa_t +score\n +10 ", capsys.readouterr().out)
    assert np.std(matplotlib.image.imread(tmp_path / "demo.png")) > 0.05


def test_help_imports_no_numpy_and_inspect_no_scikit_learn(tmp_path):
    (path := tmp_path / "a.csv").write_text("date,a,b\n2020-01-01,1,2\n2020-01-02,2,3\n")

    def imported(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "geoextremes", *arguments]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        return {line.split()[-1].partition(".")[0] for line in lines.splitlines()}

    assert "numpy" not in imported("--help")
    assert imported("inspect", str(path)) & {"pandas", "scipy", "sklearn"} == {"pandas"}


def test_work_that_is_set_aside_is_collected_or_dropped_in_silence(recwarn):
    with second_core("json") as aside:
        assert aside(os.getpid)() != os.getpid()

    def fail_meanwhile():
        with second_core("json") as aside:
            aside(partial(time.sleep, 600))
            raise KeyError

    with pytest.raises(KeyError):
        fail_meanwhile()
    assert not recwarn
