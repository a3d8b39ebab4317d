"""Fixtures for the real data and the peers' results, which cannot ship with the project."""

import json
import os
import runpy
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "agg")
# The tests already fill the cores, so the processes that they start get one thread each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def material():
    """The folder that holds ``data/`` and ``reference/``."""
    beside = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("GEOEXTREMES_MATERIAL", beside))
    if not (folder / "data").is_dir():
        reason = f"The real data and reference results are not in {folder}."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def real_data(material):
    """Read a real data set by name, with its dates as the index."""

    def read(name):
        frame = pd.read_csv(material / "data" / f"{name}.csv")
        return frame.set_index(pd.to_datetime(frame.pop("date"))) if "date" in frame else frame

    return read


@pytest.fixture(scope="session")
def invented(material):
    """Make an invented record's tables, by the name of its generator."""
    generators = runpy.run_path(str(material / "cases" / "make_records.py"))
    return lambda name: generators[name]()


@pytest.fixture(params=["wavesurge", "airdata", "lossalae"])
def stationary_reference(request, material, real_data):
    """The complete rows of a real data set, and what the authors' own code gives for them."""
    expected = json.loads((material / "reference" / "stationary_fits.json").read_text())[
        request.param
    ]
    return real_data(request.param)[expected["columns"]].dropna().reset_index(drop=True), expected
