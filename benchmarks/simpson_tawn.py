"""The simulation study of Simpson and Tawn, at 10,000 rows."""

import numpy as np

import geoextremes as gx
from benchmarks._common import RAYS, repeat, rms, seeds
from benchmarks._results import run, show
from geoextremes import measures
from geoextremes.datasets import Gaussian, InvertedLogistic, Logistic

# The errors of the authors' code in eta and lambda, and of ReturnCurves in lambda, over twelve
# samples at parameters 0.25, 0.5 and 0.75. They were not run here.
PEERS = {
    Gaussian: [(0.025, 0.030, 0.036), (0.030, 0.018, 0.031), (0.027, 0.006, 0.020)],
    InvertedLogistic: [(0.021, 0.015, 0.008), (0.017, 0.016, 0.015), (0.019, 0.026, 0.026)],
    Logistic: [(0.000, 0.000, 0.012), (0.014, 0.002, 0.008), (0.033, 0.006, 0.019)],
}


def trial(seed: int, truth: Gaussian | InvertedLogistic | Logistic) -> list[float]:
    X = gx.EmpiricalMargins().fit_transform(truth.sample(10_000, random_state=seed))
    smoothed, bernstein = gx.SmoothedLimitSet().fit(X), gx.BernsteinADF().fit(X)
    curves = [rms(model.adf(RAYS) - truth.adf(RAYS)) for model in (smoothed, bernstein)]
    rivals = [
        f(X) - truth.eta for f in (measures.hill_eta, measures.peng_eta, measures.draisma_eta)
    ]
    return [smoothed.eta() - truth.eta, *curves, *rivals, smoothed.degree_ == 1]


def main() -> None:
    samples, rows, pairs = seeds(__doc__, 200), [], []
    for kind, figures in PEERS.items():
        for parameter, theirs in zip((0.25, 0.5, 0.75), figures, strict=True):
            found = repeat(trial, samples, kind(parameter))
            errors = rms(found[:, :6], axis=0)
            pairs.append([errors[:3], theirs])
            beside = [
                f"{ours:.3f} ({peer:.3f})" for ours, peer in zip(errors, theirs, strict=False)
            ]
            rivals = [f"{error:.3f}" for error in errors[3:]]
            rows.append(
                [f"{kind.__name__} {parameter}", *beside, *rivals, f"{found[:, 6].mean():.0%}"]
            )
    rows.append(["Sum, over the authors'", *np.divide(*np.sum(pairs, axis=0)), "", "", "", ""])
    header = [
        "Copula",
        "eta",
        "ADF",
        "Bernstein ADF",
        "Hill eta",
        "Peng",
        "Draisma",
        "Linear chosen",
    ]
    show("errors", "Root mean square errors, with the authors' in brackets", header, rows)


if __name__ == "__main__":
    run(main)
