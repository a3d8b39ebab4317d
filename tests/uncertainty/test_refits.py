"""Refits of the dependence, and how they are paired with draws of the margins."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes._tables.schema import Schema
from geoextremes.datasets import MaxAutoregressive
from geoextremes.uncertainty._refits import _on_margins
from geoextremes.years._replicates import Asked


def test_a_resample_takes_the_tables_own_values_in_its_own_order():
    table = pd.DataFrame({"a": [1.0, 2, 4, 8, 16], "b": [5, np.nan, 3, 1, np.nan]})
    drawn = pd.DataFrame({"a": [0.3, 0.1, 0.9, 0.9, 0.9], "b": [7, 8, 9, np.nan, np.nan]})
    moved = _on_margins(np.sort(table, axis=0), drawn, Schema.infer(table, None))
    assert_allclose(moved, np.transpose([[2, 1, 8, 8, 8], [1, 3, 5, np.nan, np.nan]]))


def test_refits_with_stronger_dependence_get_heavier_tails():
    X = MaxAutoregressive(0, 0.4, periods=60, freq="YS").sample(random_state=0)
    pipe = make_pipeline(gx.GEVMargins(), gx.ParametricCopula("gumbel")).fit(X)
    asked = Asked.of(gx.in_years(pipe, X), 20, None, 0)
    replicates, whole = asked.replicates, asked.asking.whole
    levels = replicates.ask(lambda _, margins: margins.values(np.full(2, 2.0)), whole)
    by_refit = levels.reshape(32, -1).mean(axis=1)
    strengths = replicates.ask(lambda fit, _: [fit.average.view.model.chi(0.9)], whole)
    assert np.corrcoef(by_refit, strengths)[0, 1] > 0.2
    # Every draw is used once, so a question about one response gets the same answers.
    alone = replicates.ask(lambda _, margins: margins.values(np.full(2, 2.0)), whole, False)
    assert_array_equal(levels, alone)
