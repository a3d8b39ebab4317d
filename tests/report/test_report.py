"""What the report says, held against counts that are made here from the file alone."""

import calendar
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from geoextremes._alerts import findings, warn
from geoextremes.cli import main
from geoextremes.datasets import GaussianAutoregressive, MaxAutoregressive
from geoextremes.exceptions import ModelWarning
from tests.support import quickly

NUMBER = r"(-?\d[\d,]*(?:\.\d+)?)"
MONTHS = list(calendar.month_name)


def analyze(path, out, *options):
    quick = ["--resamples", "19", "--jobs", "1"]
    assert main(["analyze", str(path), "--out", str(out), *quick, *options]) == 0
    return json.loads((out / "results.json").read_text())


def numbers(pattern, text):
    """The numbers at each # of a pattern, for each of its matches. There must be one."""
    found = re.findall(pattern.replace("#", NUMBER), text)
    assert found, f"{pattern!r} is not in {text!r}"
    return np.char.replace(np.array(found), ",", "").astype(float)


def spells(passed, calm):
    return int(np.sum(np.diff(np.flatnonzero(passed), prepend=-np.inf) > calm))


def within(dates, group):
    """Say which dates are in "June to August", or in "1987 to 1991"."""
    first, last = group.split(" to ")
    if first.isdigit():
        return (dates.year >= int(first)) & (dates.year <= int(last))
    start, end = MONTHS.index(first), MONTHS.index(last)
    return (dates.month - start) % 12 <= (end - start) % 12


@pytest.mark.xdist_group("chicago")
class TestChicago:
    @pytest.fixture(scope="class")
    @staticmethod
    def out(tmp_path_factory):
        return tmp_path_factory.mktemp("chicago")

    @pytest.fixture(scope="class")
    @staticmethod
    def report(material, out):
        options = ["--columns", "ozone", "temperature", "--margins", "seasonal"]
        path = material / "data" / "chicago_ozone_temperature.csv"
        with quickly():
            return analyze(path, out, *options, "--return-period", "10")

    @pytest.fixture
    def X(self, real_data):
        return real_data("chicago_ozone_temperature")[["ozone", "temperature"]]

    @pytest.mark.parametrize("file", ["return_curves.csv", "design_curves.csv"])
    def test_the_ten_year_curve_is_seldom_passed(self, report, out, X, file):
        points = pd.read_csv(out / file)[list(X)].to_numpy()
        counts = [spells((point < X).all(axis=1), report["calm_rows"]) for point in points]
        assert len(counts) > 50
        assert 1 <= max(counts) <= 5

    def test_the_design_values_are_passed_as_often_as_it_says(self, report, X):
        text = report["findings"]["What should be designed for?"]
        (ozone, with_heat), (heat, with_ozone) = (numbers(f"{n} is above #", text) for n in X)
        events = [X.ozone > ozone, X.temperature > heat, ([with_heat, with_ozone] < X).all(axis=1)]
        ((expected, *seen),) = numbers("have # spells of each, and has #, # and #", text)
        assert seen == [spells(event, report["calm_rows"]) for event in events]
        assert expected == pytest.approx(14 / 10)
        for estimate, lower, upper in numbers(r"# \(# to #\)", text):
            assert lower < estimate < upper

    def test_the_thresholds_are_passed_as_often_as_it_says(self, report, X):
        text = report["findings"]["How often are the thresholds passed together?"]
        passed = (numbers("is above #", text) < X).all(axis=1)
        ((expected, seen, days),) = numbers("have # spells, and has #, on # days", text)
        assert (seen, days) == (spells(passed, report["calm_rows"]), passed.sum())
        (period,), (chance,) = numbers("once in #", text), numbers("one year is #%", text)
        # Each is printed to two figures.
        assert expected == pytest.approx(14 / period, rel=0.06)
        assert chance / 100 == pytest.approx(1 - np.exp(-1 / period), abs=0.02)

    @pytest.mark.parametrize(
        "question", ["How strong is the dependence?", "Does it last into the far tail?"]
    )
    def test_a_direct_count_is_one(self, report, X, question):
        text = report["findings"][question]
        high, hot = (numbers("is above #", text) < X).to_numpy().T
        ((both, of, share),) = numbers("counted directly, # of #, or #%", text)
        assert (both, of, share) == ((high & hot).sum(), high.sum(), round(100 * hot[high].mean()))
        assert numbers("as on #% of days", text) == round(100 * high.mean())
        ((_, lower, upper),) = numbers(r"on #% \(#% to #%\)", text)
        assert lower <= share <= upper or "disagree" in text
        if "independent" in text:
            assert numbers("it would be #%", text) == round(100 * hot.mean())

    @pytest.mark.parametrize("term", ["season", "trend"])
    def test_each_groups_counts_are_the_files(self, report, out, X, term):
        page = (out / "report.html").read_text()
        joint = (numbers("is above #", re.search("On joint days.*?;", page)[0]) < X).all(axis=1)
        assert len(report["changes"][term]["groups"]) == {"season": 4, "trend": 3}[term]
        for name in (group["name"] for group in report["changes"][term]["groups"]):
            cells = re.search(f"<th>{name}</th>(.*?)</tr>", page)[1]
            rows = within(X.index, name)
            assert numbers("# of #", cells).tolist() == [[joint[rows].sum(), rows.sum()]]
            top = X[rows] > X[rows].groupby(X.index[rows].month).transform("quantile", 0.95)
            assert numbers(r"#% \(", cells) == round(100 * top.temperature[top.ozone].mean())

    def test_the_largest_storms_are_the_files(self, report, out, X):
        storms, page = report["storms"], (out / "report.html").read_text()
        for name in X:
            peaks = [storm["peaks"][name] for storm in storms]
            assert [x["values"][name] for x in peaks] == [X[name][x["date"]] for x in peaks]
            highest = max(peaks, key=lambda peak: peak["period"])
            assert highest["values"][name] == X[name].max()
            assert 3 < highest["period"] < 500
            assert highest["date"] in page
        dates = pd.to_datetime([storm["together"]["date"] for storm in storms])
        assert dates.nunique() == 10

    def test_the_season_is_reported(self, report):
        assert report["findings"]["Does it have a season?"].startswith("Yes.")


