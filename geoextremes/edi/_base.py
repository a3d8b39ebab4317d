"""What every estimate of the extremal dependence intensity offers."""

from abc import abstractmethod
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from geoextremes._base.alerts import warn
from geoextremes._base.estimator import Sample, atomic
from geoextremes._base.model import DependenceModel
from geoextremes._base.parameters import check_number
from geoextremes._base.smoothing import trend_space
from geoextremes._base.standard_margins import Tally
from geoextremes._numerics.losses import tail_score
from geoextremes._numerics.types import Floats
from geoextremes.edi._forecast import holt_winters
from geoextremes.edi._gamma import GammaPosterior
from geoextremes.exceptions import ModelWarning
from geoextremes.measures._constancy import JointExceedances

# The intensity is forecast, and held past the fitted range, as its mean over this many bins.
_COARSE_BINS = 16
_BINS_IN_SEASON = 8
_KEPT_LEVELS = np.linspace(0, 1, 401)
_KEPT_EDGES = np.linspace(0, 1, 513)
_KEPT_DRAWS = 1000
_MAX_FORECAST_ROWS = 10**4


@dataclass(frozen=True)
class Intensity:
    """An intensity that is linear between ``nodes`` on [0, 1], with a summary of its draws.

    ``estimate`` is what is reported, and ``mean`` what predicts.
    """

    nodes: Floats
    estimate: Floats
    mean: Floats
    quantiles: Floats
    integrals: Floats

    @classmethod
    def of_draws(cls, nodes: Floats, draws: Floats, estimate: Floats | None = None) -> "Intensity":
        """Summarise (draws, nodes) values. With no ``estimate``, use their median and mean."""
        ordered = np.sort(draws.T)
        quantiles = ordered[:, np.round(_KEPT_LEVELS * (len(draws) - 1)).astype(int)].T
        below = cumulative_trapezoid(draws[:_KEPT_DRAWS], nodes, initial=0)
        integrals = make_interp_spline(nodes, below.T, k=1)(_KEPT_EDGES)
        if estimate is None:
            # Pointwise medians of skewed draws fall short of being a density.
            median = quantiles[len(quantiles) // 2]
            return cls(
                nodes,
                median / np.trapezoid(median, nodes),
                draws.mean(axis=0),
                quantiles,
                integrals,
            )
        return cls(nodes, estimate, estimate, quantiles, integrals)

    @property
    def relative_variance(self) -> float:
        """The integral of variance over mean. Each degree of freedom adds one over the count."""
        spread = self.quantiles[1:-1].var(axis=0) / np.maximum(self.quantiles.mean(axis=0), 1e-9)
        return float(np.trapezoid(spread, self.nodes))

    def read(self, curve: Floats, spans: Floats) -> Floats:
        """Average a curve on the nodes over (2, n) spans, most of which are as good as points."""
        wide = spans[1] - spans[0] > _KEPT_EDGES[1]
        values = np.interp(spans.mean(axis=0), self.nodes, curve)
        below = self.integral(curve, spans[:, wide])
        values[wide] = (below[1] - below[0]) / (spans[1] - spans[0])[wide]
        return values

    def integral(self, curve: Floats, places: Floats) -> Floats:
        """Integrate a curve on the nodes, from 0."""
        return np.interp(places, self.nodes, cumulative_trapezoid(curve, self.nodes, initial=0))


class EDIModel(DependenceModel):
    """A model of when the smallest of two or more responses is extreme.

    Its score is minus the pinball loss of the log of that smallest response, at fixed high levels,
    so that no hyperparameter moves the target.
    """

    _scale = "exponential"
    _uses_covariates = _needs_time = _multivariate = True

    tau: float
    count: str

    @abstractmethod
    def _check_parameters(self) -> None: ...

    @abstractmethod
    def _fit_intensity(self, places: Floats, weight: float) -> Intensity:
        """Estimate the density of sorted times in (0, 1), each of which counts as ``weight``."""

    def _fit_gamma(self, excesses: Floats, weight: float) -> GammaPosterior:
        return GammaPosterior.of(excesses, 0.5, (1, 1), weight)

    @atomic
    def fit(self, X: Any, y: None = None) -> Self:
        """Find when the smallest response is extreme; estimate those times' density, and gamma."""
        check_number("tau", self.tau)
        self._check_parameters()
        sample = self._read_training(X)
        found = JointExceedances.find(
            sample, self.tau, self._schema.covariates[0].is_time, self.count
        )
        found.warn_if_clustered(self.count)
        self._intensity = self._fit_intensity(found.places, 1 / found.time_dispersion)
        gamma = self._fit_gamma(found.excesses, 1 / found.size_dispersion)
        self._screen(sample, trend_space(sample))
        edf = len(found.places) / found.time_dispersion * self._intensity.relative_variance
        self._terms = self._terms.with_edf([edf])
        self.gamma_, self.gamma_interval_ = gamma.median, gamma.interval
        self.dependence_probability_ = gamma.at_one

        times = Tally.of(sample.covariates[:, 0])
        self._times, self._edges = times.values, np.r_[0, np.cumsum(times.counts)] / len(sample)
        self._threshold, self._share = found.threshold, found.share
        smallest = sample.responses.min(axis=1)
        body = np.quantile(smallest[smallest <= found.threshold], np.linspace(0, 1, 201)[1:-1])
        self._body = np.r_[0, body * (1 - 1e-9), found.threshold]
        self.exceedance_times_ = self._schema.covariates[0].format(found.times)
        return self

    def predict(self, X: Any) -> Floats:
        """Give the chance that every response exceeds the row's *smallest*, at the row's time.

        The model knows the diagonal only, and warns if a row is off it.
        """
        rows = self._read_rows(X)
        responses = rows.responses[rows.complete]
        if not np.allclose(responses, responses[:, :1]):
            warn(
                f"{type(self).__name__} knows the diagonal only: it gives the chance that every "
                "response exceeds the row's smallest. For other events, use a bivariate model.",
                ModelWarning,
            )
        return super().predict(X)

    def intensity(self, at: Any) -> Any:
        """Give how frequent joint extremes are at each time, relative to the period's average of 1.

        Parameters
        ----------
        at : date, number, or a list of them

        Returns
        -------
        float or ndarray
        """
        where = self._read_at(at)
        return where.arrange(
            self._intensity.read(self._intensity.estimate, self._spans(where.covariates))
        )

    def intensity_interval(self, at: Any, level: float = 0.95) -> tuple[Any, Any]:
        """Give the lower and the upper end of a pointwise band for :meth:`intensity`."""
        where, tail = self._read_at(at), (1 - check_number("level", level)) / 2
        curves = make_interp_spline(_KEPT_LEVELS, self._intensity.quantiles, k=1)([tail, 1 - tail])
        lower, upper = (self._intensity.read(c, self._spans(where.covariates)) for c in curves)
        return where.arrange(lower), where.arrange(upper)

    def residuals(self, X: Any) -> Floats:
        """Give a quantile residual for the time of each exceedance in ``X``, in row order.

        A good fit makes them standard normal.
        """
        rows = self._read_observations(X)
        spans = self._spans(rows.covariates[rows.responses.min(axis=1) > self._threshold])
        below = self._intensity.integral(self._intensity.mean, np.r_[spans.mean(axis=0), 1])
        edge = 0.5 / self._n_rows
        return ndtri(np.clip(below[:-1] / below[-1], edge, 1 - edge))

    def forecast(self, horizon: Any, level: float = 0.95, *, season: Any = None) -> pd.DataFrame:
        """Forecast the intensity past the last fitted time, by Holt-Winters on each draw's log.

        Parameters
        ----------
        horizon : int, float, or duration
            How far ahead. An int counts rows; a float is in the units of a numeric time; and a
            duration, such as ``"365D"``, or a last date, goes with dates.
        level : float, default=0.95
            The coverage of the band, which allows for future changes like past ones.
        season : int, float, or duration, optional
            The length of a seasonal cycle, given as ``horizon`` is.

        Returns
        -------
        DataFrame
            ``median``, ``lower`` and ``upper``, indexed by time. They are relative to an average of
            1 over the fitted and the forecast periods together.
        """
        check_is_fitted(self)
        ahead, tail = (
            self._as_share("horizon", horizon, 1.0),
            (1 - check_number("level", level)) / 2,
        )
        period, width, edges = 1, 1 / _COARSE_BINS, np.linspace(0, 1, _COARSE_BINS + 1)
        if season is not None:
            period, width = _BINS_IN_SEASON, self._as_share("season", season, 0.5) / _BINS_IN_SEASON
            if width < _KEPT_EDGES[1]:
                raise ValueError("season is too short: the record must hold at most 64 cycles.")
            # A season runs in elapsed time, and goes on through any gap in the record.
            back = width * np.arange(int(1 / width + 1e-9), -1, -1) * np.ptp(self._times)
            edges = self._edges[np.searchsorted(self._times, self._times[-1] - back, side="right")]
        below = make_interp_spline(_KEPT_EDGES, self._intensity.integrals, k=1)(edges)
        sizes = np.where(np.diff(edges) > width / 4, np.diff(edges), np.nan)
        series = np.log(np.maximum(np.diff(below, axis=0) / sizes[:, None], 1e-3))
        steps = int(np.ceil(ahead / width + 0.5))
        paths = np.r_[
            series[~np.isnan(sizes)][-1:],
            holt_winters(series, period, steps, np.random.default_rng(0)),
        ]

        count = int(np.clip(round(ahead * (self._n_rows - 1)), 1, _MAX_FORECAST_ROWS))
        wanted, knots = ahead * np.arange(1, count + 1) / count, np.linspace(0, ahead, 129)
        future = np.exp(make_interp_spline(width * (np.arange(steps + 1) - 0.5), paths, k=1)(knots))
        future *= (1 + ahead) / (below[-1] + ahead * future.mean(axis=0))
        bands = make_interp_spline(knots, np.quantile(future, [0.5, tail, 1 - tail], axis=1).T, k=1)
        times = self._schema.covariates[0].format(self._times[-1] + wanted * np.ptp(self._times))
        return pd.DataFrame(bands(wanted), index=times, columns=["median", "lower", "upper"])

    def _as_share(self, name: str, length: Any, most: float) -> float:
        """Read a length of time as a share of the fitted period."""
        span, dated = np.ptp(self._times), self._schema.covariates[0].is_time
        share = np.nan
        if isinstance(length, Integral) and not isinstance(length, np.timedelta64):
            share = int(length) / (self._n_rows - 1)
        elif isinstance(length, Real) and not isinstance(length, np.timedelta64):
            share = np.nan if dated else float(length) / span
        elif dated:
            end = self._schema.covariates[0].format(self._times[-1:])[0]
            try:
                step = length if isinstance(length, pd.DateOffset) else pd.Timedelta(length)
                share = (end + step - end).total_seconds() / span
            except ValueError:
                share = (self._schema.read_at(length)[0].item() - self._times[-1]) / span
        if not 0 < share <= most + 2 / self._n_rows:
            raise ValueError(
                f"{name} must be positive and at most {most:.0%} of the fitted period: a count of "
                f"rows, or {'a duration such as 365D' if dated else 'a float in units of time'}; "
                f"got {length!r}."
            )
        return share

    def _spans(self, covariates: Floats) -> Floats:
        """Return the ranks in [0, 1] that each time spans; past the range, an end coarse bin."""
        time, coarse = covariates[:, 0], 1 / _COARSE_BINS
        first = np.interp(time, self._times, self._edges[:-1], 0, 1 - coarse)
        return np.array([first, np.interp(time, self._times, self._edges[1:], coarse, 1)])

    def _tail_share(self, covariates: Floats) -> Floats:
        intensity = self._intensity.read(self._intensity.mean, self._spans(covariates))
        return np.clip(self._share * intensity, 0, 1 - 1e-9)

    def _survival(self, rows: Sample) -> Floats:
        smallest, share = rows.responses.min(axis=1), self._tail_share(rows.covariates)
        body = np.interp(smallest, self._body, np.linspace(1, 0, len(self._body)))
        tail = np.exp(-np.maximum(smallest - self._threshold, 0) / self.gamma_)
        return share * tail + (1 - share) * body

    def _row_scores(self, rows: Sample) -> Floats:
        share = self._tail_share(rows.covariates)

        def quantile(p: float) -> Floats:
            body = np.interp((1 - p) / (1 - share), np.linspace(0, 1, len(self._body)), self._body)
            return body + self.gamma_ * np.log(np.maximum(share / p, 1))

        return tail_score(rows.responses.min(axis=1), quantile)

    def _limiting_eta(self, covariates: Floats) -> Floats:
        return np.full(len(covariates), self.gamma_)
