"""The conditional extremes model of Heffernan and Tawn (2004), on Laplace margins."""

from itertools import permutations

import numpy as np
from sklearn.utils.validation import check_is_fitted

from geoextremes._laws.law import on_point_masses
from geoextremes._laws.wrappers import Guarded, Rescaled
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import (
    Seed,
    as_generator,
    check_exceedances,
    check_flag,
    check_integer,
    check_number,
)
from geoextremes._record.record import inflation
from geoextremes._tables.bounds import read_condition, response_index
from geoextremes._tables.sample import Sample
from geoextremes._tables.standard_margins import spread_ties
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import At, Columns, Condition, Points, Table
from geoextremes.base import GenerativeModel
from geoextremes.conditional._law import ConditionalLaw
from geoextremes.conditional._plausible import Plausible
from geoextremes.conditional._regression import Likeliest

_MIN_EXCEEDANCES = 10


class ConditionalExtremes(GenerativeModel):
    """What the other responses do when one is extreme, for two to a hundred. It is stationary.

    On Laplace margins, given that one response has a value y above its ``tau`` quantile, each other
    is ``alpha y + y**beta Z``. The residuals Z keep their own joint distribution, smoothed. Each
    response's model holds where that response is the largest, so together they give one answer.
    That answer is averaged over the values of alpha and beta that the rows allow.

    Parameters
    ----------
    tau : float, default=0.95
        The quantile level of each response's threshold; above 0.5.
    constrained : bool, default=True
        Keep the fitted quantiles between those of perfect negative and perfect positive dependence
        (Keef, Papastathopoulos and Tawn, 2013).
    covariates : "auto", None, or column names or positions, default="auto"
        Columns to leave aside. Dates always are, but show how far rows come in storms.
    margins : {"auto", "laplace", "exponential", "uniform", "frechet"}, default="auto"
        The standard margins that the responses are on.

    Attributes
    ----------
    alpha_, beta_ : ndarray of shape (n_responses, n_responses)
        The likeliest values: entry [i, j] is for response j given i. The diagonals are 1 and 0.
    log_likelihood_ : ndarray of shape (n_responses, n_responses)
        That of each fit, taking its residuals to be normal. The diagonal is NaN.
    thresholds_ : ndarray of shape (n_responses,)
        On the Laplace scale.
    margins_ : str
        The margins that were recognised.

    References
    ----------
    Heffernan and Tawn (2004) give the model, and Keef, Papastathopoulos and Tawn (2013) its Laplace
    margins and its constraints. The averaging is ours: see :doc:`/many-responses`.

    Examples
    --------
    >>> from geoextremes.datasets import LogisticCopula
    >>> model = ConditionalExtremes().fit(LogisticCopula(0.4, 6).sample(5000, random_state=0))
    >>> model.probability([7] * 6, at_least=1) > model.probability([7] * 6)
    True
    >>> bool(model.sample(100, given={0: 7}, random_state=0)[:, 0].min() > 7)
    True
    """

    max_responses = 100

    _reads_clock = True

    law_: Guarded

    def __init__(
        self,
        tau: float = 0.95,
        constrained: bool = True,
        *,
        covariates: Columns = "auto",
        margins: str = "auto",
    ) -> None:
        self.tau = tau
        self.constrained = constrained
        self.covariates = covariates
        self.margins = margins

    def fit_law(self, sample: Sample) -> Guarded:
        """Regress all the responses on each one's large values in turn."""
        tau = check_number("tau", self.tau, 0.5)
        n = len(sample)
        check_flag("constrained", self.constrained)
        rows = spread_ties(sample.responses, sample.covariates, rounded=False, masses=True)
        self.thresholds_ = np.maximum(np.quantile(rows, tau, axis=0), 0)
        large = (rows > self.thresholds_).T
        check_exceedances(large.sum(axis=1).min(), _MIN_EXCEEDANCES, n, tau)
        self._likeliest = Likeliest(rows, large, self.constrained)

        dispersion = inflation(self._schema, large.T, sample.covariates)
        fits = [
            Plausible.of(rows[x], j, self.constrained, dispersion[j]) for j, x in enumerate(large)
        ]
        residuals = [fits[j].mean.residuals(rows[x, j], rows[x]) for j, x in enumerate(large)]
        body = spread_ties(rows, sample.covariates)
        threshold = convert(tau, "uniform", "laplace")
        self._fit = ConditionalLaw(tuple(fits), tuple(residuals), body, float(threshold))
        return Guarded(self._fit, self._mass_spans)

    @property
    def alpha_(self) -> Floats:
        """The likeliest slopes."""
        return np.array([regression.alpha for regression, _ in self._likeliest.fits])

    @property
    def beta_(self) -> Floats:
        """The likeliest powers."""
        return np.array([regression.beta for regression, _ in self._likeliest.fits])

    @property
    def log_likelihood_(self) -> Floats:
        """Their log likelihoods."""
        return np.array([value for _, value in self._likeliest.fits])

    def residuals(self, X: Table, given: int | str | None = None) -> Floats:
        """Give residuals that test the whole fit, or those of one conditioning.

        Parameters
        ----------
        X : array or data frame
        given : int or str, optional
            The conditioning response, by position or name.

        Returns
        -------
        ndarray
            With no ``given``, -log P(all exceed the row's smallest value) for each complete row,
            which a good fit makes standard exponential. Otherwise Z, with a row for each row in
            which that response is above its threshold, and a column for each other response. A good
            fit leaves no trend in Z against that response.
        """
        if given is None:
            return super().residuals(X)
        rows = self._read_observations(X).responses
        j = response_index(self._schema, given, "given")
        rows = rows[rows[:, j] > self.thresholds_[j]]
        return np.delete(self._likeliest.fits[j][0].residuals(rows[:, j], rows), j, axis=1)

    def sample(
        self, n: int, at: At = None, *, given: Condition = None, random_state: Seed = None
    ) -> Points:
        """Draw rows from the fitted distribution; perhaps given that some are extreme.

        Parameters
        ----------
        n : int
            The number of rows.
        at : date or number, optional
            The date that the rows carry, for margins that move.
        given : dict or (lower, upper), optional
            As in :meth:`probability`: lower bounds by column name, or one rectangle.
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        array or data frame of shape (n, n_features)
            Like the fitted ``X``.
        """
        check_is_fitted(self)
        box = read_condition(self._schema, given)
        if box is None:
            return super().sample(n, at, random_state=random_state)
        where = self._read_at(at, single=True)
        rng = as_generator(random_state)
        if box[0].size != self.law_.n_responses:
            raise ValueError("given must be one rectangle here. Loop over them.")
        box = box[0].reshape(1, -1), box[1].reshape(1, -1)
        for law in (Rescaled(self.law_, self._schema.response_names, self.margins_), self.law_):
            box = law.translate(*box, where.covariates)
        points = self._fit.cloud.sample_within(rng, check_integer("n", n, 1), box[0][0], box[1][0])
        return self._points(on_point_masses(points, self._mass_spans), where)

    def _estimates(self) -> Estimates:
        labels = self._schema.response_labels
        alpha = self.alpha_
        beta = self.beta_
        return {
            f"{name} of {labels[j]} given {labels[i]}": Estimate(values[i, j])
            for i, j in permutations(range(len(labels)), 2)
            for name, values in (("alpha", alpha), ("beta", beta))
        }
