"""What every estimate of the extremal dependence intensity offers.

The intensity and its forecast are those of de Carvalho and Palacios Ramirez (2025). The weights for
rows that cluster, and the checks, are ours.
"""

from abc import abstractmethod
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from geoextremes._alerts import warn
from geoextremes._numerics.scales import convert
from geoextremes._numerics.types import Floats
from geoextremes._parameters import check_flag, check_number
from geoextremes._record.sampling import following_steps
from geoextremes._tables.labels import labelled
from geoextremes._tables.sample import Sample
from geoextremes._tables.smoothing import trend_space
from geoextremes._tables.standard_margins import Tally, spread_ties
from geoextremes._tables.summary import Estimate, Estimates
from geoextremes._types import Answer, At, Table
from geoextremes.base import DependenceModel
from geoextremes.edi._forecast import holt_winters
from geoextremes.edi._gamma import GammaPosterior
from geoextremes.edi._law import COARSE_BINS, KEPT_EDGES, KEPT_RANKS, EDILaw, Intensity
from geoextremes.exceptions import ModelWarning
from geoextremes.measures._constancy import JointExceedances

_BINS_IN_SEASON = 8
_MAX_FORECAST_ROWS = 10**4
# Margins that follow the intensity by less than this factor barely move chi, however clear it is.
_LEAST_RISE = 1.02


