"""The README and the manual cannot drift: their code runs, and their figures and sources are kept.

The manual's own build runs its ``{run}`` blocks.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geoextremes as gx
from benchmarks import manual
from benchmarks._results import FOLDER, Table
from benchmarks.targets import TARGETS, Target
from geoextremes.cli import main
from geoextremes.datasets import make_sea_states
from tests.support import quickly

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
MANUAL = [page for page in sorted(ROOT.glob("docs/**/*.md")) if "_build" not in page.parts]


def blocks(page):
    return re.findall(r"^```(.*?)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


SHELL = [
    shlex.split(line.removeprefix(".venv/bin/"), comments=True)
    for page in (README, *MANUAL)
    for kind, code in blocks(page)
    for line in code.splitlines() * (kind == "sh")
]


def test_no_block_is_of_a_kind_that_nothing_runs():
    assert {kind for kind, _ in blocks(README)} == {"python", "sh"}
    kinds = {kind for page in MANUAL for kind, _ in blocks(page)}
    assert kinds == {"{run}", "sh", "{eval-rst}", "{toctree}"}


@pytest.mark.parametrize("code", [code for kind, code in blocks(README) if kind == "python"])
def test_each_of_the_readmes_programs_runs_by_itself_with_no_warning(code, tmp_path):
    settings = os.environ | {"PYTHONWARNINGS": "default::UserWarning"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout
    assert "Warning" not in done.stderr


def test_the_other_commands_are_steps_of_the_ci_script():
    script = (ROOT / ".ci" / "run").read_text()
    others = [" ".join(command) for command in SHELL if command[0] != "geoextremes"]
    assert others
    assert all(re.search(rf"^\S*{re.escape(command)}( |$)", script, re.M) for command in others)


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Invented files, with the names and the columns that the examples use."""
    monkeypatch.chdir(tmp_path)
    sea = make_sea_states(2, random_state=0)
    for name in ("buoy.txt", "buoy.txt.gz"):
        sea.set_axis(["WVHT", "WSPD"], axis="columns").to_csv(name)
    nao = np.random.default_rng(0).normal(size=len(sea))
    sea.set_axis(["heat", "rain"], axis="columns").assign(nao=nao).to_csv("weather.csv")
    for name, values in zip(("AAPL", "AMZN"), sea.to_numpy().T, strict=True):
        prices = 100 * np.exp(np.cumsum(values.mean() - values) / 500)
        pd.Series(prices, sea.index, name="Close").to_csv(f"{name}.csv")
    axes = {"time": pd.date_range("2020", periods=72, freq="h"), "lat": [52, 53], "lon": [4, 5]}
    xr.Dataset({"swh": (list(axes), nao[:288].reshape(72, 2, 2))}, axes).to_netcdf("era5.nc")


@pytest.mark.parametrize("command", [x[1:] for x in SHELL if x[0] == "geoextremes"], ids=" ".join)
@pytest.mark.usefixtures("files")
@quickly()
def test_each_of_our_own_commands_runs(command, capsys):
    quicker = ["--resamples", "19", "--jobs", "1"] if command[0] == "analyze" else []
    assert main([*command, *quicker]) == 0
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
def test_the_figures_are_those_that_the_benchmarks_kept(page):
    assert page.read_text("utf-8") == manual.built(page), "Run python -m benchmarks.manual."


def test_every_kept_table_is_shown_once_and_every_target_has_its_place():
    text = "".join(page.read_text("utf-8") for page in manual.PAGES)
    shown = " ".join(manual.BLOCK.findall(text)).replace("headlines", "").split()
    assert sorted(shown) == sorted(path.stem for path in FOLDER.glob("*.md"))
    assert set(TARGETS) <= set(shown)


def test_a_figure_out_of_its_range_is_a_miss():
    rows = [["Near", "91% (4%, 5%)"], ["Far", "0.8"], ["Lost", "nan"]]
    table = Table("name", "Title", "command", ["Rows", "Coverage"], rows)
    assert list(table.misses(Target("Coverage", 0.85, 0.96))) == ["0.8 for Far", "nan for Lost"]
    assert not list(table.misses(Target("Coverage", 0.85, 0.96, "Near")))


ESTIMATORS = [x for x in (getattr(gx, name) for name in gx.__all__) if hasattr(x, "fit")]
CITATION = re.compile(r"([A-Z][\w'-]+)(?: and others)?(?: \(|, )((?:19|20)\d\d)[),;]")


def citations(text):
    """Return the last name and the year of each."""
    return set(CITATION.findall(" ".join(text.replace("#", "").split())))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_cites_its_source(estimator):
    assert citations(estimator.__doc__.partition("References\n")[2])


def test_the_bibliography_has_just_what_is_cited():
    bibliography = ROOT / "docs" / "references.md"
    sources = [*ROOT.glob("geoextremes/**/*.py"), *ROOT.glob("benchmarks/*.py"), *MANUAL]
    cited = set().union(*(citations(x.read_text("utf-8")) for x in sources if x != bibliography))
    entries = re.findall(r"^- (.*?) \((\d{4})\)\.", bibliography.read_text("utf-8"), re.M)
    found = {
        (name, year): [x for x in entries if name in x[0] and year == x[1]] for name, year in cited
    }
    assert not [citation for citation, each in found.items() if not each]
    assert set(entries) == {entry for each in found.values() for entry in each}
