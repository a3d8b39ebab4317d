"""Choosing smoothing parameters from the data, and which terms to keep at all.

The updates are those of Wood and Fasiolo (2017). The allowance for correlated rows, and the test of
a term's evidence, are ours; their reasons are beside them.
"""

from collections.abc import Callable

import numpy as np

from geoextremes._numerics.penalty import Penalty
from geoextremes._numerics.posterior import Posterior
from geoextremes._numerics.serial import by_stretch, long_run_variance, scatter
from geoextremes._numerics.types import Bools, Floats

# The stiffest penalised direction gets at least the first of these multiples of the data's own
# information about one coefficient, and the softest gets at most the second.
_LEAST_SMOOTHING, _MOST_SMOOTHING = 1e-4, 1e3
# An optional term stays if twice its log Bayes factor is above the first of these; or the second,
# where rows are clearly correlated, since their dispersion is uncertain and storms give the
# statistic a heavy tail. ``benchmarks/constants.py`` varies them.
_EVIDENCE = (4.0, 12.0)
# The dispersions between which the one gives way to the other.
_CORRELATED = (1.1, 1.6)
# A term with fewer degrees of freedom than this has shrunk away.
_NIL_EDF = 0.1
# With much fewer than this to begin with, a change that swings back and forth is never found.
_FIRST_FREEDOM = 36

#: From a position, in modes, to the gradient of each block's rows: (modes, blocks).
Scores = Callable[[Floats], Floats]