class EDIModel(DependenceModel):
    """A model of when the smallest of two or more responses is extreme."""

    working_scale = "exponential"
    max_responses = None
    uses_covariates = needs_time = _allows_identical = True

    law_: EDILaw
    tau: float
    count: str

    @abstractmethod
    def _check_parameters(self) -> None: ...

    @abstractmethod
    def _fit_intensity(self, places: Floats, weight: float) -> Intensity:
        """Estimate the density of sorted times in (0, 1), each of which counts as ``weight``."""

    def _fit_gamma(self, excesses: Floats, weight: float) -> GammaPosterior:
        return GammaPosterior.of(excesses, 0.5, (1, 1), weight)

    def fit_law(self, sample: Sample) -> EDILaw:
        """Find when the smallest response is extreme; estimate those times' density, and gamma."""
        check_number("tau", self.tau)
        self._check_parameters()
        responses = spread_ties(sample.responses, sample.covariates, "exponential")
        sample = Sample(responses, sample.covariates)
        found = JointExceedances.find(sample, self.tau, self._schema.covariates[0], self.count)
        found.warn_if_clustered(self.count)
        intensity = self._fit_intensity(found.places, 1 / found.time_dispersion)
        gamma = self._fit_gamma(found.excesses, 1 / found.size_dispersion)
        self._screen(sample, trend_space(sample))
        edf = len(found.places) / found.time_dispersion * intensity.relative_variance
        self._terms = self._terms.with_edf([edf])
        self.gamma_, self.gamma_interval_ = gamma.median, gamma.interval
        self.dependence_probability_ = gamma.at_one

        times = Tally.of(sample.covariates[:, 0])
        smallest = sample.responses.min(axis=1)
        body = np.quantile(smallest[smallest <= found.threshold], np.linspace(0, 1, 201)[1:-1])
        self.exceedance_times_ = self._schema.covariates[0].format(found.times)
        law = EDILaw(
            intensity,
            times.values,
            np.r_[0, np.cumsum(times.counts)] / len(sample),
            found.threshold,
            found.share,
            gamma.median,
            np.r_[0, body * (1 - 1e-9), found.threshold],
            sample.responses.shape[1],
        )
        if _follows_the_margins(law, sample):
            self._steady_margins = 0.0
        return law

    def _estimates(self) -> Estimates:
        low, high = self.gamma_interval_
        return {
            "gamma": Estimate(self.gamma_, (high - low) / 2 / ndtri(0.975)),
            "dependence_probability": Estimate(self.dependence_probability_),
        }

    def predict(self, X: Table) -> Floats:
        """Give the chance that every response exceeds the row's *smallest*, at the row's time.

        The model knows the diagonal only. It warns of a row whose responses are at different
        quantiles, for which this is far above the chance of the row itself. It gives NaN, with a
        warning, where ``-inf`` drops some responses and not all.
        """
        rows = self._read_rows(X)
        name = type(self).__name__
        depths = convert(rows.responses, self.margins_, "exponential")
        least, most = depths.min(axis=1), depths.max(axis=1)
        never = rows.complete & np.isposinf(most)
        dropped = rows.complete & (least == 0) & (most > 0) & ~never
        # Equal sample quantiles differ a little once they have passed through fitted margins.
        noise = np.minimum(0.1 + 3 * np.sqrt(np.expm1(np.minimum(least, 50)) / self._n_rows), 1.5)
        remedy = "For other events, use ConditionalExtremes or a limit set."
        if dropped.any():
            warn(
                f"{name} knows the diagonal only, so it cannot drop a response, and gives NaN for "
                f"{dropped.sum()} row(s) that do. {remedy}",
                ModelWarning,
            )
        if (rows.complete & ~dropped & ~never & (most > least + noise)).any():
            warn(
                f"{name} knows the diagonal only: it gives the chance that every response exceeds "
                f"the row's smallest, which can be many times the chance of the row. {remedy}",
                ModelWarning,
            )
        return np.select([dropped, never], [np.nan, 0], super().predict(X))

    def intensity(self, at: At, *, as_frame: bool = False) -> Answer:
        """Give how frequent joint extremes are at each time, relative to the period's average of 1.

        Parameters
        ----------
        at : date, number, or a list of them
        as_frame : bool, default=False
            Give a data frame, indexed by ``at``.

        Returns
        -------
        float or ndarray
        """
        where = self._read_at(at)
        intensity = self.law_.intensity
        check_flag("as_frame", as_frame)
        values = intensity.read(intensity.estimate, self.law_.spans(where.covariates))
        if as_frame:
            return labelled(self._schema, where, values, ["intensity"])
        return where.arrange(values)

    def intensity_interval(self, at: At, level: float = 0.95) -> tuple[Answer, Answer]:
        """Give the lower and the upper end of a pointwise band for :meth:`intensity`."""
        where = self._read_at(at)
        tail = (1 - check_number("level", level)) / 2
        curves = make_interp_spline(KEPT_RANKS, self.law_.intensity.quantiles, k=1)(
            [tail, 1 - tail]
        )
        lower, upper = (
            self.law_.intensity.read(c, self.law_.spans(where.covariates)) for c in curves
        )
        return where.arrange(lower), where.arrange(upper)

    def residuals(self, X: Table) -> Floats:
        """Give a quantile residual for the time of each exceedance in ``X``, in row order.

        A good fit makes them standard normal.
        """
        rows = self._read_observations(X)
        spans = self.law_.spans(rows.covariates[rows.responses.min(axis=1) > self.law_.threshold])
        below = self.law_.intensity.integral(self.law_.intensity.mean, np.r_[spans.mean(axis=0), 1])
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
            ``median``, ``lower`` and ``upper``, at whole steps after the last row. They are
            relative to an average of 1 over the fitted and the forecast periods together.
        """
        check_is_fitted(self)
        tail = (1 - check_number("level", level)) / 2
        times = self._times_ahead(horizon)
        wanted = (times - self.law_.times[-1]) / np.ptp(self.law_.times)
        ahead = wanted[-1]
        period = 1
        width = 1 / COARSE_BINS
        edges = np.linspace(0, 1, COARSE_BINS + 1)
        if season is not None:
            period = _BINS_IN_SEASON
            width = self._as_share("season", season, 0.5) / _BINS_IN_SEASON
            if width < KEPT_EDGES[1]:
                raise ValueError("season is too short: the record must hold at most 64 cycles.")
            # A season runs in elapsed time, and goes on through any gap in the record.
            back = width * np.arange(int(1 / width + 1e-9), -1, -1) * np.ptp(self.law_.times)
            edges = self.law_.edges[
                np.searchsorted(self.law_.times, self.law_.times[-1] - back, side="right")
            ]
        below = make_interp_spline(KEPT_EDGES, self.law_.intensity.integrals, k=1)(edges)
        sizes = np.where(np.diff(edges) > width / 4, np.diff(edges), np.nan)
        series = np.log(np.maximum(np.diff(below, axis=0) / sizes[:, None], 1e-3))
        steps = int(np.ceil(ahead / width + 0.5))
        paths = np.r_[
            series[~np.isnan(sizes)][-1:],
            holt_winters(series, period, steps, np.random.default_rng(0)),
        ]

        knots = np.linspace(0, ahead, 129)
        future = np.exp(make_interp_spline(width * (np.arange(steps + 1) - 0.5), paths, k=1)(knots))
        future *= (1 + ahead) / (below[-1] + ahead * future.mean(axis=0))
        bands = make_interp_spline(knots, np.quantile(future, [0.5, tail, 1 - tail], axis=1).T, k=1)
        index = self._schema.covariates[0].format(times)
        return pd.DataFrame(bands(wanted), index, ["median", "lower", "upper"])

    def _times_ahead(self, horizon: Any) -> Floats:
        """Return the times at which rows would come, as far as a horizon."""
        known = self.law_.times
        field = self._schema.covariates[0]
        share = self._as_share("horizon", horizon, 1.0)
        if isinstance(horizon, Integral) and not isinstance(horizon, np.timedelta64):
            times = following_steps(known, field, max(round(share * (len(known) - 1)), 1))
        else:
            times = following_steps(known, field, until=known[-1] + share * np.ptp(known))
        return times[:: -len(times) // _MAX_FORECAST_ROWS][::-1]

    def _as_share(self, name: str, length: Any, most: float) -> float:
        """Read a length of time as a share of the fitted period."""
        span = np.ptp(self.law_.times)
        dated = self._schema.covariates[0].is_time
        share = np.nan
        if isinstance(length, Integral) and not isinstance(length, np.timedelta64):
            share = int(length) / (self._n_rows - 1)
        elif isinstance(length, Real) and not isinstance(length, np.timedelta64):
            share = np.nan if dated else float(length) / span
        elif dated:
            end = self._schema.covariates[0].format(self.law_.times[-1:])[0]
            try:
                step = length if isinstance(length, pd.DateOffset) else pd.Timedelta(length)
                share = (end + step - end).total_seconds() / span
            except ValueError:
                share = (self._schema.read_at(length)[0].item() - self.law_.times[-1]) / span
        if not 0 < share <= most + 2 / self._n_rows:
            raise ValueError(
                f"{name} must be positive and at most {most:.0%} of the fitted period: a count of "
                f"rows, or {'a duration such as 365D' if dated else 'a float in units of time'}; "
                f"got {length!r}."
            )
        return share


def _follows_the_margins(law: EDILaw, sample: Sample) -> bool:
    """Say whether each response's own extremes come and go with the intensity.

    Take the rows in which some responses pass the threshold, and not all. If only the dependence
    changes, they are rarer where joint extremes are common. In a busy spell, they are commoner.
    """
    passed = sample.responses > law.threshold
    apart = passed.any(axis=1) & ~passed.all(axis=1)
    intensity = law.intensity.read(law.intensity.mean, law.spans(sample.covariates))
    if not apart.any() or intensity[apart].mean() < _LEAST_RISE * intensity.mean():
        return False
    rise = intensity[apart].mean() - intensity.mean()
    return bool(rise > ndtri(0.95) * intensity.std() / np.sqrt(apart.sum()))
