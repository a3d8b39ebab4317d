"""Models and transformers from outside the package, written against ``geoextremes.base``."""

import re
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import base, plotting
from geoextremes.uncertainty import bootstrap, change_test
from tests.support import MODELS, TRANSFORMERS, laplace_frame, name, raw_frame

DOCS = Path(__file__).resolve().parents[2] / "docs"


@dataclass(frozen=True)
class Independent(base.Law):
    n_responses: int
    power: float = 1.0
    scale = "uniform"

    def survival(self, points, covariates):
        return np.prod(1 - points, axis=1) ** self.power


class Independence(base.JointModel):
    working_scale, max_responses = "uniform", None

    def __init__(self, power=1.0, *, covariates="auto", margins="auto"):
        self.power, self.covariates, self.margins = power, covariates, margins

    def fit_law(self, sample):
        return Independent(sample.responses.shape[1], self.power)


@pytest.mark.parametrize("estimator", MODELS + TRANSFORMERS, ids=name)
def test_every_built_in_estimator_passes_the_public_check(estimator):
    assert base.check_contract(estimator) is None


def test_the_check_names_each_broken_rule():
    class FirstRow(Independence):
        def fit_law(self, sample):
            self.power_used = 1 + np.argmax(sample.responses[:, 0]) / 1000
            return Independent(2, self.power_used)

    with pytest.raises(AssertionError, match=r"(?s)end or start with _.*row order.*each margin"):
        base.check_contract(FirstRow())
    with pytest.raises(AssertionError, match="never rises"), np.errstate(all="ignore"):
        base.check_contract(Independence(-1))
    with pytest.raises(TypeError, match="DependenceModel"):
        base.check_contract(gx.HillADF)


def test_the_check_pickles_the_state_of_a_class_that_no_import_reaches():
    class Local(Independence):
        pass

    class Closure(Independence):
        def fit_law(self, sample):
            self.rule_ = lambda: sample
            return super().fit_law(sample)

    assert base.check_contract(Local()) is None
    with pytest.raises(AssertionError, match="a pickle gives"):
        base.check_contract(Closure())


@pytest.mark.xdist_group("manual")
def test_the_manuals_model_and_transformer_work_in_every_tool():
    page, found = (DOCS / "extending.md").read_text(), {}
    model, transformer = re.findall(r"```(?:\{run}|python)\n(.*?)```", page, re.S)
    assert len(model.splitlines()) < 50
    exec(model + transformer, found)
    plt.close("all")
    X = raw_frame()
    pipe = make_pipeline(found["NormalMargins"](reflect=True), found["CommonShock"]()).fit(X)
    units, share = gx.original_units(pipe), pipe[-1].share_
    assert units.eta() == pytest.approx(1 / (2 - share))
    assert units.probability(upper=[X.a.mean(), X.b.mean()]) == pytest.approx(0.5 ** (2 - share))
    assert_allclose(pipe.predict(units.return_curve(0.01)), 0.01)
    result = bootstrap(pipe, X, lambda fit: fit[-1].share_, 19, random_state=0)
    assert result.lower < share < result.upper
    for draw in (plotting.plot_qq, plotting.plot_margins_qq, plotting.plot_eta):
        assert draw(pipe, X, ax=Figure().subplots()).lines
    assert plotting.plot_return_curves(pipe, 0.01, X, ax=Figure().subplots()).lines


def test_a_law_of_three_responses_answers_for_any_box():
    X = raw_frame().assign(c=raw_frame(seed=1)["a"])
    units = gx.original_units(
        make_pipeline(gx.EmpiricalMargins(reflect="c"), Independence()).fit(X)
    )
    low, high = X.quantile(0.25), X.quantile(0.75)
    assert units.probability(low, high) == pytest.approx(1 / 8, rel=0.01)
    assert units.probability(upper={"c": low["c"]}, given={"a": 11}) == pytest.approx(
        0.25, rel=0.01
    )
    assert (units.chi(0.9), units.eta(), units.chi()) == pytest.approx((0.01, 1 / 3, 0))
    with pytest.raises(ValueError, match="is for two responses"):
        units.return_curve(0.01)


def test_a_model_that_uses_covariates_gets_terms_and_a_law_must_match_its_model():
    class Dated(Independence):
        uses_covariates = True

    class Mismatched(Independence):
        working_scale = "laplace"

    assert Dated().fit(laplace_frame()).summary().loc["trend", "ratio"] == 1
    assert change_test(Dated(), laplace_frame()).pvalue == 1
    with pytest.raises(ValueError, match="n_responses and scale"):
        Mismatched().fit(laplace_frame())
