"""Every block of code in the README and the manual runs. The manual's build runs ``{run}`` ones."""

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

from geoextremes.cli import main
from geoextremes.datasets import make_sea_states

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
def test_each_of_our_own_commands_runs(command, capsys):
    quicker = ["--resamples", "19", "--jobs", "1"] if command[0] == "analyze" else []
    assert main([*command, *quicker]) == 0
    assert capsys.readouterr().out
