"""The ensemble's error, intervals and chance of dependence, on copulas that it was not tuned on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import geoextremes as gx
from benchmarks import many_responses
from benchmarks._common import MATERIAL, parts_and_seeds, repeat, rms
from benchmarks._results import run, show
from benchmarks.clustered import changing_trial
from geoextremes.datasets import (
    ClaytonCopula,
    EllipticalCopula,
    GaussianAutoregressive,
    InvertedCopula,
    LogisticCopula,
    MaxAutoregressive,
    MixtureCopula,
)

LEVELS = np.array([[0.9999, 0.9999], [0.9999, 0.99], [0.99, 0.9999]])


def normal(rho: float, nu: float | None = None) -> EllipticalCopula:
    return EllipticalCopula(rho, 2, nu)


def logistic(gamma: float, first: float = 1, second: float = 1) -> LogisticCopula:
    """Return the logistic copula, to which each response gives only a share of itself."""
    return LogisticCopula(
        gamma, 2, [[0, 1], [0], [1]], [[first, second], [1 - first, 0], [0, 1 - second]]
    )


IN_A_FAMILY = {
    "Gaussian 0.5": normal(0.5),
    "Student t 0.7, 6": normal(0.7, 6),
    "Logistic 0.65": logistic(0.65),
    "Inverted logistic 0.55": InvertedCopula(logistic(0.55)),
    "Clayton 2": ClaytonCopula(2.0, 2),
    "Student t 0.1, 3": normal(0.1, 3),
}
#: The two-part mixture holds most of these, or nearly. Its settings were chosen with them in view.
MIXTURES = {
    "Asymmetric logistic 0.5; 0.6, 0.9": logistic(0.5, 0.6, 0.9),
    "Asymmetric logistic 0.25; 0.4, 0.2": logistic(0.25, 0.4, 0.2),
    "Inverted asymmetric logistic": InvertedCopula(logistic(0.35, 0.9, 0.6)),
    "Gaussian and logistic rows": MixtureCopula([normal(0.2), logistic(0.5)]),
    "Two Gaussians": MixtureCopula([normal(0.3), normal(0.9)], [0.7, 0.3]),
    "Clayton and Gaussian rows": MixtureCopula([ClaytonCopula(1.5, 2), normal(0.7)], [0.6, 0.4]),
}
#: No member holds these, and no setting was chosen on them.
IN_NONE = {
    "Three kinds of row": MixtureCopula(
        [logistic(0.45), normal(0.1), InvertedCopula(logistic(0.6))], [0.2, 0.5, 0.3]
    ),
    "Two logistic storms, one each way": LogisticCopula(
        [0.3, 0.45, 0.5, 0.5],
        2,
        [[0, 1], [0, 1], [0], [1]],
        [[0.5, 0.1], [0.15, 0.6], [0.35, 0], [0, 0.3]],
    ),
    "Inverted Clayton and Clayton rows": MixtureCopula(
        [InvertedCopula(ClaytonCopula(0.9, 2)), ClaytonCopula(0.7, 2)], [0.35, 0.65]
    ),
    "Student t 0.2, 1.5 and negative rows": MixtureCopula(
        [normal(0.2, 1.5), normal(-0.5)], [0.4, 0.6]
    ),
    "Inverted, two logistic storms": InvertedCopula(
        LogisticCopula([0.25, 0.6], 2, [[0, 1], [0, 1]], [[0.7, 0.25], [0.3, 0.75]])
    ),
    "Four Gaussians": MixtureCopula([normal(rho) for rho in (-0.2, 0.2, 0.5, 0.75)]),
}
DRIFTING = {
    "Max-autoregressive days": MaxAutoregressive(0.6, (0.1, 0.8), periods=14_600),
    "The same, hours": MaxAutoregressive(0.9, (0.1, 0.8), periods=6 * 8760, freq="h"),
    "Gaussian days": GaussianAutoregressive(0.8, (0.1, 0.8), periods=14_600),
}
CLUSTERED = {
    "Gaussian, persistence 0.8": GaussianAutoregressive(0.8, 0.6),
    "Max-autoregressive 0.7": MaxAutoregressive(0.7, 0.4),
    "Gaussian, 0.3 to 0.8": GaussianAutoregressive(0.7, (0.3, 0.8)),
}
HEADER = [
    "Rows",
    "GAMLimitSet",
    "Ensemble",
    "Over the GAM's",
    "Coverage",
    "Median width",
    "Chance of dependence",
]


def trial(seed: int, source: Any) -> list[np.ndarray]:
    """Return, for each event: two errors, coverage, the width, and the chance of dependence."""
    events: Any = -np.log(2 * (1 - LEVELS))
    if hasattr(source, "dates"):
        X = source.sample(random_state=seed)
        events = pd.DataFrame(events, X.index[[5000] * len(events)], X.columns)
        truth = source.survival(events)
    else:
        X = source.sample(5000, scale="laplace", random_state=seed)
        truth = source.probability(events, scale="laplace")
    single, model = gx.GAMLimitSet().fit(X), gx.TailEnsemble(random_state=seed).fit(X)
    low, high = model.predict_interval(events).T
    errors = [np.log(fit.predict(events) / truth) for fit in (single, model)]
    return [
        *errors,
        (low <= truth) & (truth <= high),
        high / low,
        0 * low + model.dependence_probability_,
    ]


def summary(found: np.ndarray) -> list[float]:
    """Summarise (cases, samples, figures, events)."""
    errors = rms(found[:, :, :2], axis=(1, 3)).mean(axis=0)
    coverage = found[:, :, 2].mean()
    width = np.median(found[:, :, 3])
    return [*errors, errors[1] / errors[0], coverage, width, found[:, :, 4].mean()]


def pairs(samples: range, sources: dict[str, Any]) -> Iterator[list[Any]]:
    found = []
    for name, source in sources.items():
        found.append(repeat(trial, samples, source))
        yield [name, *summary(np.array(found[-1:]))]
    if sources is not CLUSTERED:
        for name, six in zip(
            ("In a family", "Mixtures", "In none"), np.split(np.array(found), 3), strict=True
        ):
            yield [name, *summary(six)]
        truths = np.array([source.dependent for source in sources.values()])
        brier = np.mean(np.square(np.array(found)[:, :, 4, 0] - truths[:, None]))
        yield ["All", *summary(np.array(found))[:-1], f"Brier score {brier:.3f}"]


def triple_errors(
    seed: int, copula: Any, corners: np.ndarray, truth: np.ndarray
) -> list[np.ndarray]:
    model = gx.TailEnsemble(random_state=seed).fit(copula.sample(5000, random_state=seed))
    return [np.log(fit.predict(corners) / truth) for fit in (model, *model.estimators_)]


def triples(samples: range) -> Iterator[list[Any]]:
    found = []
    for name, copula in many_responses.COPULAS.items():
        corners = many_responses.events(copula)
        each = repeat(triple_errors, samples, copula, corners, copula.probability(corners))
        found.append(rms(each, axis=(0, 2)))
        yield [name, *found[-1]]
    yield ["Mean", *np.mean(found, axis=0)]


def coputopia() -> Iterator[list[Any]]:
    """The challenge gives the margins, standard Gumbel, and asks about all covariates together."""
    if not (path := MATERIAL / "data" / "eva2023_coputopia.csv").is_file():
        return
    X = np.exp(pd.read_csv(path)[["y1", "y2", "y3"]])
    model = gx.TailEnsemble(random_state=0, n_jobs=-1).fit(X)
    boxes = {
        "All three above 6": (np.exp([6, 6, 6]), None),
        "y1 and y2 above 7, y3 below its median": (
            [np.exp(7), np.exp(7), None],
            {"y3": 1 / np.log(2)},
        ),
    }
    boxes |= {f"All three above {x}": (np.exp([x] * 3), None) for x in (2, 3, 3.5, 4, 5)}
    for name, box in boxes.items():
        chances = np.array([model.probability(*box), *model.probability_interval(*box)])
        seen = (box[0] < X).all(axis=1).sum() if box[1] is None else ""
        yield [name, *chances, chances[0] * len(X), seen]


def drifts(samples: range) -> Iterator[list[Any]]:
    for name, series in DRIFTING.items():
        yield [name, *repeat(changing_trial, samples, series, gx.TailEnsemble).mean(axis=0)]


def main() -> None:
    parts, samples = parts_and_seeds(
        __doc__, ["pairs", "clustered", "triples", "coputopia", "drifts"], 20
    )
    if "pairs" in parts:
        show(
            "pairs",
            "RMS error in log probability, and 90% intervals",
            HEADER,
            pairs(samples, IN_A_FAMILY | MIXTURES | IN_NONE),
        )
    if "clustered" in parts:
        show("clustered", "The same on 7,300 daily rows", HEADER, pairs(samples, CLUSTERED))
    if "triples" in parts:
        show(
            "triples",
            "Three responses",
            [
                "Copula",
                "Ensemble",
                "Parametric",
                "Piecewise",
                "Gaussian",
                "Student t",
                "Husler-Reiss",
            ],
            triples(samples),
        )
    if "coputopia" in parts:
        show(
            "coputopia",
            "Coputopia",
            ["Event", "Estimate", "Lower", "Upper", "Rows expected", "Seen"],
            coputopia(),
        )
    if "drifts" in parts:
        header = ["Rows", "Kept at 0.99", "Error at 0.99", "Kept at 0.999", "Error at 0.999"]
        show("drifts", "The share of a drift that is kept", header, drifts(samples))


if __name__ == "__main__":
    run(main)
