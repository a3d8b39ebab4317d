"""How often 95% bootstrap intervals cover the truth, and the level of the test of change."""

import numpy as np
from sklearn.pipeline import make_pipeline

import geoextremes as gx
from benchmarks._common import repeat, seeds
from benchmarks._results import run, show
from geoextremes.datasets import InvertedLogistic
from geoextremes.uncertainty import bootstrap, change_test

TRUTH, W = InvertedLogistic(0.5), [0.25, 0.5, 0.75]


def covers(seed: int, model: gx.SmoothedLimitSet | gx.BernsteinADF) -> np.ndarray:
    pipe, X = make_pipeline(gx.EmpiricalMargins(), model), TRUTH.sample(10_000, random_state=seed)
    result = bootstrap(pipe, X, lambda fit: fit[-1].adf(W), 79, random_state=seed)
    return (result.lower <= TRUTH.adf(W)) & (TRUTH.adf(W) <= result.upper)


def rejects(seed: int) -> bool:
    X = np.c_[TRUTH.sample(2000, random_state=seed), np.arange(2000)]
    model = gx.GAMLimitSet(kappa_t=5, kappa_phi=9, covariates=2)
    return change_test(model, X, 19, random_state=seed).pvalue <= 0.05


def main() -> None:
    samples, models = seeds(__doc__, 100), (gx.SmoothedLimitSet(), gx.BernsteinADF())
    rows = (
        [type(model).__name__, *repeat(covers, samples, model).mean(axis=0)] for model in models
    )
    show("adf", "Coverage on inverted logistic data", ["Model", *(f"lambda({w})" for w in W)], rows)
    share = repeat(rejects, samples).mean()
    show("change", "With no change, at 5%", ["Test", "Rejections"], [["`change_test`", share]])


if __name__ == "__main__":
    run(main)
