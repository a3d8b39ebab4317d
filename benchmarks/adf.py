"""The error of angular dependence functions over time, and of their return curves."""

import numpy as np

import geoextremes as gx
from benchmarks._common import RAYS, repeat, rms, seeds
from benchmarks._results import run, show
from geoextremes.datasets import InvertedLogistic, make_scenario

TIMES = np.linspace(0, 1, 11)
MODELS = {
    "QuantileADF": gx.QuantileADF(),
    "BernsteinADF": gx.BernsteinADF(),
    'BernsteinADF, method="quantile"': gx.BernsteinADF(method="quantile"),
    "GAMADF": gx.GAMADF(),
}


def trial(seed: int, model: gx.GAMADF, truths: dict[str, np.ndarray]) -> list[float]:
    flat, results = InvertedLogistic(0.5), []
    for name, truth in truths.items():
        X = make_scenario(name).sample(10_000, random_state=seed).to_numpy()
        results.append(rms(model.set_params(covariates=2).fit(X).adf(RAYS, TIMES) - truth))
    X = flat.sample(10_000, random_state=seed)
    results.append(np.ptp(model.fit(np.c_[X, np.linspace(0, 1, len(X))]).adf(0.5, TIMES)))
    curve = model.set_params(covariates=None).fit(X).return_curve(0.001)
    return [*results, np.median(np.exp(-flat.gauge(curve))) / 0.001]


def main() -> None:
    samples, names = seeds(__doc__, 20), ("gaussian_linear", "inverted_logistic")
    truths = {name: np.array([make_scenario(name).adf(RAYS, t) for t in TIMES]) for name in names}
    found = {name: repeat(trial, samples, model, truths) for name, model in MODELS.items()}
    rows = ([name, *x[:, :3].mean(axis=0), np.median(x[:, 3])] for name, x in found.items())
    show(
        "errors",
        "Errors over time",
        ["Estimator", *names, "Range when flat", "True chance on the curve / p"],
        rows,
    )


if __name__ == "__main__":
    run(main)
