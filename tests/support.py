"""Data and models that many tests share."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes._numerics.scales import convert
from geoextremes.datasets import Gaussian

BIVARIATE = [
    gx.GAMLimitSet(),
    gx.GAMLimitSet(anchored=False, norm="l1"),
    gx.GAMLimitSetCV({"tau": [0.7, 0.85], "norm": ["l1"]}),
    gx.LocalLimitSet(),
    gx.SmoothedLimitSet(),
    gx.HillADF(),
    gx.QuantileADF(),
    gx.BernsteinADF(),
    gx.GAMADF(),
    gx.ParametricCopula(),
    gx.WeightedCopula(),
]
#: Those of them that take more responses too.
MULTIVARIATE = [gx.ParametricLimitSet(), gx.PiecewiseLimitSet(), gx.ConditionalExtremes()]
#: Two members of each kind of law keep the contract tests quick; test_ensemble has the default.
ENSEMBLE = gx.TailEnsemble(
    [gx.PiecewiseLimitSet(0.85), gx.ParametricCopula(), gx.ParametricCopula("gumbel")],
    random_state=0,
)
BIVARIATE += [*MULTIVARIATE, ENSEMBLE]
EDI = [gx.PolyaTreeEDI(depth=5, n_draws=500, random_state=0), gx.KernelEDI(), gx.HistogramEDI()]
MODELS = BIVARIATE + EDI
MARGINAL = [gx.EmpiricalMargins(), gx.SemiParametricMargins(), gx.KernelMargins(), gx.GAMMargins()]
#: Those of them that need a time.
NEED_TIME = [*MARGINAL[2:], gx.GARCHFilter()]
MARGINAL += [gx.GEVMargins()]
TRANSFORMERS = [*MARGINAL, gx.GARCHFilter()]


def name(estimator):
    published = getattr(estimator, "anchored", None) is False
    return type(estimator).__name__ + "-published" * published


def dated(values, start="2000-01-01"):
    index = pd.date_range(start, periods=len(values), name="date")
    return pd.DataFrame(values, index=index, columns=["a", "b"])


def laplace_frame(n=1500, seed=0):
    """Dated rows from a Gaussian copula with correlation 1/2, on Laplace margins."""
    return dated(Gaussian(0.5).sample(n, scale="laplace", random_state=seed))


def raw_frame(n=1500, seed=0):
    """The same on normal margins, which are none of the standard ones."""
    rng = np.random.default_rng(seed)
    return dated(rng.multivariate_normal([10, -3], [[4, 1], [1, 1]], n))


def points(values, at="2002-01-01"):
    """Rows to ask about, all on one date."""
    index = pd.DatetimeIndex([at] * len(values), name="date")
    return pd.DataFrame(np.asarray(values, dtype=float), index=index, columns=["a", "b"])


def laplace_quantile(level):
    return convert(level, "uniform", "laplace")


@contextmanager
def quickly():
    """Use a quarter of the refits and of the rays, and give a report one cheap rival.

    That suits a test of anything but an interval's ends, or the ranking of the models. It also
    decorates a test.
    """

    def one_rival(view, study, seasonal):
        model = gx.ParametricCopula() if len(study.names) == 2 else gx.ConditionalExtremes()
        model.set_params(covariates=view.model.covariates)
        return {"Rival": clone(make_pipeline(*view.transformers, model))}

    with (
        patch("geoextremes.uncertainty._refits.N_REFITS", 8),
        patch.dict("geoextremes.limit_sets._orthant.angles._N_RAYS", {2: 256, 3: 1024}),
        patch("geoextremes.report._analysis.rivals_of", one_rival),
    ):
        yield