@quickly()
def test_three_columns_with_their_own_tails_thresholds_and_a_covariate(tmp_path):
    rng = np.random.default_rng(0)
    index = rng.normal(size=1000)
    z = rng.normal(size=(1000, 1)) + 0.6 * rng.normal(size=(1000, 3)) + 0.5 * index[:, None]
    X = pd.DataFrame(z * [1, -1, 1], columns=["heat", "rain", "wind"]).assign(nao=index)
    X.to_csv(path := tmp_path / "a.csv", index=False)
    options = ["--tails", "upper", "lower", "upper", "--thresholds", "1.5", "-1", "1"]
    report = analyze(path, tmp_path / "out", *options, "--covariates", "nao", "--p", "0.01")
    assert (report["tail"], report["period_unit"]) == ("mixed", "rows")
    assert report["columns"] == ["heat", "rain", "wind"]
    often = report["frequency"]
    assert often["observed"] == ((X.heat > 1.5) & (X.rain < -1) & (X.wind > 1)).sum()
    assert often["expected"] == pytest.approx(often["observed"], rel=0.25)
    assert report["design"][0]["point"]["rain"]["estimate"] < -1
    assert report["findings"]["Does it change with nao?"].startswith("Yes.")


@quickly()
def test_a_small_cap_and_rounding_leave_the_strength_right(tmp_path):
    series = MaxAutoregressive(0.3, 0.8, periods=700)
    X = series.sample(random_state=0).apply(stats.laplace.cdf).apply(stats.lognorm(1).ppf)
    X = X.assign(x1=X.x1.clip(upper=X.x1.quantile(0.975)), x2=X.x2.round(1))
    X.to_csv(path := tmp_path / "a.csv")
    report = analyze(path, tmp_path / "out")
    assert report["findings"]["How strong is the dependence?"].startswith("It is strong.")
    assert report["chi"]["estimate"] == pytest.approx(series.chi(0.95, "2001"), abs=0.15)
    assert "x1 is capped" in report["findings"]["What should be designed for?"]
    assert list(report["design"][0]["levels"]) == ["x2"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda X: X.clip(upper=1.5), "'x1' is capped at 1.5"),
        (lambda X: (X > 0) * 1.0, "capped, or coarsely rounded"),
        (lambda X: X.assign(x2=3.0), "'x2' is constant"),
    ],
)
def test_extremes_that_cannot_be_told_apart_are_refused(tmp_path, capsys, spoil, cause):
    X = spoil(GaussianAutoregressive(0.5, 0.9, periods=1000).sample(random_state=0))
    X.to_csv(path := tmp_path / "a.csv")
    assert main(["analyze", str(path), "--out", str(tmp_path / "out")]) == 1
    assert cause in capsys.readouterr().err


def test_a_warning_is_understood_by_its_fields_and_not_its_words():
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn("Lower tau was not to blame.", ModelWarning, advice="Call something.")
        warn("Said before.", ModelWarning, is_echo=True)
        warnings.warn("Not ours.", stacklevel=1)
    assert str(caught[0].message) == "Lower tau was not to blame. Call something."
    assert findings(caught) == ["Lower tau was not to blame.", "Not ours."]