class Tuner:
    """Fellner-Schall updates, whose fixed point maximises the restricted likelihood.

    That likelihood takes every row for new evidence. Each penalty therefore has a ``dispersion``:
    the real variance of the roughness that it measures, over the variance that the likelihood
    claims. One storm stays at one time but visits many angles, so the directions differ widely.
    """

    def __init__(self, penalty: Penalty, information: float) -> None:
        spectra = penalty.spectra
        softest = np.where(spectra > 0, spectra, np.inf).min(axis=1)
        most = np.minimum(_MOST_SMOOTHING * spectra.max(axis=1) / softest, 1e7)
        self._penalty = penalty
        self._limits = (_LEAST_SMOOTHING * information, most * information)
        self._stretch, self._last = np.ones(len(spectra)), np.zeros(len(spectra))
        self.dispersion = np.ones(len(spectra))
        self._information = information

    def first_weights(self, information: Floats) -> Floats:
        """Start lightly, given each mode's information, but leave a term only so many to fit.

        The cost of a step grows as the cube of the modes that are loose.
        """
        weights = np.full(len(self.dispersion), 3 * self._information)
        for j, spectrum in enumerate(self._penalty.spectra[: self._penalty.n_optional]):
            worth = np.sort(information[spectrum > 0] / spectrum[spectrum > 0])
            if len(worth) > 2 * _FIRST_FREEDOM:
                weights[j] = np.clip(worth[-_FIRST_FREEDOM], weights[j], self._limits[1][j])
        return weights

    def measure_dispersion(self, posterior: Posterior, scores: Floats) -> None:
        """Compare a sandwich variance, from (modes, periods) gradients, with the likelihood's.

        The estimate's error is V times the gradient. So its variance is V K V, where K is the
        gradient's own, though the likelihood claims V H V. The dispersion of a penalty S is
        tr(S V K V) / tr(S V H V), and at least 1.
        """
        spectra = self._penalty.spectra
        errors_by_period = posterior.solve(scores - scores.mean(axis=1, keepdims=True)).T
        real = long_run_variance(errors_by_period, spectra)
        claimed = spectra @ posterior.sampling_variance()
        self.dispersion = np.maximum(real / np.where(claimed > 0, claimed, np.inf), 1)

    def updated(self, weights: Floats, posterior: Posterior, estimate: Floats) -> Floats:
        """Return better weights.

        At the best weight w, a penalty's cost w b'Sb equals the degrees of freedom that it leaves
        to the data. So w is multiplied by the one over the other, and by the dispersion.
        """
        penalty = self._penalty
        live = np.isfinite(weights)
        spare = np.maximum(penalty.shares(weights) @ posterior.freedom, 1e-10)
        roughness = np.where(live, weights, 0) * (penalty.spectra @ estimate**2)
        ratio = penalty.caution * self.dispersion * spare / np.maximum(roughness, 1e-12)
        moved = np.clip(weights * np.exp(self._with_momentum(np.log(ratio))), *self._limits)
        return np.where(live, moved, np.inf)

    def vanished(self, posterior: Posterior) -> Bools:
        """Mark the penalty of each optional term that has shrunk away."""
        spectra = self._penalty.spectra
        is_optional = np.arange(len(spectra)) < self._penalty.n_optional
        return is_optional & ((spectra > 0) @ posterior.freedom < _NIL_EDF)

    def unsupported(
        self, weights: Floats, posterior: Posterior, estimate: Floats, scores: Scores | None
    ) -> Bools:
        """Mark each optional term's penalty, if a settled fit has too little evidence for it.

        Twice its log Bayes factor is D / dispersion - price, with both as in
        :meth:`Posterior.evidence`. The term must pass with the dispersion as it stands, and again
        with that of a fit without it.
        """
        penalty = self._penalty
        unsupported = np.zeros(len(weights), dtype=bool)
        caution = np.broadcast_to(penalty.caution, len(weights))
        for j in np.flatnonzero(np.isfinite(weights[: penalty.n_optional])):
            modes = penalty.spectra[j] > 0
            dispersion = caution[j] * self.dispersion[j]
            distance, price = posterior.evidence(modes, estimate)
            unsupported[j] = distance / dispersion - price < _needed(dispersion)
            if scores is not None and not unsupported[j]:
                without = self._dispersions_without(modes, weights, posterior, estimate, scores)
                near, far = np.maximum(caution[j] * without, dispersion)
                # A strong effect inflates those, so it is charged no more than Akaike's price.
                price = min(price, 2 * posterior.freedom[modes].sum())
                unsupported[j] = distance / far - price < _needed(near)
        return unsupported

    def _dispersions_without(
        self, modes: Bools, weights: Floats, posterior: Posterior, estimate: Floats, scores: Scores
    ) -> Floats:
        """Measure a term's dispersion in a fit that lacks it: by block, and by longer stretch.

        A loose term bends to fit a storm, and leaves it no residual. The rows then look
        independent, and the storm passes for strong evidence. Without the term, each storm shows at
        its full size, and so it counts only once.
        """
        without = np.where(modes, 0, estimate)
        pull = np.nan_to_num(self._penalty.total(weights), posinf=0) * without
        slopes = scores(without)
        slopes += pull[:, None] / slopes.shape[1]
        # Each block's part of the Newton step that would bring the term back, in standard errors.
        steps = posterior.whitened(modes, posterior.solve(slopes)).T
        return (
            np.array([scatter(steps), scatter(by_stretch(steps))]) / posterior.freedom[modes].sum()
        )

    def _with_momentum(self, step: Floats) -> Floats:
        """Lengthen steps in log smoothing while they keep their direction, and shorten them if not.

        Plain steps crawl where the best smoothing is infinite, and can cycle elsewhere.
        """
        crawling = (step * self._last > 0) & (np.abs(step) > 0.5 * np.abs(self._last))
        turned = step * self._last < 0
        self._stretch[crawling] = np.minimum(2 * self._stretch[crawling], 1e6)
        self._stretch[turned] = np.minimum(self._stretch[turned] / 2, 1)
        self._last = step
        return np.clip(self._stretch * step, -2.5, 2.5)


def _needed(dispersion: float) -> float:
    return float(np.interp(dispersion, _CORRELATED, _EVIDENCE))
