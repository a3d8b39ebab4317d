"""Fitting and scoring many settings of the GAM limit set, doing the work that they share once.

The sharing is ours, and is only for speed. The score is
:func:`~geoextremes._numerics.losses.tail_score`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoextremes._numerics.losses import tail_score
from geoextremes._numerics.regression import Space
from geoextremes._numerics.types import Floats, Ints
from geoextremes._tables.sample import Sample
from geoextremes.limit_sets._gam.candidates import Candidate, Settings, log_lengths
from geoextremes.limit_sets._gam.fit import Layout, Tail, gamma_radii
from geoextremes.limit_sets._polar import Circle
from geoextremes.limit_sets._radii import Body


@dataclass(frozen=True)
class Trial:
    """A candidate that was fitted to all the rows, with its held-out scores.

    ``by_fold`` holds their means, and ``by_cluster`` their sums over runs of neighbouring rows.
    """

    candidate: Candidate
    by_fold: Floats
    by_cluster: Floats


def try_settings(
    space: Space,
    each: Sequence[Settings],
    sample: Sample,
    folds: Sequence[tuple[Ints, Ints]],
    cluster: Ints,
    anchored: bool,
    max_iter: int,
) -> list[Trial | ValueError]:
    """Try settings that differ only in ``tau`` and ``norm``; one that fails gives its error.

    They share the basis and the angle's density. Each starts from the one before. Each fold starts
    from the fit to all the rows, and keeps its smoothing.
    """
    rows = Circle("l2")(sample.responses, sample.covariates)
    layout = Layout.of(space, rows, anchored)
    density = layout.fit_density(max_iter)
    last = None
    radii = {s.norm: Circle(s.norm)(sample.responses, sample.covariates).radius for s in each}
    found: dict[int, Candidate] = {}
    errors: dict[int, ValueError] = {}
    for k, settings in enumerate(each):
        try:
            like = last and _in_norm(last, settings.norm)
            tail = layout.fit_tail(radii[settings.norm], settings.tau, density, max_iter, like)
            found[k] = last = Candidate(settings, space, density, tail)
        except ValueError as error:
            errors[k] = error

    means = np.zeros((len(each), len(folds)))
    sums = np.zeros((len(each), cluster.max() + 1))
    for fold, (train, test) in enumerate(folds):
        part = layout[train]
        held_out = layout.design[test]
        part_density = part.fit_density(max_iter, density)
        for k, fit in found.items():
            radius = radii[fit.settings.norm]
            tau = fit.settings.tau
            try:
                tail = part.fit_tail(
                    radius[train], tau, part_density, max_iter, fit.tail, tune=False
                )
            except ValueError as error:
                errors[k] = error
                continue
            logs = held_out @ np.c_[tail.threshold.coefficients, tail.log_gauge]
            law = gamma_radii(Body.fit(radius[train] / tail.cutoff, tau), logs[:, 0], logs[:, 1])
            scores = tail_score(radius[test], law.quantile)
            means[k, fold] = scores.mean()
            sums[k] += np.bincount(cluster[test], scores, sums.shape[1])
    return [errors.get(k) or Trial(found[k], means[k], sums[k]) for k in range(len(each))]


def _in_norm(fit: Candidate, norm: str) -> Tail:
    """Move a threshold to another norm, which adds a function of the angle to its log."""
    moved = fit.tail.threshold.coefficients + log_lengths(fit.space, norm, fit.settings.norm)
    return replace(fit.tail, threshold=replace(fit.tail.threshold, coefficients=moved))
