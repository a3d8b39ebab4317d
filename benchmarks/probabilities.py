"""Each family's predicted joint probability over the true one, far into the tail."""

from typing import Any

import numpy as np

import geoextremes as gx
from benchmarks._common import repeat, seeds
from benchmarks._results import run, show

LEVELS = np.array([0.99, 0.999, 0.9999])
TRUTHS = {
    "Gaussian": gx.ParametricCopula.from_params("gaussian", [0.5]),
    "Logistic": gx.ParametricCopula.from_params("gumbel", [2]),
    "Inverted logistic": gx.ParametricCopula.from_params("inverted_gumbel", [2]),
}
MODELS = [
    *(gx.GAMLimitSet(), gx.GAMLimitSet(anchored=False), gx.LocalLimitSet(), gx.SmoothedLimitSet()),
    *(gx.HillADF(), gx.QuantileADF(), gx.BernsteinADF(), gx.GAMADF()),
    *(gx.ParametricCopula(), gx.WeightedCopula(), gx.PolyaTreeEDI(n_draws=500, random_state=0)),
]


def trial(seed: int, truth: gx.ParametricCopula) -> list[np.ndarray]:
    X = truth.sample(10_000, random_state=seed)

    def chi(model: Any) -> np.ndarray:
        if not isinstance(model, gx.PolyaTreeEDI):
            return model.fit(X).chi(LEVELS)
        model.set_params(covariates=2).fit(np.c_[X, np.linspace(0, 1, len(X))])
        return model.chi(LEVELS, at=np.linspace(0, 1, 200)).mean(axis=0)

    return [chi(model) / truth.chi(LEVELS) for model in MODELS]


def main() -> None:
    samples = seeds(__doc__, 60)
    medians = np.array(
        [np.median(repeat(trial, samples, truth), axis=0) for truth in TRUTHS.values()]
    )
    names = [
        type(m).__name__ + ", as published" * (getattr(m, "anchored", None) is False)
        for m in MODELS
    ]
    cells = (
        [" / ".join(f"{x:.2f}" for x in ratios) for ratios in row]
        for row in medians.transpose(1, 0, 2)
    )
    rows = ([name, *row] for name, row in zip(names, cells, strict=True))
    show(
        "medians",
        f"Median of predicted over true, at levels {LEVELS.tolist()}",
        ["Model", *TRUTHS],
        rows,
    )


if __name__ == "__main__":
    run(main)
