from dataclasses import dataclass

import numpy as np
from scipy import stats
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from geoextremes import base, plotting
from geoextremes.datasets import MaxAutoregressive
from geoextremes.model_selection import compare


@dataclass(frozen=True)
class ShockLaw(base.Law):
    """Marshall and Olkin's law: a share of all shocks hit both variables at once."""

    share: float
    scale = "exponential"

    def survival(self, points, covariates):
        return np.exp(-points.max(axis=1)) * np.exp(-points.min(axis=1)) ** (1 - self.share)


class CommonShock(base.JointModel):
    working_scale = "exponential"

    def __init__(self, tau=0.9, *, covariates="auto", margins="auto"):
        self.tau = tau
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample):
        smaller = sample.responses.min(axis=1)
        rate = -np.log(1 - self.tau) / np.quantile(smaller, self.tau)
        self.share_ = float(np.clip(2 - rate, 0, 1))
        return ShockLaw(self.share_)


base.check_contract(CommonShock())

X = MaxAutoregressive().sample(random_state=0).apply(stats.laplace.cdf) * 10
pipe = make_pipeline(gx.SemiParametricMargins(), CommonShock()).fit(X)
print(gx.original_units(pipe).probability({"x2": 9}, given={"x1": 9}))
print(compare({"mine": pipe, "Hill": make_pipeline(gx.SemiParametricMargins(), gx.HillADF())}, X))
plotting.plot_chi(pipe, X, n_resamples=39, random_state=0)
