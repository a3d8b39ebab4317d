"""The GAM limit set's error and calibration where the truth is known."""

import numpy as np
from scipy import stats

from benchmarks._common import repeat, rms, seeds
from benchmarks._results import run, show
from geoextremes import GAMLimitSet
from geoextremes.datasets import SCENARIOS, Gaussian, Logistic, make_scenario

# The error of the authors' code, each a mean of six samples. It was not run here.
AUTHORS = dict(zip(SCENARIOS, (0.136, 0.178, 0.141, 0.138, 0.124), strict=True))
ANGLES, TIMES = np.arange(72) * 2 * np.pi / 72, np.linspace(0, 1, 11)
DIRECTIONS = np.c_[np.cos(ANGLES), np.sin(ANGLES)].round(15)


def radii(model: GAMLimitSet) -> np.ndarray:
    return np.array([np.hypot(*model.boundary(t, ANGLES, scaled=False).T) for t in TIMES])


def trial(seed: int, name: str, truth: np.ndarray) -> list[float]:
    """Return two errors, eta over time, and the rows and those outside the set in twelve cells."""
    scenario = make_scenario(name)
    X, new = (
        scenario.sample(5000, random_state=seed),
        scenario.sample(50_000, random_state=2**20 + seed),
    )
    default, published = (GAMLimitSet(anchored=a, covariates="t").fit(X) for a in (True, False))
    cell = (new.x1 > 0) + 2 * (new.x2 > 0) + 4 * np.minimum(3 * new.t, 2).astype(int)
    counts = np.bincount(cell), np.bincount(cell, default.radial_survival(new) < 0.01)
    return [
        rms(radii(default) - truth),
        rms(radii(published) - truth),
        *default.eta(at=TIMES),
        *np.ravel(counts),
    ]


def untuned_trial(seed: int, copula: Gaussian | Logistic, flip: int) -> list[float]:
    X = np.c_[
        copula.sample(5000, scale="laplace", random_state=seed) * [1, flip], np.linspace(0, 1, 5000)
    ]
    fits = (GAMLimitSet(anchored=anchored, covariates=2).fit(X) for anchored in (True, False))
    return [rms(radii(fit) - 1 / copula.gauge(DIRECTIONS * [1, flip])) for fit in fits]


def main() -> None:
    samples, rows = seeds(__doc__, 60), []
    for name, theirs in AUTHORS.items():
        scenario = make_scenario(name)
        found = repeat(
            trial, samples, name, np.array([1 / scenario.gauge(DIRECTIONS, t) for t in TIMES])
        ).mean(axis=0)
        (default, published), eta, total, outside = np.split(found, [2, 13, 25])
        cells, eta_error = 100 * outside / total, rms(eta - [scenario.eta(t) for t in TIMES])
        calibration = [100 * outside.sum() / total.sum(), f"{cells.min():.2f} to {cells.max():.2f}"]
        rows.append([name, theirs, published / theirs, default / theirs, *calibration, eta_error])
    means = stats.gmean([row[1:5] for row in rows])
    rows.append(["Geometric mean", *means, "", ""])
    header = ["Scenario", "Authors' error", "Published / authors", "Default / authors"]
    show(
        "scenarios",
        "Boundary error",
        [*header, "Share outside / p", "By quadrant and third", "Bias of eta"],
        rows,
    )
    others = [("Gaussian 0.9", Gaussian(0.9), 1), ("Gaussian -0.3", Gaussian(0.3), -1)]
    others += [("Logistic 0.25", Logistic(0.25), 1), ("Logistic 0.9", Logistic(0.9), 1)]
    errors = ([name, *repeat(untuned_trial, samples, *case).mean(axis=0)] for name, *case in others)
    show(
        "others",
        "Copulas that nothing was tuned on",
        ["Copula", "Default error", "Published error"],
        errors,
    )


if __name__ == "__main__":
    run(main)
