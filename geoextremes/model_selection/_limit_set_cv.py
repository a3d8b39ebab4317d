"""A GAM limit set that tunes itself."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata
from sklearn.model_selection import ParameterGrid

from geoextremes._alerts import quietly, warn
from geoextremes._numerics.regression import Space
from geoextremes._numerics.types import Bools, Floats, Ints
from geoextremes._parallel import run_all
from geoextremes._tables.frames import take_rows
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import Cyclic
from geoextremes._tables.terms import Terms
from geoextremes._types import Columns, Table
from geoextremes.base._estimator import atomic
from geoextremes.exceptions import ModelWarning
from geoextremes.limit_sets import GAMLimitSet
from geoextremes.limit_sets._gam.candidates import Settings, mean_terms, term_key
from geoextremes.limit_sets._gam.model import GAMModel
from geoextremes.limit_sets._gam.search import Trial, try_settings
from geoextremes.limit_sets._joint import JointLaw
from geoextremes.limit_sets._polar import Circle
from geoextremes.model_selection._folds import N_CLUSTERS, Folds, make_splits

_GRID: dict[str, list[Any]] = {
    "tau": [0.7, 0.8, 0.9, 0.95],
    "kappa_phi": [17, 25],
    "norm": ["l1", "l2", "linf"],
}
_KAPPA_T = [8, 14]
# The default grid leaves out a threshold with fewer rows above it than this.
_FEWEST_ABOVE = 100
_N_FOLDS = 5
# A candidate that trails the best by this many standard errors has its weight cut by a factor e.
# ``benchmarks/constants.py`` varies it.
_TOLERATED = 2.5
_LEAST_WEIGHT = 0.05


class GAMLimitSetCV(GAMModel):
    """A :class:`GAMLimitSet` that tries many settings, and averages those that do about as well.

    Held-out scores are too noisy to pick one winner, and the mean of the good candidates is more
    accurate than any of them. It is also several times as fast as ``GridSearchCV``, since they
    share their work. It has every method of ``GAMLimitSet``, with the radius in the Euclidean norm.

    Parameters
    ----------
    grid : dict of lists, or a list of them, optional
        Values of ``tau``, ``kappa_t``, ``kappa_phi``, ``norm`` and ``cyclic``, as for
        ``GridSearchCV``. By default, ``tau`` from 0.7 to 0.95 as far as the rows allow, ``kappa_t``
        of 8 and 14, ``kappa_phi`` of 17 and 25, and all three norms.
    cv : int, splitter, or iterable of splits, optional
        As in scikit-learn. By default, ``InterleavedBlockKFold(5)``, or five folds of single rows
        if they have no time.
    n_jobs : int, optional
        The number of joblib workers. It does not change the result.
    anchored, cyclic, extrapolation, max_iter, covariates, margins
        As in :class:`GAMLimitSet`.

    Attributes
    ----------
    best_params_ : dict
        The settings with the highest score. The answers come from the mean.
    best_score_ : float
    cv_results_ : dict
        As for ``GridSearchCV``, with each candidate's ``weight``. Each fold keeps the smoothing
        that all the rows chose, so the scores are close to that search's, but not the same.
    edf_, threshold_edf_, gauge_edf_, shape_, margins_, n_iter_, converged_
        As in :class:`GAMLimitSet`.

    References
    ----------
    The model is that of Murphy-Barltrop and others (2025). The averaging is ours: a candidate whose
    held-out score trails the best by z standard errors has a weight of exp(-(z / 2.5)^2).

    Examples
    --------
    >>> from geoextremes.datasets import make_scenario
    >>> X = make_scenario("gaussian_linear").sample(3000, random_state=0)
    >>> model = GAMLimitSetCV({"tau": [0.7, 0.8], "norm": ["l1", "l2"]}, covariates="t").fit(X)
    >>> sorted(model.best_params_), model.eta(at=0.1) < model.eta(at=0.9)
    (['norm', 'tau'], True)
    """

    def __init__(
        self,
        grid: Mapping[str, Sequence[Any]] | Sequence[Mapping[str, Sequence[Any]]] | None = None,
        cv: Folds = None,
        n_jobs: int | None = None,
        *,
        anchored: bool = True,
        cyclic: Cyclic = None,
        extrapolation: str = "hold",
        max_iter: int = 100,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.grid = grid
        self.cv = cv
        self.n_jobs = n_jobs
        self.anchored = anchored
        self.cyclic = cyclic
        self.extrapolation = extrapolation
        self.max_iter = max_iter
        self.covariates = covariates
        self.margins = margins

    @atomic
    def fit(self, X: Table, y: None = None, groups: ArrayLike | None = None) -> Self:
        """Fit and score every candidate, and average the good ones.

        Parameters
        ----------
        X : array or data frame of shape (n, n_features)
            Responses on standard margins, with any dates and covariates.
        y : None
            Ignored.
        groups : array of shape (n,), optional
            A label for each row, for a splitter such as ``GroupKFold``.
        """
        self._given = X, groups
        super().fit(X)
        del self._given
        return self

    def fit_law(self, sample: Sample) -> JointLaw:
        """Try each basis in a task of its own, and weigh the candidates by their scores."""
        params = self._read_grid(sample)
        usual = Settings(0.8, None, 17, "l2", self.cyclic)
        each = [replace(usual, **own) for own in params]
        sample, masses, continuous = self._prepare(sample, each)
        folds, cluster = self._folds(sample, ~masses.hold(sample.responses))
        families = self._spaces(sample, each)
        tasks = [
            (
                space,
                [each[k] for k in members],
                continuous,
                folds,
                cluster,
                self.anchored,
                self.max_iter,
            )
            for space, members in families
        ]
        outcomes = run_all(try_settings, tasks, self.n_jobs, "Tuning")
        results = {
            k: x
            for (_, members), own in zip(families, outcomes, strict=True)
            for k, x in zip(members, own, strict=True)
        }
        trials = {k: x for k in sorted(results) if isinstance(x := results[k], Trial)}
        self._own_up([x for x in results.values() if isinstance(x, ValueError)], len(each))

        weights = np.zeros(len(each))
        weights[list(trials)] = _weigh(list(trials.values()))
        self._record_results(params, trials, weights)
        fits = [trials[k].candidate for k in trials if weights[k]]
        kept = weights[weights > 0]
        self._terms = Terms.of(
            self._schema.covariates, sample.covariates, mean_terms(fits, kept)[0].terms
        )
        rows = Circle("l2")(continuous.responses, continuous.covariates)
        return self._adopt(fits, kept, sample, masses, rows, "l2")

    def _read_grid(self, sample: Sample) -> list[dict[str, Any]]:
        if self.grid is None:
            taus = [tau for tau in _GRID["tau"] if len(sample) * (1 - tau) >= _FEWEST_ABOVE]
            over_time = {"kappa_t": _KAPPA_T} if self._schema.covariates else {}
            return list(ParameterGrid(_GRID | over_time | {"tau": taus or _GRID["tau"][:2]}))
        try:
            params = list(ParameterGrid(self.grid))
        except TypeError as error:
            raise ValueError(f"grid must be a dict of lists. {error}") from None
        known = [field.name for field in fields(Settings)]
        if not params or (unknown := {key for own in params for key in own} - set(known)):
            raise ValueError(
                f"grid may list values of {', '.join(known)}, with no prefix; got "
                f"{sorted(unknown) if params else 'none'}."
            )
        return params

    def _alternatives(self) -> list[tuple[GAMLimitSet, float]]:
        # Like any search, it keeps the settings that it chose.
        shared = self.get_params().keys() & GAMLimitSet().get_params().keys()
        settings = {name: getattr(self, name) for name in shared} | self.best_params_
        return [(GAMLimitSet(**settings), 1.0)]

    def _facts(self) -> dict[str, Any]:
        best = {f"best_{name}": str(value) for name, value in self.best_params_.items()}
        return best | super()._facts()

    def _folds(self, sample: Sample, used: Bools) -> tuple[list[tuple[Ints, Ints]], Ints]:
        """Return the folds, and each row's run of neighbours, among the ``used`` rows."""
        X, groups = self._given
        clock = self._schema.clock
        if clock is None or not self._schema.covariates:
            # With no time, rows are dealt in an order that does not depend on the one they came in.
            order = np.random.default_rng(0).permutation(np.lexsort(sample.responses.T))
            place = np.argsort(order)[used]
        else:
            place = rankdata(sample.covariates[used, self._schema.clock_column], "min") - 1
        cluster = place * N_CLUSTERS // len(sample)
        if self.cv is None and groups is None and clock is None:
            tests = (place % _N_FOLDS == k for k in range(_N_FOLDS))
            return [(np.flatnonzero(~test), np.flatnonzero(test)) for test in tests], cluster
        with quietly():
            present = self._read_table(X).complete
        if self.cv is None and groups is None:
            X = take_rows(X, np.flatnonzero(present))
            present = present[present]
        present[present] = used
        number = np.cumsum(present) - 1
        splits = (
            (number[a[present[a]]], number[b[present[b]]])
            for a, b in make_splits(self.cv, self, X, groups)
        )
        folds = [(train, test) for train, test in splits if len(test)]
        if not folds:
            raise ValueError("cv holds out no complete row. Choose other folds.")
        return folds, cluster

    def _spaces(self, sample: Sample, each: list[Settings]) -> list[tuple[Space, list[int]]]:
        """Return each distinct basis, largest first, with the candidates that use it."""
        members: dict[str, list[int]] = {}
        for k, settings in sorted(enumerate(each), key=lambda item: item[1].tau):
            key = repr((settings.kappa_t, settings.kappa_phi, settings.cyclic))
            members.setdefault(key, []).append(k)
        terms = [self._terms_of(sample, each[own[0]]) for own in members.values()]
        corners = self._corners(sample, max(terms, key=lambda space: len(space.terms)))
        spaces = [
            (self._with_seasonal_trend(sample, self._around(space, each[own[0]], corners)), own)
            for space, own in zip(terms, members.values(), strict=True)
        ]
        return sorted(spaces, key=lambda item: -item[0].size)

    def _own_up(self, errors: list[ValueError], count: int) -> None:
        if len(errors) == count:
            raise errors[0]
        if errors:
            warn(
                f"{len(errors)} of {count} candidates failed, and are left out. {errors[0]}",
                ModelWarning,
            )

    def _record_results(
        self, params: list[dict[str, Any]], trials: dict[int, Trial], weights: Floats
    ) -> None:
        scores = np.full((len(params), len(next(iter(trials.values())).by_fold)), np.nan)
        scores[list(trials)] = [trial.by_fold for trial in trials.values()]
        means = scores.mean(axis=1)
        names = sorted({key for own in params for key in own})
        self.cv_results_: dict[str, Any] = {
            **{
                f"param_{key}": np.array([own.get(key) for own in params], dtype=object)
                for key in names
            },
            "params": params,
            **{f"split{k}_test_score": column for k, column in enumerate(scores.T)},
            "mean_test_score": means,
            "std_test_score": scores.std(axis=1),
            "rank_test_score": rankdata(np.nan_to_num(-means, nan=np.inf), "min").astype(int),
            "weight": weights,
        }
        best = int(np.nanargmax(means))
        self.best_params_ = params[best]
        self.best_score_ = float(means[best])


def _weigh(trials: list[Trial]) -> Floats:
    """Weigh candidates by how clearly each trails the best."""
    sums = np.array([trial.by_cluster for trial in trials])
    gaps = sums[sums.sum(axis=1).argmax()] - sums
    z = gaps.sum(axis=1) / np.maximum(np.sqrt(gaps.shape[1]) * gaps.std(axis=1), 1e-300)
    weights = np.exp(-np.square(z / _TOLERATED))
    weights[weights < _LEAST_WEIGHT] = 0
    # Among many candidates, a few will keep a term by chance. It stays only if most of them do.
    kept = [
        {term_key(term) for term, edf in zip(fit.space.terms, fit.term_edf, strict=True) if edf}
        for fit in (trial.candidate for trial in trials)
    ]
    for key in sorted(set().union(*kept)):
        keeps = np.array([key in own for own in kept])
        able = np.array([key in map(term_key, trial.candidate.space.terms) for trial in trials])
        if weights[keeps].sum() < weights[able].sum() / 2:
            weights[keeps] = 0
    return weights / weights.sum()
